/* Preloaded, it ends the process at a chosen write to a file, SQLite's own included. That write is torn in half. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <unistd.h>

int writes_left = -1;

static int is_last(void) { return writes_left >= 0 && writes_left-- == 0; }

#define STOPPED 9
#define REAL(name) ((__typeof__(&name))dlsym(RTLD_NEXT, #name))
#define COUNTED(name, parameters, arguments) \
    int name parameters {                    \
        if (is_last()) _exit(STOPPED);       \
        return REAL(name) arguments;         \
    }

ssize_t pwrite64(int file, const void *data, size_t size, off64_t offset) {
    if (is_last()) {
        REAL(pwrite64)(file, data, size / 2, offset);
        _exit(STOPPED);
    }
    return REAL(pwrite64)(file, data, size, offset);
}

COUNTED(fsync, (int file), (file))
COUNTED(fdatasync, (int file), (file))
COUNTED(ftruncate64, (int file, off64_t length), (file, length))
COUNTED(unlink, (const char *path), (path))
