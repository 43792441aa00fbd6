/* Goes before every translation unit, and makes it crash as $CRASH_HOW and $CRASH_WHERE say. */

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static int is_set_to(const char *variable, const char *value) {
    return getenv(variable) && !strcmp(getenv(variable), value);
}

static int recurse_for_ever(volatile char *above) {
    volatile char frame[1000] = {*above};
    return recurse_for_ever(frame) + frame[1];
}

static void crash_if_in(const char *place) {
    if (!is_set_to("CRASH_WHERE", place)) return;
    if (is_set_to("CRASH_HOW", "null")) *(volatile int *)0 = 0;
    if (is_set_to("CRASH_HOW", "overflow")) recurse_for_ever(&(char){0});
    if (is_set_to("CRASH_HOW", "abort")) abort();
    raise(atoi(getenv("CRASH_HOW")));
}

static __attribute__((constructor)) void on_loading(void) { crash_if_in("loading"); }

static void on_work(void) {
    if (syscall(SYS_gettid) != getpid())
        crash_if_in("thread");
    else
        crash_if_in(getenv("CRASH_TEST") && getppid() == atoi(getenv("CRASH_TEST")) ? "command" : "child");
}

/* Every search takes memory, and every native thread takes a lock. */
#define aligned_alloc(...) (on_work(), aligned_alloc(__VA_ARGS__))
#define pthread_mutex_lock(...) (on_work(), pthread_mutex_lock(__VA_ARGS__))
