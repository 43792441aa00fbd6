/* Ends a process whose native code has crashed: with a message, with exit code 4, and with the libraries that it had
 * loaded gone from the cache, since a fault of the compiler's would else come back in every later run.
 *
 * Python cannot do this. The crashed thread may hold the interpreter's lock, or that of the heap. So the handler
 * allocates nothing, and makes only calls that are safe in a signal handler.
 */

#include <dlfcn.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "crash.h"
#include "thread.h"

/* That of RunError. */
#define EXIT_CODE 4

typedef struct loaded {
    struct loaded *next;
    char path[];
} loaded_t;

/* Only ever grows, at its head, so the handler may read it at any moment. */
static loaded_t *loaded;
static const char *causes[CRASH_SIGNALS];

static char *append(char *end, const char *text) { return stpncpy(end, text, 200); }

static void on_crash(int number) {
    /* Threads that run the same code tend to crash together. The first one ends the process. */
    static bool is_ending;
    while (__atomic_exchange_n(&is_ending, true, __ATOMIC_RELAXED)) pause();

    for (loaded_t *library = __atomic_load_n(&loaded, __ATOMIC_ACQUIRE); library; library = library->next)
        unlink(library->path);

    char message[1024], *end = message;
    /* A terminal may be showing the progress line. */
    if (isatty(STDERR_FILENO)) end = append(end, "\r\033[K");
    end = append(end, "hive: native code crashed (");
    for (size_t i = 0; i < CRASH_SIGNALS; i++)
        if (crash_signals[i] == number && causes[i]) end = append(end, causes[i]);
    end = append(end, "), so the compiled code was dropped from the cache. "
                      "If it happens again, name another C compiler in CC, and please report it\n");
    write(STDERR_FILENO, message, end - message);
    _exit(EXIT_CODE);
}

/* Call before loading the library at `path`. The calling thread also gets a stack for the handler. */
void crash_watch(const char *path) {
    stack_t stack;
    if (!sigaltstack(NULL, &stack) && stack.ss_flags & SS_DISABLE) {
        stack = (stack_t){.ss_sp = malloc(SIGNAL_STACK_BYTES), .ss_size = SIGNAL_STACK_BYTES};
        if (stack.ss_sp) sigaltstack(&stack, NULL);
    }
    loaded_t *library = malloc(sizeof *library + strlen(path) + 1);
    if (!library) return;
    strcpy(library->path, path);
    library->next = __atomic_load_n(&loaded, __ATOMIC_RELAXED);
    while (!__atomic_compare_exchange_n(&loaded, &library->next, library, false, __ATOMIC_RELEASE, __ATOMIC_RELAXED))
        continue;
}

/* Before any other constructor: what a compiler adds to every library may crash in this one too. */
static __attribute__((constructor(101))) void take_crashes(void) {
    Dl_info self;
    if (dladdr(&loaded, &self)) crash_watch(self.dli_fname);
    struct sigaction action = {.sa_handler = on_crash, .sa_flags = SA_ONSTACK};
    sigfillset(&action.sa_mask);
    sigset_t taken;
    sigemptyset(&taken);
    for (size_t i = 0; i < CRASH_SIGNALS; i++) {
        causes[i] = strdup(strsignal(crash_signals[i]));
        sigaction(crash_signals[i], &action, NULL);
        sigaddset(&taken, crash_signals[i]);
    }
    /* A mask is inherited from whatever started the process. */
    pthread_sigmask(SIG_UNBLOCK, &taken, NULL);
}
