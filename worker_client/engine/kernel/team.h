/* A breadth-first search of one set by several threads.
 *
 * They share out a stretch of one level, in rounds. A round ends with the stretch, or when a table runs low, the
 * model lacks too many entries, or a state violates something. Between rounds only the calling thread runs, and the
 * set is an ordinary one: its items have no gaps, and its levels are exact. Narrow levels go to hive_layer.
 */

#define STRETCH_PER_THREAD ((size_t)1 << 16)
#define MOST_IN_SHARE 1024
/* A thread passes over so many states that lack entries, so that Python gets their questions together. */
#define MOST_PASSED_OVER 64
#define REHASH_SHARE ((size_t)1 << 14)

enum { KEY_TABLE, LEAF_TABLE, BRANCH_TABLE };
#define TABLES (1 + SHARING + (SHARING && BRANCHING))

/* What the thread in one seat works with. The core counts for it, and holds its sink. */
typedef struct {
    chunks_t chunks APART;
    int status;
    size_t found;  /* after FOUND: the state's number */
    size_t fanout; /* the successors of a state that had too many; else 0 */
    core_t core;
} member_t;

struct team {
    threads_t threads;
    member_t *members;
    size_t grain; /* so many states are worth a thread */
    set_t *set;

    /* The stretch. set->cursor is the first of its states that is still to be expanded. */
    size_t first, end, left;
    uint8_t *expanded;

    size_t seats;   /* for helpers, in this round */
    size_t fanout;  /* the tables have room for states with so many successors */
    size_t most_pending;
    size_t growing; /* the table that is being rehashed */
    span_t untouched;
    uint64_t fillers;
    counter_t counters[3];
    size_t next_share APART;
    bool stop APART;
};

INLINE size_t smaller(size_t a, size_t b) { return a < b ? a : b; }

INLINE size_t set_pending(const set_t *set) { return set->keys.count - set->cursor; }

INLINE table_t *set_table(set_t *set, size_t table) {
    return table == KEY_TABLE ? &set->keys : table == LEAF_TABLE ? &set->shared.leaves : &set->shared.branches;
}

INLINE chunk_t *member_chunk(member_t *member, size_t table) {
    chunks_t *chunks = &member->chunks;
    return table == KEY_TABLE ? &chunks->keys : table == LEAF_TABLE ? &chunks->leaves : &chunks->branches;
}

INLINE size_t item_bytes(size_t table) {
    return table == KEY_TABLE ? KEY_BYTES : table == LEAF_TABLE ? LEAF_BYTES : BRANCH_BYTES;
}

INLINE size_t team_take(team_t *team, size_t count) {
    return __atomic_fetch_add(&team->next_share, count, __ATOMIC_RELAXED);
}

#include "team_tables.h"

/* Expands and counts a state whole, or else not at all. False if the round has to end. */
INLINE bool member_step(team_t *team, member_t *member, batch_t *batch, size_t number, size_t *passed_over) {
    core_t *core = &member->core;
    keyed_t source;
    set_load(team->set, number, &source);
    int status = expand(core, &source.state);
    if (UNLIKELY(status != DONE)) {
        member->status = status;
        return status == MISSING && ++*passed_over < MOST_PASSED_OVER;
    }
    size_t count = core->sink.count;
    if (UNLIKELY(count > team->fanout)) {
        member->fanout = count;
        return false;
    }
    for (size_t i = 0; i < count; i++) batch_add(team->set, &member->chunks, batch, &core->sink.states[i], &source);
    team->expanded[number - team->first] = true;
    int finding = judge(core, &source.state);
    if (UNLIKELY(finding)) {
        member->status = FOUND;
        member->found = number;
        core->shared.finding = finding;
    }
    return !finding;
}

static void member_work(void *context, size_t seat) {
    team_t *team = context;
    member_t *member = &team->members[seat];
    batch_t batch;
    batch.count = batch.queue.count = 0;
    size_t passed_over = 0, number = team->set->cursor;
    while (number < team->end) {
        /* Shares shrink towards the end, so that the threads finish together. */
        size_t share = smaller(MOST_IN_SHARE, 1 + team->grain / 32 + (team->end - number) / (8 * (team->seats + 1)));
        number = team_take(team, share);
        for (size_t end = smaller(number + share, team->end); number < end; number++) {
            if (UNLIKELY(__atomic_load_n(&team->stop, __ATOMIC_RELAXED))) goto stopped;
            if (UNLIKELY(team->expanded[number - team->first])) continue;
            if (UNLIKELY(!member_step(team, member, &batch, number, &passed_over)))
                __atomic_store_n(&team->stop, true, __ATOMIC_RELAXED);
        }
    }
stopped:
    batch_flush(team->set, &member->chunks, &batch);
}

SELDOM void member_prepare(const engine_t *engine, team_t *team, member_t *member) {
    member->core.tables = CORE(engine)->tables;
    member->core.shared = (engine_t){.watch_faults = engine->watch_faults,
                                     .watch_deadlocks = engine->watch_deadlocks,
                                     .only_objections = engine->only_objections,
                                     .forbidden = engine->forbidden};
    member->status = DONE;
    member->fanout = 0;
    for (size_t table = 0; table < TABLES; table++)
        *member_chunk(member, table) = (chunk_t){.counter = &team->counters[table]};
}

/* Of two findings in one level, one in a state itself has a shorter trace than an action has. */
SELDOM bool member_comes_first(const member_t *member, const member_t *other) {
    bool action = member->core.shared.finding == FOUND_ACTION;
    return action != (other->core.shared.finding == FOUND_ACTION) ? !action : member->found < other->found;
}

/* Adds up what the members did in a round, and says what the caller has to know of it. */
SELDOM int team_collect(engine_t *engine, team_t *team, size_t *found) {
    const member_t *finder = NULL;
    bool missing = false, full = false;
    for (const member_t *member = team->members; member <= team->members + team->seats; member++) {
        const engine_t *own = &member->core.shared;
        engine->expansions += own->expansions;
        engine->searched += own->searched;
        engine->transitions += own->transitions;
        engine->deadlocks += own->deadlocks;
        engine->met_termination |= own->met_termination;
        engine->met_fault |= own->met_fault;
        team->left -= own->searched;
        if (member->fanout > team->fanout) team->fanout = member->fanout + member->fanout / 2;
        missing |= member->status == MISSING;
        full |= member->status == FULL;
        if (member->status == FOUND && (!finder || member_comes_first(member, finder))) finder = member;
    }
    if (!finder) return full ? FULL : missing ? MISSING : DONE;
    engine->finding = finder->core.shared.finding;
    *found = finder->found;
    return FOUND;
}

SELDOM int team_round(engine_t *engine, team_t *team, size_t *found) {
    set_t *set = team->set;
    team->seats = smaller(team->threads.helpers, team->left / team->grain);
    if (set_pending(set) > team->most_pending) team->most_pending = set_pending(set);
    if (!team_reserve(engine, team)) return FULL;
    for (size_t seat = 0; seat <= team->seats; seat++) member_prepare(engine, team, &team->members[seat]);
    team->stop = false;
    team->next_share = set->cursor;
    threads_run(&team->threads, team->seats, member_work, team);
    team_close_gaps(team);
    const uint8_t *open = memchr(team->expanded + (set->cursor - team->first), false, team->end - set->cursor);
    set->cursor = open ? team->first + (open - team->expanded) : team->end;
    return team_collect(engine, team, found);
}

/* Like hive_layer with no cut, for about `most` states. After FOUND, *found is the number of the state.
 * Once a team has begun on a set, nothing else may expand its states. */
__attribute__((cold)) int hive_team_layer(engine_t *engine, team_t *team, size_t most, bool one_level, size_t *found) {
    set_t *set = team->set;
    for (uint64_t stop = engine->searched + most; engine->searched < stop;) {
        if (!team->left) {
            if (set->cursor == set->level_end) {
                if (one_level || set->cursor == set->keys.count) return DONE;
                if (!level_begin(engine, set)) return FULL;
            }
            if (!team->threads.helpers || set->level_end - set->cursor < team->grain) {
                int status = hive_layer(engine, set, NULL, team->threads.helpers ? team->grain : most, one_level);
                *found = set->cursor - 1;
                if (status != PAUSED) return status;
                continue;
            }
            team->first = set->cursor;
            team->left = smaller(set->level_end - set->cursor, STRETCH_PER_THREAD * (team->threads.helpers + 1));
            team->end = team->first + team->left;
            memset(team->expanded, false, team->left);
        }
        int status = team_round(engine, team, found);
        if (status != DONE) return status;
    }
    return PAUSED;
}

/* Null where memory is short. */
__attribute__((cold)) team_t *hive_team_new(set_t *set, size_t threads, size_t grain) {
    team_t *team = aligned_alloc(_Alignof(team_t), sizeof *team);
    member_t *members = aligned_alloc(_Alignof(member_t), threads * sizeof *members);
    uint8_t *expanded = malloc(STRETCH_PER_THREAD * threads);
    if (!team || !members || !expanded) return free(team), free(members), free(expanded), NULL;
    memset(members, 0, threads * sizeof *members);
    *team = (team_t){.members = members, .grain = grain, .set = set, .expanded = expanded, .fanout = 16};
    threads_start(&team->threads, threads - 1);
    return team;
}

size_t hive_team_size(const team_t *team) { return team->threads.helpers + 1; }

__attribute__((cold)) void hive_team_free(team_t *team) {
    threads_end(&team->threads);
    for (size_t seat = 0; seat <= team->threads.helpers; seat++) hive_close(&team->members[seat].core.shared);
    free(team->members);
    free(team->expanded);
    free(team);
}
