/* Confirms that the solution's winner of vertex 0 does win it. It shares no code with the solver.
 *
 * The player's region is what the solution says that the player wins. A play that keeps to the strategy must stay in
 * the region, meet no open vertex, and never leave the player without a move.
 *
 * It remains to show that the top priority of every cycle favours the player. An edge that does not lead to an earlier
 * place in `order` *spans* the places from its source to its target. A cycle has to get from its earliest place to
 * its latest, so each of its vertices is spanned by one of its edges. We demand that the source of such an edge has a
 * priority that favours the player, and that it spans no higher priority of the opponent in the region.
 */

typedef struct {
    const arena_t *arena;
    const solution_t *solution;
    int player;
    uint32_t spanned_until[MOST_PRIORITY + 1]; /* by priority: the place after the last that an edge so far spans */
} checker_t;

static bool check_edge(checker_t *checker, uint32_t source, uint32_t target) {
    const solution_t *solution = checker->solution;
    if (solution->winners[target] != checker->player) return false;
    uint32_t place = solution->place[target];
    if (place < solution->place[source]) return true;
    int priority = priority_of(checker->arena, source);
    if (place >= checker->spanned_until[priority]) checker->spanned_until[priority] = place + 1;
    return priority % 2 == checker->player;
}

static bool check_vertex(checker_t *checker, uint32_t vertex) {
    const arena_t *arena = checker->arena;
    if (is_open(arena, vertex)) return false;

    int priority = priority_of(arena, vertex);
    if (priority % 2 != checker->player)
        for (int lower = checker->player; lower < priority; lower += 2)
            if (checker->spanned_until[lower] > checker->solution->place[vertex]) return false;

    const uint32_t *successors = successors_of(arena, vertex);
    uint32_t degree = degree_of(arena, vertex), choice = checker->solution->choices[vertex];
    if (owner_of(arena, vertex) == checker->player)
        return choice < degree && check_edge(checker, vertex, successors[choice]);
    for (uint32_t edge = 0; edge < degree; edge++)
        if (!check_edge(checker, vertex, successors[edge])) return false;
    return true;
}

/* Has no effect but on speed. The solution is not checked so far ahead, so its numbers are not trusted here either. */
INLINE void prefetch_vertices(const arena_t *arena, const solution_t *solution, uint32_t place) {
    if (arena->count - place <= 2 * AHEAD) return;
    uint32_t far = solution->order[place + 2 * AHEAD], near = solution->order[place + AHEAD];
    if (far >= arena->count || near >= arena->count) return;
    __builtin_prefetch(&arena->first[far]);
    __builtin_prefetch(&solution->place[far]);
    __builtin_prefetch(&solution->choices[far]);
    __builtin_prefetch(successors_of(arena, near));
}

static int check(const arena_t *arena, const solution_t *solution) {
    int player = solution->winners[0];
    if (player != VERIFIER && player != REFUTER) return REFUSED;
    checker_t checker = {arena, solution, player, {0}};
    for (uint32_t place = 0; place < arena->count; place++) {
        prefetch_vertices(arena, solution, place);
        uint32_t vertex = solution->order[place];
        if (vertex >= arena->count || solution->place[vertex] != place || is_abandoned(arena)) return REFUSED;
        if (solution->winners[vertex] == player && !check_vertex(&checker, vertex)) return REFUSED;
    }
    return DONE;
}
