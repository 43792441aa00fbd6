/* The transitions that a search keeps: eight bytes for each, and four for each state. */

typedef struct {
    uint32_t source, move;
} staged_step_t;

/* What one seat of a team has found; see team_graph.h. */
typedef struct {
    span_t steps APART, targets;
    size_t count, room;
    size_t renumbered; /* so many targets have their final numbers */
} staged_t;

typedef struct {
    kept_graph_t shared;
    span_t first, targets, moves;
    staged_t *staged;
    size_t seats;
} graph_store_t;

INLINE bool graph_has_room(const graph_store_t *graph, size_t states, size_t more) {
    size_t bytes = (graph->shared.count + more) * sizeof(uint32_t);
    return (states + 1) * sizeof(uint32_t) <= graph->first.size && bytes <= graph->targets.size &&
           bytes <= graph->moves.size && graph->shared.count + more <= UINT32_MAX;
}

/* Makes room for so many states in all, and so many more transitions. */
static __attribute__((cold)) bool graph_grow(engine_t *engine, graph_store_t *graph, size_t states, size_t more) {
    size_t count = graph->shared.count + more;
    bool fits = count <= UINT32_MAX && span_grow(engine, &graph->first, (states + 1) * sizeof(uint32_t)) &&
                span_grow(engine, &graph->targets, (count + 1) * sizeof(uint32_t)) &&
                span_grow(engine, &graph->moves, (count + 1) * sizeof(uint32_t));
    graph->shared.first = (uint32_t *)graph->first.data;
    graph->shared.targets = (uint32_t *)graph->targets.data;
    graph->shared.moves = (uint32_t *)graph->moves.data;
    if (graph->shared.first) graph->shared.first[0] = 0;
    return fits;
}

/* The targets follow when their batch is flushed, which gives them their numbers. */
INLINE void graph_add(graph_store_t *graph, size_t source, const sink_t *sink) {
    kept_graph_t *transitions = &graph->shared;
    for (size_t i = 0; i < sink->count; i++) transitions->moves[transitions->count++] = sink->moves[i];
    transitions->first[source + 1] = transitions->count;
    transitions->states = source + 1;
}

static void graph_free(engine_t *engine, graph_store_t *graph) {
    span_free(engine, &graph->first);
    span_free(engine, &graph->targets);
    span_free(engine, &graph->moves);
    for (size_t seat = 0; seat < graph->seats; seat++) {
        span_free(engine, &graph->staged[seat].steps);
        span_free(engine, &graph->staged[seat].targets);
    }
    free(graph->staged);
}

void hive_transitions_mark_moves(const kept_graph_t *transitions, size_t start, size_t end, bool *is_taken) {
    for (size_t i = start; i < end; i++) is_taken[transitions->moves[i]] = true;
}
