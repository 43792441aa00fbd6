/* A trial: a whole informed search with merging, on the kept transitions among the first states of a set.
 * It runs no model code, and only guides the choice of subsystem, so short digests will do.
 */

typedef struct {
    uint32_t local; /* the digest of the subsystem's local state */
    uint32_t layer; /* the last layer that held the state or had it as an exit */
    uint32_t known; /* a bit for each worker that has searched it */
} vertex_t;

/* Exits are grouped by a few bits of their local state's digest, as in a real search. */
enum { TRIAL_GROUPS = 1 << 14 };

typedef struct {
    uint64_t fingerprint;
    uint32_t count, unknown; /* its states, and those that the worker has not searched */
    uint32_t place;          /* where its next state goes in the queue, or 0 if the entry set is not queued */
} trial_group_t;

typedef struct {
    span_t vertices, members, exits, groups;
    span_t queue; /* entry sets, each a worker, a count and then its states */
    size_t head, tail;
    table_t known;
    size_t crew, waiting[TRIAL_CREW]; /* the entry sets that are queued for each worker */
} trial_memory_t;

static bool trial_is_new(table_t *known, uint64_t fingerprint) {
    size_t before = known->count;
    table_lookup(known, &fingerprint, item_hash(&fingerprint, 8), 8, true);
    return known->count > before;
}

/* A worker keeps the entry sets that it finds, unless another one has none. */
static size_t trial_heir(trial_memory_t *memory, size_t finder) {
    size_t heir = finder;
    for (size_t worker = 0; worker < memory->crew && memory->waiting[heir]; worker++)
        if (!memory->waiting[worker]) heir = worker;
    memory->waiting[heir]++;
    return heir;
}

static bool trial_knows(const trial_memory_t *memory, size_t worker, uint32_t state) {
    return memory->crew && ((vertex_t *)memory->vertices.data)[state].known >> worker & 1;
}

/* Queues the entry sets that are new. The groups are all zero before and after. */
static void trial_enqueue(trial_memory_t *memory, size_t worker, const uint32_t *exits, size_t count) {
    const vertex_t *vertices = (vertex_t *)memory->vertices.data;
    trial_group_t *groups = (trial_group_t *)memory->groups.data;
    uint32_t *queue = (uint32_t *)memory->queue.data;
    for (size_t i = 0; i < count; i++) {
        trial_group_t *group = &groups[vertices[exits[i]].local % TRIAL_GROUPS];
        group->fingerprint += hash_mix(~(uint64_t)exits[i]);
        group->count++;
        group->unknown += !trial_knows(memory, worker, exits[i]);
    }
    for (size_t i = 0; i < count; i++) {
        trial_group_t *group = &groups[vertices[exits[i]].local % TRIAL_GROUPS];
        if (group->unknown && trial_is_new(&memory->known, group->fingerprint)) {
            queue[memory->tail++] = trial_heir(memory, worker);
            queue[memory->tail] = group->count;
            group->place = memory->tail + 1;
            memory->tail += 1 + group->count;
        }
        group->fingerprint = group->unknown = 0;
        if (group->place) queue[group->place++] = exits[i];
        if (!--group->count) group->place = 0;
    }
}

static bool trial_layer(engine_t *engine, const kept_graph_t *graph, trial_memory_t *memory, trial_t *trial) {
    vertex_t *vertices = (vertex_t *)memory->vertices.data;
    uint32_t *members = (uint32_t *)memory->members.data, *queue = (uint32_t *)memory->queue.data;
    uint32_t *exits = (uint32_t *)memory->exits.data;
    uint64_t fingerprint = 0;
    size_t worker = queue[memory->head], count = queue[memory->head + 1], layer = ++trial->layers, exit_count = 0;
    memory->head += 2;
    memory->waiting[worker]--;
    bool has_news = false;
    for (size_t i = 0; i < count; i++) {
        members[i] = queue[memory->head++];
        vertices[members[i]].layer = layer;
        has_news |= !trial_knows(memory, worker, members[i]);
    }
    if (!has_news) return true;
    for (size_t i = 0; i < count; i++) {
        vertex_t *source = &vertices[members[i]];
        fingerprint += hash_mix(members[i] + 1);
        trial->distinct += !source->known;
        source->known |= 1u << worker;
        for (size_t edge = graph->first[members[i]]; edge < graph->first[members[i] + 1]; edge++) {
            uint32_t target = graph->targets[edge];
            if (target >= graph->states || vertices[target].layer == layer) continue;
            vertices[target].layer = layer;
            if (vertices[target].local == source->local)
                members[count++] = target;
            else
                exits[exit_count++] = target;
        }
    }
    trial->explored += count;
    if (count > trial->largest) trial->largest = count;
    if (!table_grow(engine, &memory->known, memory->known.count + 1 + exit_count, 8) ||
        !span_grow(engine, &memory->queue, (memory->tail + 3 * exit_count) * sizeof *queue))
        return false;
    if (trial_is_new(&memory->known, fingerprint)) trial_enqueue(memory, worker, exits, exit_count);
    return true;
}

/* The subsystem is what lies under `mask`. Stops after `most` visits. The graph must have `states`, from 1.
 * `crew` workers, at most TRIAL_CREW, skip the entry sets whose states they know. With 0, nothing is skipped. */
int hive_trial(engine_t *engine, const set_t *set, size_t states, const char *mask_bytes, size_t most, size_t crew,
               trial_t *trial) {
    kept_graph_t graph = set->graph.shared;
    graph.states = states;
    trial_memory_t memory = {.tail = 3, .crew = crew, .waiting = {1}};
    *trial = (trial_t){0};
    bool fits = span_grow(engine, &memory.vertices, states * sizeof(vertex_t)) &&
                span_grow(engine, &memory.members, states * sizeof(uint32_t)) &&
                span_grow(engine, &memory.exits, states * sizeof(uint32_t)) &&
                span_grow(engine, &memory.groups, TRIAL_GROUPS * sizeof(trial_group_t)) &&
                span_renew(engine, &memory.queue, 64);
    if (fits) {
        state_t mask;
        state_import(&mask, mask_bytes);
        for (size_t i = 0; i < states; i++) {
            keyed_t keyed;
            set_load(set, i, &keyed);
            ((vertex_t *)memory.vertices.data)[i] = (vertex_t){.local = part_digest(CORE(engine), &keyed.state, &mask)};
        }
        memset(memory.groups.data, 0, TRIAL_GROUPS * sizeof(trial_group_t));
        memcpy(memory.queue.data, (uint32_t[]){0, 1, 0}, 3 * sizeof(uint32_t));
    }
    while (fits && memory.head < memory.tail && trial->explored < most)
        fits = trial_layer(engine, &graph, &memory, trial);
    span_free(engine, &memory.vertices);
    span_free(engine, &memory.members);
    span_free(engine, &memory.exits);
    span_free(engine, &memory.groups);
    span_free(engine, &memory.queue);
    table_free(engine, &memory.known);
    return fits ? DONE : FULL;
}
