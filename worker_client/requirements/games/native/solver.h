/* Zielonka's recursive algorithm, with a stack of its own, and with components wherever one round is not enough.
 *
 * First the vertices with no successors are decided, and all that follows from them. That settles most of a formula
 * with no alternation. Then a round gives the top priorities of a subgame, and their attractor, to the player whom they
 * favour, and solves the rest. If the opponent wins none of that, the round stands. Else the opponent's part and its
 * attractor are final, and what remains is solved again, one component after the other.
 */

typedef struct {
    uint32_t start, rest, end; /* the player's attractor ends where the rest starts */
    int player;
} round_t;

INLINE round_t *innermost_round(const solver_t *solver) { return (round_t *)solver->rounds.data + solver->depth - 1; }

static void decide_dead_ends(solver_t *solver, int gets_open) {
    const arena_t *arena = &solver->arena;
    for (uint32_t vertex = 0; vertex < arena->count && !is_abandoned(arena); vertex++) {
        if (is_open(arena, vertex)) {
            solver->has_open_vertices = true;
            decide(solver, vertex, gets_open);
        } else if (!degree_of(arena, vertex)) {
            decide(solver, vertex, !owner_of(arena, vertex));
        }
    }
    attract(solver, 0, arena->count);
}

/* Opens rounds, each on the rest that the one before leaves, until there is no rest. False if there is no memory. */
static bool open_rounds(solver_t *solver, uint32_t end) {
    while (solver->next < end && !is_abandoned(&solver->arena)) {
        int top[2];
        find_top_priorities(solver, end, top);
        int player = top[REFUTER] > top[VERIFIER];
        uint32_t start = solver->next;
        for (uint32_t place = start; place < end && !is_abandoned(&solver->arena); place++) {
            uint32_t vertex = solver->solution.order[place];
            if (priority_of(&solver->arena, vertex) > top[!player]) decide(solver, vertex, player);
        }
        attract(solver, start, end);
        if (solver->next == end) break;
        if (!span_reserve(solver->engine, &solver->rounds, ++solver->depth * sizeof(round_t))) return false;
        *innermost_round(solver) = (round_t){start, solver->next, end, player};
    }
    return true;
}

/* For the innermost round, whose rest is solved. False if there is no memory. */
static bool close_round(solver_t *solver) {
    round_t round = *innermost_round(solver);
    solver->depth--;
    solver->next = round.start;
    for (uint32_t place = round.rest; place < round.end && !is_abandoned(&solver->arena); place++) {
        uint32_t vertex = solver->solution.order[place];
        if (solver->solution.winners[vertex] != round.player) decide(solver, vertex, !round.player);
    }
    if (solver->next == round.start) {
        solver->next = round.end;
        return true;
    }
    attract(solver, round.start, round.end);

    int top[2];
    find_top_priorities(solver, round.end, top);
    bool is_mixed = top[VERIFIER] >= 0 && top[REFUTER] >= 0;
    bool is_needed = solver->depth || solver->solution.place[0] >= solver->next;
    if (!is_needed) return true;
    return is_mixed ? sort_into_components(solver, round.end) : open_rounds(solver, round.end);
}

static bool open_next_component(solver_t *solver) {
    uint32_t last = solver->next;
    while (!solver->ends_component.data[last]) last++;
    follow_exits(solver, last + 1);
    return open_rounds(solver, last + 1);
}

/* Ends as soon as vertex 0 is decided for good. */
static bool decide_vertices(solver_t *solver, int gets_open) {
    const uint32_t *place = solver->solution.place;
    decide_dead_ends(solver, gets_open);
    bool fits = place[0] < solver->next || open_rounds(solver, solver->arena.count);
    while (fits && (solver->depth || place[0] >= solver->next) && !is_abandoned(&solver->arena)) {
        if (solver->depth && solver->next == innermost_round(solver)->end)
            fits = close_round(solver);
        else
            fits = open_next_component(solver);
    }
    return fits;
}

/* A winner does best to go to the successor that was decided for it first. */
static void choose_edges(const arena_t *arena, solution_t *solution, int winner) {
    for (uint32_t vertex = 0; vertex < arena->count && !is_abandoned(arena); vertex++) {
        if (solution->winners[vertex] != winner || owner_of(arena, vertex) != winner) continue;
        uint32_t earliest = UINT32_MAX;
        for (uint32_t edge = 0; edge < degree_of(arena, vertex); edge++) {
            uint32_t successor = successors_of(arena, vertex)[edge];
            if (solution->winners[successor] != winner || solution->place[successor] >= earliest) continue;
            earliest = solution->place[successor];
            solution->choices[vertex] = edge;
        }
    }
}

/* What `solve` takes beside the solution, unless it has to find components. */
static size_t solver_bytes(size_t vertices, size_t edges) { return vertices + (vertices + edges) * sizeof(uint32_t); }

static bool decide_afresh(solver_t *solver, int gets_open) {
    const arena_t *arena = &solver->arena;
    solution_t *solution = &solver->solution;
    solver->next = 0;
    for (uint32_t vertex = 0; vertex < arena->count && !is_abandoned(arena); vertex++) {
        solution->order[vertex] = solution->place[vertex] = vertex;
        solution->choices[vertex] = 0;
    }
    if (is_abandoned(arena) || !decide_vertices(solver, gets_open)) return false;
    for (uint32_t place = solver->next; place < arena->count && !is_abandoned(arena); place++)
        solution->winners[solution->order[place]] = NOBODY;
    return true;
}

/* A player wins only what it wins even though the opponent gets the open vertices. So vertex 0 may go to nobody. */
static bool find_winner(solver_t *solver) {
    uint8_t *winner = &solver->solution.winners[0];
    if (!decide_afresh(solver, REFUTER)) return false;
    if (*winner == REFUTER && solver->has_open_vertices) {
        if (!decide_afresh(solver, VERIFIER)) return false;
        if (*winner == VERIFIER) *winner = NOBODY;
    }
    if (*winner != NOBODY) choose_edges(&solver->arena, &solver->solution, *winner);
    return true;
}

static int solve(engine_t *engine, arena_t arena, solution_t solution) {
    solver_t solver = {.arena = arena, .solution = solution, .engine = engine};
    bool fits =
        span_zeroed(engine, &solver.ends_component, arena.count) && reverse_edges(&solver) && find_winner(&solver);
    span_t *spans[] = {&solver.first_source, &solver.sources, &solver.ends_component,
                       &solver.lowest,       &solver.path,    &solver.rounds};
    for (size_t i = 0; i < sizeof spans / sizeof *spans; i++) span_free(engine, spans[i]);
    return fits ? DONE : FULL;
}
