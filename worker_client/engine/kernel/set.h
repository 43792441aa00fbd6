/* A set of states in the order of discovery, which makes it a breadth-first queue too.
 * Insertions wait in a batch while their slots are prefetched.
 */

/* Pending states that threads expand in no fixed order. The set's cursor is at the first that is still to be expanded. */
typedef struct {
    size_t first, end, left;
    bool *is_expanded;
} stretch_t;

struct set {
    table_t keys;
    shared_t shared;
    size_t cursor, level_end; /* states before `cursor` are expanded; the level that it is in ends at `level_end` */
    bool keeps_levels, keeps_graph;
    span_t levels; /* the first state of each level, as uint32_t */
    size_t level_count;
    graph_store_t graph;

    /* Of a set that threads have worked on. */
    stretch_t stretch;
    span_t stretch_flags;
    size_t most_pending;
    uint64_t fillers;
};

typedef struct {
    size_t count;
    chunks_t *chunks;  /* null for a thread that is alone */
    uint32_t *numbers; /* where a flush appends the numbers of the states that waited; may be null */
    uint64_t hashes[BATCH];
    set_key_t keys[BATCH];
    queue_t queue;
} batch_t;

/* Reads no byte past the state, and writes whole words only: a load from a word written in parts would stall. */
INLINE void state_import(state_t *state, const char *bytes) {
    const size_t whole = STATE_BYTES / 8, rest = STATE_BYTES % 8;
    state_clear_rest(state);
    memcpy(state, bytes, 8 * whole);
    if (!rest) return;
    uint32_t four = 0;
    uint16_t two = 0;
    uint8_t one = 0;
    memcpy(&four, bytes + 8 * whole, rest & 4);
    memcpy(&two, bytes + 8 * whole + (rest & 4), rest & 2);
    memcpy(&one, bytes + STATE_BYTES - 1, rest & 1);
    state->w[STATE_WORDS - 1] = four | (uint64_t)two << 8 * (rest & 4) | (uint64_t)one << 8 * (rest & 6);
}

INLINE bool state_differs(const state_t *a, const state_t *b, const state_t *mask) {
    uint64_t difference = 0;
    for (size_t i = 0; i < STATE_WORDS; i++) difference |= (a->w[i] ^ b->w[i]) & mask->w[i];
    return difference;
}

INLINE void set_load(const set_t *set, size_t number, keyed_t *keyed) {
    item_load(keyed->key.w, table_item(&set->keys, number, KEY_BYTES), KEY_BYTES);
    key_unfold(&set->shared, keyed);
}

INLINE size_t set_pending(const set_t *set) { return set->keys.count - set->cursor; }

/* For `more` states beyond the `waiting` ones of a batch. */
INLINE bool set_has_room(const set_t *set, size_t waiting, size_t more) {
    return set->keys.count + waiting + more <= set->keys.room && shared_has_room(&set->shared, more);
}

static bool level_begin(engine_t *engine, set_t *set) {
    if (set->keeps_levels) {
        if (!span_grow(engine, &set->levels, (set->level_count + 1) * sizeof(uint32_t))) return false;
        ((uint32_t *)set->levels.data)[set->level_count++] = set->cursor;
    }
    set->level_end = set->keys.count;
    return true;
}

INLINE void batch_begin(batch_t *batch, chunks_t *chunks, uint32_t *numbers) {
    batch->count = batch->queue.count = 0;
    batch->chunks = chunks;
    batch->numbers = numbers;
}

INLINE void batch_hash(const set_t *set, batch_t *batch, size_t place) {
    table_prefetch(&set->keys, batch->hashes[place] = item_hash(batch->keys[place].w, KEY_BYTES));
}

static void batch_flush(set_t *set, batch_t *batch) {
    size_t count = batch->count;
    chunks_t *chunks = batch->chunks;
    uint32_t *numbers = batch->numbers;
    key_finish(&set->shared, chunks, &batch->queue, true);
    for (size_t i = 0; BRANCHING && i < count; i++) batch_hash(set, batch, i);
    table_t keys = set->keys;
    if (keys.items.size >= HUGE_PAGE / 4)
        for (size_t i = 0; i < count; i++) table_prefetch_item(&keys, batch->hashes[i], KEY_BYTES);
    for (size_t i = 0; i < count; i++) {
        int64_t number =
            table_lookup_in(&keys, CHUNK_OF(chunks, keys), batch->keys[i].w, batch->hashes[i], KEY_BYTES, true);
        if (UNLIKELY(numbers)) *numbers++ = number;
    }
    if (!chunks) set->keys.count = keys.count;
    batch->numbers = numbers;
    batch->count = 0;
}

INLINE void batch_add(set_t *set, batch_t *batch, const state_t *state, const keyed_t *near) {
    key_begin(&set->shared, batch->chunks, state, near, &batch->keys[batch->count], &batch->queue, true);
    if (!BRANCHING) batch_hash(set, batch, batch->count);
    if (++batch->count == BATCH) batch_flush(set, batch);
}

static int64_t set_lookup(set_t *set, const state_t *state, bool add) {
    set_key_t key;
    queue_t queue;
    queue.count = 0;
    if (!set->keys.room || !key_begin(&set->shared, NULL, state, NULL, &key, &queue, add) ||
        !key_finish(&set->shared, NULL, &queue, add))
        return -1;
    return table_lookup(&set->keys, key.w, item_hash(key.w, KEY_BYTES), KEY_BYTES, add);
}

set_t *hive_set_new(bool keeps_levels, bool keeps_graph) {
    set_t *set = malloc(sizeof *set);
    if (set) *set = (set_t){.keeps_levels = keeps_levels, .keeps_graph = keeps_graph};
    return set;
}

void hive_set_free(engine_t *engine, set_t *set) {
    table_free(engine, &set->keys);
    table_free(engine, &set->shared.leaves);
    table_free(engine, &set->shared.branches);
    span_free(engine, &set->levels);
    span_free(engine, &set->stretch_flags);
    graph_free(engine, &set->graph);
    free(set);
}

size_t hive_set_count(const set_t *set) { return set->keys.count; }
size_t hive_set_cursor(const set_t *set) { return set->cursor; }
const kept_graph_t *hive_set_transitions(const set_t *set) { return &set->graph.shared; }

void hive_set_seek(set_t *set, size_t cursor) {
    set->cursor = set->level_end = cursor;
    set->stretch.left = 0;
}

size_t hive_set_bytes(const set_t *set) {
    return table_bytes(&set->keys) + table_bytes(&set->shared.leaves) + table_bytes(&set->shared.branches);
}

const char *hive_set_states(const set_t *set) { return SHARING ? NULL : (const char *)set->keys.items.data; }

void hive_set_read(const set_t *set, size_t start, size_t count, size_t stride, char *states) {
    for (size_t i = 0; i < count; i++) {
        keyed_t keyed;
        set_load(set, start + i * stride, &keyed);
        memcpy(states + i * STATE_BYTES, &keyed.state, STATE_BYTES);
    }
}

int64_t hive_set_find(set_t *set, const char *bytes) {
    state_t state;
    state_import(&state, bytes);
    return set_lookup(set, &state, false);
}

size_t hive_set_last_member(set_t *set, const char *states, size_t count) {
    while (--count && hive_set_find(set, states + count * STATE_BYTES) < 0) continue;
    return count;
}

bool hive_set_holds(set_t *set, const char *states, size_t count) {
    while (count && hive_set_find(set, states + (count - 1) * STATE_BYTES) >= 0) count--;
    return !count;
}

size_t hive_set_level_start(const set_t *set, size_t number) {
    if (number >= set->level_end) return set->level_end;
    const uint32_t *starts = (const uint32_t *)set->levels.data;
    size_t low = 0, high = set->level_count;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(starts[middle] <= number ? &low : &high) = middle;
    }
    return high ? starts[low] : number;
}
