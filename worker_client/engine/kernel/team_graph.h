/* The transitions that a team finds in a stretch, on their way into the set's graph.
 *
 * Each seat stages its own, and notes a state's number of transitions in `first`. Once the stretch is through, those
 * numbers are summed, and each seat's transitions are put in place. Until then the graph ends before the stretch.
 */

/* A draft is compiled sooner without this, and keeps transitions on one thread. */
#ifdef IS_DRAFT
#define SHARES_GRAPHS 0
#else
#define SHARES_GRAPHS 1
#endif

#define LEAST_STAGED 1024

INLINE staged_t *staged_of(const team_t *team, const member_t *member) {
    return &team->set->graph.staged[member - team->members];
}

/* The targets follow when their batch is flushed. */
static __attribute__((noinline)) void graph_stage(graph_store_t *graph, staged_t *staged, size_t source,
                                                  const sink_t *sink) {
    staged_step_t *steps = (staged_step_t *)staged->steps.data + staged->count;
    for (size_t i = 0; i < sink->count; i++) steps[i] = (staged_step_t){source, sink->moves[i]};
    staged->count += sink->count;
    graph->shared.first[source + 1] = sink->count;
}

/* Makes room for a round, in the graph too: nothing may fail once the stretch is through. */
SELDOM bool graph_begin_round(engine_t *engine, team_t *team) {
    graph_store_t *graph = &team->set->graph;
    if (graph->seats <= team->seats) {
        size_t seats = team->threads.helpers + 1;
        staged_t *staged = aligned_alloc(_Alignof(staged_t), seats * sizeof *staged);
        if (!staged) return false;
        for (size_t seat = 0; seat < seats; seat++)
            staged[seat] = seat < graph->seats ? graph->staged[seat] : (staged_t){0};
        free(graph->staged);
        graph->staged = staged;
        graph->seats = seats;
    }
    size_t most = 0;
    for (size_t seat = 0; seat < graph->seats; seat++) {
        staged_t *staged = &graph->staged[seat];
        if (seat <= team->seats && staged->count + team->fanout > staged->room) {
            size_t room = 2 * staged->count + team->fanout + LEAST_STAGED;
            if (!span_grow(engine, &staged->steps, room * sizeof(staged_step_t)) ||
                !span_grow(engine, &staged->targets, room * sizeof(uint32_t)))
                return false;
            staged->room = room;
        }
        most += staged->room;
    }
    return graph_grow(engine, graph, team->set->stretch.end, most);
}

/* A key that has been moved into a gap still lies at its old number too, past the end of the set. */
SELDOM void renumber_targets(set_t *set, staged_t *staged) {
    uint32_t *targets = (uint32_t *)staged->targets.data;
    for (size_t i = staged->renumbered; i < staged->count; i++) {
        if (targets[i] < set->keys.count) continue;
        set_key_t key = {0};
        item_load(key.w, table_item(&set->keys, targets[i], KEY_BYTES), KEY_BYTES);
        targets[i] = table_lookup(&set->keys, key.w, item_hash(key.w, KEY_BYTES), KEY_BYTES, false);
    }
    staged->renumbered = staged->count;
}

static void place_staged(const kept_graph_t *graph, staged_t *staged) {
    const staged_step_t *steps = (staged_step_t *)staged->steps.data;
    const uint32_t *targets = (uint32_t *)staged->targets.data;
    for (size_t i = 0, place = 0; i < staged->count; i++, place++) {
        if (!i || steps[i].source != steps[i - 1].source) place = graph->first[steps[i].source];
        graph->targets[place] = targets[i];
        graph->moves[place] = steps[i].move;
    }
    staged->count = staged->renumbered = 0;
}

static void settle_staged(void *context, size_t helper) {
    team_t *team = context;
    graph_store_t *graph = &team->set->graph;
    for (size_t seat; (seat = team_take(team, 1)) < graph->seats;) {
        renumber_targets(team->set, &graph->staged[seat]);
        if (!team->set->stretch.left) place_staged(&graph->shared, &graph->staged[seat]);
    }
}

static void graph_end_round(team_t *team) {
    const stretch_t *stretch = &team->set->stretch;
    kept_graph_t *graph = &team->set->graph.shared;
    if (!stretch->left) {
        for (size_t state = stretch->first; state < stretch->end; state++)
            graph->first[state + 1] += graph->first[state];
        graph->states = stretch->end;
        graph->count = graph->first[stretch->end];
    }
    size_t seats = stretch->left ? team->seats : team_seats_for(team, stretch->end - stretch->first);
    team_run(team, seats, 0, settle_staged, team);
}
