/* Threads that help the calling one with a task, and rest in between.
 *
 * The caller offers seats and starts on the task itself. Once it is through, it withdraws the seats that are still
 * free and waits only for the helpers that took one. So a helper that gets no core holds nobody up.
 */

/* A wait spins for about as long as it takes to wake a thread, and then sleeps. */
#define SPIN_NANOSECONDS 100000
#define MOST_SPINS_SKIPPED 31
/* For code that runs once per task: it keeps the compiler from spending time there. */
#define SELDOM static __attribute__((cold, noinline))

/* A number that threads can wait for. */
typedef struct {
    int value APART;
    int sleepers;
    pthread_mutex_t lock;
    pthread_cond_t changed;
} signal_t;

/* A thread that spins in vain may be keeping the one that it waits for from a core, so it spins ever more rarely. */
typedef struct {
    int to_skip, last_skipped;
} spinning_t;

typedef struct {
    signal_t seats;    /* that are free; or DISMISSED */
    signal_t finished; /* helpers that are through with the task */
    void (*task)(void *context, size_t seat);
    void *context;
    spinning_t caller;
    int64_t task_nanoseconds; /* the processor time of all threads in the task at hand */
    shared_time_t time;
    size_t helpers;
    thread_t *handles;
} threads_t;

enum { DISMISSED = INT32_MAX };

SELDOM int64_t nanoseconds(clockid_t clock) {
    struct timespec now;
    clock_gettime(clock, &now);
    return now.tv_sec * 1000000000ll + now.tv_nsec;
}

INLINE void spin_once(void) {
#if defined(__SSE2__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

SELDOM void signal_spin(const signal_t *signal, int least, spinning_t *spinning) {
    if (spinning->to_skip) {
        spinning->to_skip--;
        return;
    }
    int64_t end = nanoseconds(CLOCK_MONOTONIC) + SPIN_NANOSECONDS;
    for (; nanoseconds(CLOCK_MONOTONIC) < end; spin_once()) {
        if (__atomic_load_n(&signal->value, __ATOMIC_RELAXED) < least) continue;
        spinning->last_skipped = 0;
        return;
    }
    spinning->to_skip = spinning->last_skipped;
    if (spinning->last_skipped < MOST_SPINS_SKIPPED) spinning->last_skipped = 2 * spinning->last_skipped + 1;
}

/* Gives the value, once it is at least `least`. */
SELDOM int signal_await(signal_t *signal, int least, spinning_t *spinning) {
    if (__atomic_load_n(&signal->value, __ATOMIC_RELAXED) < least) signal_spin(signal, least, spinning);
    int value = __atomic_load_n(&signal->value, __ATOMIC_ACQUIRE);
    if (value >= least) return value;
    pthread_mutex_lock(&signal->lock);
    /* Sequentially consistent, as in signal_add: either that sees this sleeper, or this sees the new value. */
    __atomic_add_fetch(&signal->sleepers, 1, __ATOMIC_SEQ_CST);
    while ((value = __atomic_load_n(&signal->value, __ATOMIC_SEQ_CST)) < least)
        pthread_cond_wait(&signal->changed, &signal->lock);
    __atomic_sub_fetch(&signal->sleepers, 1, __ATOMIC_SEQ_CST);
    pthread_mutex_unlock(&signal->lock);
    return value;
}

SELDOM void signal_add(signal_t *signal, int more) {
    __atomic_add_fetch(&signal->value, more, __ATOMIC_SEQ_CST);
    int sleepers = __atomic_load_n(&signal->sleepers, __ATOMIC_SEQ_CST);
    if (!sleepers) return;
    pthread_mutex_lock(&signal->lock);
    pthread_mutex_unlock(&signal->lock);
    /* A narrow level has few seats, and must not wake a whole node. */
    if (more >= sleepers) pthread_cond_broadcast(&signal->changed);
    while (more < sleepers && more--) pthread_cond_signal(&signal->changed);
}

SELDOM void run_timed(threads_t *threads, size_t seat) {
    int64_t began = nanoseconds(CLOCK_THREAD_CPUTIME_ID);
    threads->task(threads->context, seat);
    __atomic_add_fetch(&threads->task_nanoseconds, nanoseconds(CLOCK_THREAD_CPUTIME_ID) - began, __ATOMIC_RELAXED);
}

SELDOM void helper_main(void *argument) {
    threads_t *threads = argument;
    spinning_t spinning = {0};
    for (int seat; (seat = signal_await(&threads->seats, 1, &spinning)) != DISMISSED;) {
        if (!__atomic_compare_exchange_n(&threads->seats.value, &seat, seat - 1, false, __ATOMIC_ACQUIRE,
                                         __ATOMIC_RELAXED))
            continue;
        run_timed(threads, seat);
        signal_add(&threads->finished, 1);
    }
}

/* Starts as many of the helpers as the system allows. */
SELDOM void threads_start(threads_t *threads, size_t helpers) {
    threads->seats = threads->finished = (signal_t){0, 0, PTHREAD_MUTEX_INITIALIZER, PTHREAD_COND_INITIALIZER};
    threads->helpers = 0;
    if (!(threads->handles = calloc(helpers + 1, sizeof(thread_t)))) return;
    while (threads->helpers < helpers && thread_start(&threads->handles[threads->helpers], helper_main, threads))
        threads->helpers++;
}

SELDOM void threads_end(threads_t *threads) {
    signal_add(&threads->seats, DISMISSED);
    for (size_t i = 0; i < threads->helpers; i++) thread_join(&threads->handles[i]);
    free(threads->handles);
}

/* Runs the task here, in seat 0, and in some of the seats from 1 to `seats`. It must not count on any of those. */
SELDOM void threads_run(threads_t *threads, size_t seats, void (*task)(void *, size_t), void *context) {
    if (!seats) return task(context, 0);
    threads->task = task;
    threads->context = context;
    threads->task_nanoseconds = 0;
    signal_add(&threads->seats, seats);
    int64_t began = nanoseconds(CLOCK_THREAD_CPUTIME_ID);
    run_timed(threads, 0);
    int joined = seats - __atomic_exchange_n(&threads->seats.value, 0, __ATOMIC_RELAXED);
    if (joined) signal_await(&threads->finished, joined, &threads->caller);
    __atomic_store_n(&threads->finished.value, 0, __ATOMIC_RELAXED);
    threads->time.work += threads->task_nanoseconds;
    threads->time.span += threads->task_nanoseconds / (seats + 1);
    threads->time.caller += nanoseconds(CLOCK_THREAD_CPUTIME_ID) - began;
}
