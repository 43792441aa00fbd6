/* The threads of one engine, and what each of them works with.
 *
 * They work on one set at a time, in rounds. Between two rounds only the calling thread runs, and the set is an ordinary
 * one, whose items have no gaps. Work that is too small to share is done by the first member alone.
 */

/* Threads take so many states at a time, at most, so that the counter that they take them from stays cold. */
#define MOST_IN_SHARE 1024
/* Fewer states than this are expanded sooner than another thread can be told of them. */
#define DEFAULT_GRAIN 256

enum { KEY_TABLE, LEAF_TABLE, BRANCH_TABLE };
#define TABLES (1 + SHARING + (SHARING && BRANCHING))

/* What the thread in one seat works with. The core counts for it, and holds its sink. */
typedef struct {
    chunks_t chunks APART;
    int status;
    size_t position; /* the state at which it stopped */
    size_t fanout;   /* the successors of a state that there was no room for; else 0 */
    exits_t exits;
    core_t core;
} member_t;

typedef struct team {
    threads_t threads;
    member_t *members;
    size_t grain; /* so many states are worth a thread */
    span_t sorted; /* room for the exits of all members */

    /* The work at hand. */
    set_t *set;
    const cut_t *cut;
    size_t seats;  /* for helpers */
    size_t fanout; /* in a round, there is room for states with so many successors */
    counter_t counters[3];
    size_t next_share APART;
    bool stop APART;
} team_t;

#define TEAM(engine) (MAIN_CORE(engine)->team)

INLINE size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

INLINE size_t team_take(team_t *team, size_t count) {
    return __atomic_fetch_add(&team->next_share, count, __ATOMIC_RELAXED);
}

INLINE bool team_is_stopping(const team_t *team) { return __atomic_load_n(&team->stop, __ATOMIC_RELAXED); }

INLINE void team_stop(team_t *team) { __atomic_store_n(&team->stop, true, __ATOMIC_RELAXED); }

/* The helpers that so many states are worth. */
INLINE size_t team_seats_for(const team_t *team, size_t states) {
    return smaller(team->threads.helpers, states / team->grain - (states >= team->grain));
}

/* Shares shrink towards the end, so that the threads finish together. */
INLINE size_t team_share(const team_t *team, size_t left) {
    return smaller(MOST_IN_SHARE, 1 + team->grain / 8 + left / (8 * (team->seats + 1)));
}

/* Runs a task whose threads take their shares from `first` on. */
SELDOM void team_run(team_t *team, size_t seats, size_t first, void (*task)(void *, size_t), void *context) {
    team->next_share = first;
    threads_run(&team->threads, seats, task, context);
}

SELDOM void member_prepare(const engine_t *engine, member_t *member) {
    member->core.tables = CORE(engine)->tables;
    member->core.shared = (engine_t){.move_groups = engine->move_groups};
    core_watch_as(&member->core, engine);
    member->status = DONE;
    member->fanout = 0;
}

/* Null where memory is short. It has fewer threads if the system refuses some. */
SELDOM team_t *team_new(size_t threads, size_t grain) {
    team_t *team = aligned_alloc(_Alignof(team_t), sizeof *team);
    member_t *members = aligned_alloc(_Alignof(member_t), threads * sizeof *members);
    if (!team || !members) return free(team), free(members), NULL;
    memset(members, 0, threads * sizeof *members);
    *team = (team_t){.members = members, .grain = grain ? grain : DEFAULT_GRAIN, .fanout = 16};
    threads_start(&team->threads, threads - 1);
    return team;
}

SELDOM void team_free(engine_t *engine, team_t *team) {
    threads_end(&team->threads);
    for (member_t *member = team->members; member <= team->members + team->threads.helpers; member++) {
        exits_free(engine, &member->exits);
        sink_free(&member->core.sink);
    }
    span_free(engine, &team->sorted);
    free(team->members);
    free(team);
}

size_t hive_team_resize(engine_t *engine, size_t threads, size_t grain) {
    team_t *team = team_new(threads, grain);
    if (!team) return 0;
    if (TEAM(engine)) team_free(engine, TEAM(engine));
    TEAM(engine) = team;
    return team->threads.helpers + 1;
}

const shared_time_t *hive_team_time(const engine_t *engine) { return &TEAM(engine)->threads.time; }

void hive_close(engine_t *engine) {
    if (TEAM(engine)) team_free(engine, TEAM(engine));
    sink_free(&CORE(engine)->sink);
}
