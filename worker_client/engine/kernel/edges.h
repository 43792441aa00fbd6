/* The edges of states in a set that has all of its region, with numbers for their targets.
 *
 * Nothing here changes the set, so several threads may work on one at once.
 */

/* Look-ups that wait while their slots are prefetched. Each has a place in an array for its number. */
typedef struct {
    batch_t batch;
    size_t places[BATCH];
    bool are_all_found;
} lookups_t;

static void lookups_flush(set_t *set, lookups_t *lookups, uint32_t *numbers) {
    batch_t *batch = &lookups->batch;
    const size_t count = batch->count;
    batch->count = 0;
    if (!(lookups->are_all_found &= key_finish(&set->shared, NULL, &batch->queue, false))) return;
    for (size_t i = 0; BRANCHING && i < count; i++) batch_hash(set, batch, i);
    table_t keys = set->keys;
    for (size_t i = 0; i < count; i++) table_prefetch_item(&keys, batch->hashes[i], KEY_BYTES);
    for (size_t i = 0; i < count; i++) {
        int64_t number = table_lookup(&keys, batch->keys[i].w, batch->hashes[i], KEY_BYTES, false);
        lookups->are_all_found &= number >= 0;
        numbers[lookups->places[i]] = number;
    }
}

INLINE void lookups_add(set_t *set, lookups_t *lookups, const state_t *state, const keyed_t *near, uint32_t *numbers,
                        size_t place) {
    batch_t *batch = &lookups->batch;
    if (!lookups->are_all_found) return;
    lookups->are_all_found = key_begin(&set->shared, NULL, state, near, &batch->keys[batch->count], &batch->queue, false);
    lookups->places[batch->count] = place;
    if (!BRANCHING) batch_hash(set, batch, batch->count);
    if (++batch->count == BATCH) lookups_flush(set, lookups, numbers);
}

INLINE void lookups_begin(lookups_t *lookups) {
    batch_begin(&lookups->batch, NULL, NULL);
    lookups->are_all_found = true;
}

bool hive_set_numbers(set_t *set, const char *states, size_t count, uint32_t *numbers) {
    lookups_t lookups;
    lookups_begin(&lookups);
    for (size_t i = 0; i < count; i++) {
        state_t state;
        state_import(&state, states + i * STATE_BYTES);
        lookups_add(set, &lookups, &state, NULL, numbers, i);
    }
    lookups_flush(set, &lookups, numbers);
    return lookups.are_all_found;
}

static bool resize_array(void *array, size_t bytes) {
    void *larger = realloc(*(void **)array, bytes + 8);
    if (larger) *(void **)array = larger;
    return larger;
}

static __attribute__((noinline)) bool edges_grow(edges_t *edges, size_t more) {
    if (edges->count + more > edges->room) {
        const size_t room = 3 * (edges->count + more) / 2;
        if (room >= IS_EXIT || !resize_array(&edges->targets, 4 * room) || !resize_array(&edges->moves, 4 * room))
            return false;
        edges->room = room;
    }
    if (edges->exit_count + more > edges->exit_room) {
        const size_t room = 3 * (edges->exit_count + more) / 2;
        if (!resize_array(&edges->exits, room * STATE_BYTES)) return false;
        edges->exit_room = room;
    }
    return true;
}

INLINE int add_edges_of_state(core_t *core, set_t *set, const cut_t *cut, edges_t *edges, lookups_t *lookups) {
    const sink_t *sink = &core->sink;
    keyed_t source;
    set_load(set, edges->start + edges->done, &source);
    int status = expand(core, &source.state);
    if (UNLIKELY(status != DONE)) return status;
    const size_t most = sink->count + 1;
    if (UNLIKELY(edges->count + most > edges->room || edges->exit_count + most > edges->exit_room))
        if (!edges_grow(edges, most)) return FULL;
    size_t edge = edges->count;
    for (size_t i = 0; i < sink->count; i++, edge++) {
        const state_t *target = &sink->states[i];
        const int64_t region = region_exit(core, cut, &source.state, target);
        edges->moves[edge] = sink->moves[i];
        if (region == STAYS) {
            lookups_add(set, lookups, target, &source, edges->targets, edge);
        } else {
            edges->targets[edge] = IS_EXIT | region;
            memcpy(edges->exits + edges->exit_count++ * STATE_BYTES, target, STATE_BYTES);
        }
    }
    if (edges->staying == ALWAYS_STAYS || (edges->staying == STAYS_IF_STUCK && !sink->count)) {
        edges->targets[edge] = edges->start + edges->done;
        edges->moves[edge++] = MOVE_OF_STAYING;
    }
    edges->faults[edges->done] = sink->fault & FAULT_PASSED ? 0 : sink->fault;
    edges->first[++edges->done] = edges->count = edge;
    return DONE;
}

int hive_edges(engine_t *engine, set_t *set, const cut_t *cut, edges_t *edges) {
    core_t core = {.tables = CORE(engine)->tables};
    lookups_t lookups;
    lookups_begin(&lookups);
    int status = DONE;
    while (status == DONE && edges->done < edges->states) status = add_edges_of_state(&core, set, cut, edges, &lookups);
    lookups_flush(set, &lookups, edges->targets);
    sink_free(&core.sink);
    return lookups.are_all_found ? status : FOUND;
}

void hive_edges_sort_exits(edges_t *edges, uint32_t *ends, size_t regions, char *sorted) {
    uint32_t *targets = edges->targets;
    for (size_t i = 0; i < edges->count; i++)
        if (targets[i] & IS_EXIT) ends[targets[i] & ~IS_EXIT]++;
    for (size_t region = 0, start = 0; region < regions; region++) {
        const size_t count = ends[region];
        ends[region] = start;
        start += count;
    }
    const char *exit = edges->exits;
    for (size_t i = 0; i < edges->count; i++) {
        if (!(targets[i] & IS_EXIT)) continue;
        const size_t place = ends[targets[i] & ~IS_EXIT]++;
        memcpy(sorted + place * STATE_BYTES, exit, STATE_BYTES);
        exit += STATE_BYTES;
        targets[i] = IS_EXIT | place;
    }
}

void hive_edges_free(edges_t *edges) {
    free(edges->targets);
    free(edges->moves);
    free(edges->exits);
}
