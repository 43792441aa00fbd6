/* A set of states, each with a move, for the small searches that the successors of one state may need. */
#ifndef HIVE_WATCHED_H
#define HIVE_WATCHED_H

typedef struct {
    state_t state;
    uint32_t move;
    uint32_t depth; /* its user's own */
} fork_t;

/* In the order of arrival. */
typedef struct {
    fork_t *items;
    size_t capacity;
    hive_index_t index; /* 1 + a place in `items` */
} watched_t;

static uint64_t hash_of_fork(const fork_t *fork) {
    uint64_t hash = fork->move;
    for (size_t i = 0; i < STATE_WORDS; i++) hash = hash_mix(hash ^ fork->state.w[i]);
    return hash;
}

static bool watched_grow(watched_t *watched) {
    size_t count = watched->index.count, capacity = count ? 2 * count : 16;
    fork_t *items = realloc(watched->items, capacity * sizeof *items);
    if (!items) return false;
    watched->items = items;
    watched->capacity = capacity;
    if (!hive_index_renew(&watched->index, 2 * capacity)) return false;
    for (size_t i = 0; i < count; i++) hive_index_add(&watched->index, hash_of_fork(&items[i]), i + 1);
    return true;
}

/* The one with this state and move, which is added if there is none. Null where memory is short. */
static fork_t *watched_add(watched_t *watched, const fork_t *fork) {
    if (watched->index.count == watched->capacity && !watched_grow(watched)) return NULL;
    uint64_t hash = hash_of_fork(fork);
    HIVE_INDEX_EACH(entry, &watched->index, hash) {
        fork_t *known = &watched->items[entry - 1];
        if (known->move == fork->move && !memcmp(&known->state, &fork->state, 8 * STATE_WORDS)) return known;
    }
    hive_index_add(&watched->index, hash, watched->index.count + 1);
    return memcpy(&watched->items[watched->index.count - 1], fork, sizeof *fork);
}

INLINE void watched_free(watched_t *watched) {
    if (watched->items) free(watched->items), free(watched->index.slots);
}

#endif
