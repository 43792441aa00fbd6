/* A trial: a whole informed search with merging, on the stored transitions among the first states of a set.
 * It runs no model code, and only guides the choice of subsystem, so short digests will do.
 */

/* Lists the transitions from the states `graph->states` up to `size` that lead to one below `size`.
 * Ends early where `graph->room` transitions would not do. */
int hive_graph(engine_t *engine, set_t *set, size_t size, graph_t *graph) {
    core_t *core = CORE(engine);
    for (; graph->states < size; graph->states++) {
        keyed_t source;
        set_load(set, graph->states, &source);
        int status = expand(core, &source.state);
        if (status != DONE) return status;
        engine->expansions++;
        uint32_t end = graph->first[graph->states];
        if (end + core->sink.count > graph->room) break;
        for (size_t i = 0; i < core->sink.count; i++) {
            int64_t target = set_lookup(set, &core->sink.states[i], false);
            if (target >= 0 && (size_t)target < size) graph->targets[end++] = target;
        }
        graph->first[graph->states + 1] = end;
    }
    return DONE;
}

typedef struct {
    uint32_t local; /* the digest of the subsystem's local state */
    uint32_t layer; /* the last layer that held the state or had it as an exit */
    bool visited;
} vertex_t;

typedef struct {
    span_t vertices, members, exits;
    span_t queue; /* entry sets, each a count and then its states */
    size_t head, tail;
    table_t known;
} trial_memory_t;

static bool trial_is_new(table_t *known, uint64_t fingerprint) {
    size_t before = known->count;
    table_lookup(known, &fingerprint, item_hash(&fingerprint, 8), 8, true);
    return known->count > before;
}

static int ascending(const void *a, const void *b) {
    uint64_t x = *(const uint64_t *)a, y = *(const uint64_t *)b;
    return (x > y) - (x < y);
}

/* An exit is its local state's digest above its number. */
static void trial_enqueue(trial_memory_t *memory, uint64_t *exits, size_t count) {
    uint32_t *queue = (uint32_t *)memory->queue.data;
    qsort(exits, count, sizeof *exits, ascending);
    for (size_t start = 0, end = 0; start < count; start = end) {
        uint64_t fingerprint = 0;
        for (; end < count && exits[end] >> 32 == exits[start] >> 32; end++) fingerprint += hash_mix(~exits[end]);
        if (!trial_is_new(&memory->known, fingerprint)) continue;
        queue[memory->tail++] = end - start;
        for (size_t i = start; i < end; i++) queue[memory->tail++] = exits[i];
    }
}

static bool trial_layer(engine_t *engine, const graph_t *graph, trial_memory_t *memory, trial_t *trial) {
    vertex_t *vertices = (vertex_t *)memory->vertices.data;
    uint32_t *members = (uint32_t *)memory->members.data, *queue = (uint32_t *)memory->queue.data;
    uint64_t *exits = (uint64_t *)memory->exits.data, fingerprint = 0;
    size_t layer = ++trial->layers, count = queue[memory->head++], exit_count = 0;
    for (size_t i = 0; i < count; i++) vertices[members[i] = queue[memory->head++]].layer = layer;
    for (size_t i = 0; i < count; i++) {
        vertex_t *source = &vertices[members[i]];
        fingerprint += hash_mix(members[i] + 1);
        trial->distinct += !source->visited;
        source->visited = true;
        for (size_t edge = graph->first[members[i]]; edge < graph->first[members[i] + 1]; edge++) {
            uint32_t target = graph->targets[edge];
            if (target >= graph->states || vertices[target].layer == layer) continue;
            vertices[target].layer = layer;
            if (vertices[target].local == source->local)
                members[count++] = target;
            else
                exits[exit_count++] = (uint64_t)vertices[target].local << 32 | target;
        }
    }
    trial->explored += count;
    if (count > trial->largest) trial->largest = count;
    if (!table_grow(engine, &memory->known, memory->known.count + 1 + exit_count, 8) ||
        !span_grow(engine, &memory->queue, (memory->tail + 2 * exit_count) * sizeof *queue))
        return false;
    if (trial_is_new(&memory->known, fingerprint)) trial_enqueue(memory, exits, exit_count);
    return true;
}

/* The subsystem is what lies under `mask`. Stops after `most` visits. The graph must have a state. */
int hive_trial(engine_t *engine, const set_t *set, const graph_t *graph, const char *mask_bytes, size_t most,
               trial_t *trial) {
    trial_memory_t memory = {.tail = 2};
    *trial = (trial_t){0};
    bool fits = span_grow(engine, &memory.vertices, graph->states * sizeof(vertex_t)) &&
                span_grow(engine, &memory.members, graph->states * sizeof(uint32_t)) &&
                span_grow(engine, &memory.exits, graph->states * sizeof(uint64_t)) &&
                span_renew(engine, &memory.queue, 64);
    if (fits) {
        state_t mask;
        state_import(&mask, mask_bytes);
        for (size_t i = 0; i < graph->states; i++) {
            keyed_t keyed;
            set_load(set, i, &keyed);
            ((vertex_t *)memory.vertices.data)[i] = (vertex_t){.local = part_digest(CORE(engine), &keyed.state, &mask)};
        }
        *(uint32_t *)memory.queue.data = 1;
    }
    while (fits && memory.head < memory.tail && trial->explored < most)
        fits = trial_layer(engine, graph, &memory, trial);
    span_free(engine, &memory.vertices);
    span_free(engine, &memory.members);
    span_free(engine, &memory.exits);
    span_free(engine, &memory.queue);
    table_free(engine, &memory.known);
    return fits ? DONE : FULL;
}
