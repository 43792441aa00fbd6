/* A thread of our own. It leaves signals to Python's thread, but for those of a crash (see engine/crash.c). */

#include <pthread.h>
#include <signal.h>

#define STACK_BYTES ((size_t)8 << 20)
/* A frame with wide states must not reach across the gap below the stack. */
#define STACK_GAP_BYTES ((size_t)1 << 20)
#define SIGNAL_STACK_BYTES ((size_t)64 << 10)

static const int crash_signals[] = {SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP};
#define CRASH_SIGNALS (sizeof crash_signals / sizeof *crash_signals)

typedef struct {
    pthread_t handle;
    void (*run)(void *argument);
    void *argument;
} thread_t;

static void *thread_main(void *argument) {
    const thread_t *thread = argument;
    /* Without a stack of its own, no handler can run once the thread's has overflowed. */
    char room[SIGNAL_STACK_BYTES];
    stack_t before;
    sigaltstack(&(stack_t){.ss_sp = room, .ss_size = sizeof room}, &before);
    thread->run(thread->argument);
    sigaltstack(&before, NULL);
    return NULL;
}

/* False if the system refuses. `thread` must stay in place until it is joined. */
static __attribute__((cold)) bool thread_start(thread_t *thread, void (*run)(void *), void *argument) {
    *thread = (thread_t){.run = run, .argument = argument};
    pthread_attr_t attributes;
    if (pthread_attr_init(&attributes)) return false;
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    pthread_attr_setguardsize(&attributes, STACK_GAP_BYTES);
    /* The thread inherits the mask. A fault whose signal is blocked would kill the process without a word. */
    sigset_t blocked, before;
    sigfillset(&blocked);
    for (size_t i = 0; i < CRASH_SIGNALS; i++) sigdelset(&blocked, crash_signals[i]);
    pthread_sigmask(SIG_SETMASK, &blocked, &before);
    bool is_started = !pthread_create(&thread->handle, &attributes, thread_main, thread);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    pthread_attr_destroy(&attributes);
    return is_started;
}

static void thread_join(thread_t *thread) { pthread_join(thread->handle, NULL); }
