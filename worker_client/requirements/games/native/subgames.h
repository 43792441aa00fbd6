/* What the solver does within one subgame.
 *
 * A subgame is a stretch of `order`. The vertices before `next` are decided, at least for the time being, and a vertex
 * is decided by swapping it to there. So `order` is also the queue of an attractor. The subgame in hand starts at
 * `next`, and no edge leads from it to a place past its end.
 */

typedef struct {
    arena_t arena;
    solution_t solution;
    uint32_t next;
    bool has_open_vertices;
    engine_t *engine;
    span_t first_source, sources; /* the edges in reverse */
    span_t ends_component;        /* a byte for each place */
    span_t lowest, path;          /* for components.h */
    span_t rounds;                /* for solver.h */
    size_t depth;
} solver_t;

static bool reverse_edges(solver_t *solver) {
    const arena_t *arena = &solver->arena;
    size_t count = arena->count, edges = arena->first[count];
    if (!span_zeroed(solver->engine, &solver->first_source, (count + 1) * sizeof(uint32_t)) ||
        !span_zeroed(solver->engine, &solver->sources, edges * sizeof(uint32_t)))
        return false;
    uint32_t *first = WORDS(solver->first_source), *sources = WORDS(solver->sources);
    for (size_t edge = 0; edge < edges && !is_abandoned(arena); edge++) {
        if (edge + AHEAD < edges) __builtin_prefetch(&first[arena->targets[edge + AHEAD]]);
        first[arena->targets[edge]]++;
    }
    /* Each entry moves from the end of its vertex's sources to their start. */
    for (size_t vertex = 1; vertex <= count; vertex++) first[vertex] += first[vertex - 1];
    for (size_t vertex = 0, edge = 0; vertex < count && !is_abandoned(arena); vertex++) {
        for (; edge < arena->first[vertex + 1]; edge++) {
            if (edge + 2 * AHEAD < edges) {
                __builtin_prefetch(&first[arena->targets[edge + 2 * AHEAD]]);
                __builtin_prefetch(&sources[first[arena->targets[edge + AHEAD]]] - 1);
            }
            sources[--first[arena->targets[edge]]] = vertex;
        }
    }
    return true;
}

INLINE void move_to(solution_t *solution, uint32_t vertex, uint32_t place) {
    uint32_t other = solution->order[place], vacated = solution->place[vertex];
    solution->order[vacated] = other;
    solution->place[other] = vacated;
    solution->order[place] = vertex;
    solution->place[vertex] = place;
}

INLINE void decide(solver_t *solver, uint32_t vertex, int winner) {
    solver->solution.winners[vertex] = winner;
    move_to(&solver->solution, vertex, solver->next++);
}

/* Whether a successor lies at `place` or later. Each search goes on round the edges from where the last one ended,
 * which does the work of a counter of successors and needs no setting up for each subgame. */
INLINE bool has_successor_from(solver_t *solver, uint32_t vertex, uint32_t place) {
    const uint32_t *successors = successors_of(&solver->arena, vertex);
    uint32_t degree = degree_of(&solver->arena, vertex), edge = solver->solution.choices[vertex];
    for (uint32_t left = degree; left; left--, edge = edge + 1 < degree ? edge + 1 : 0) {
        if (solver->solution.place[successors[edge]] < place) continue;
        solver->solution.choices[vertex] = edge;
        return true;
    }
    return false;
}

/* The queue of an attractor shows which vertices are next, and so what to fetch: each stage uses the one before. */
INLINE void prefetch_sources(const solver_t *solver, uint32_t place) {
    const uint32_t *first = WORDS(solver->first_source), *sources = WORDS(solver->sources);
    const uint32_t *queue = solver->solution.order + place;
    if (solver->next - place <= 3 * AHEAD) return;
    __builtin_prefetch(&first[queue[3 * AHEAD]]);
    __builtin_prefetch(&sources[first[queue[2 * AHEAD]]]);
    for (uint32_t edge = first[queue[AHEAD]]; edge < first[queue[AHEAD] + 1]; edge++)
        __builtin_prefetch(&solver->solution.place[sources[edge]]);
}

/* Decides every vertex before `end` from which a player can force the play to a win of its own, from `start` on. */
static void attract(solver_t *solver, uint32_t start, uint32_t end) {
    const solution_t *solution = &solver->solution;
    const uint32_t *first = WORDS(solver->first_source), *sources = WORDS(solver->sources);
    for (uint32_t place = start; place < solver->next && solver->next < end; place++) {
        if (is_abandoned(&solver->arena)) return;
        prefetch_sources(solver, place);
        uint32_t target = solution->order[place];
        int winner = solution->winners[target];
        for (uint32_t edge = first[target]; edge < first[target + 1]; edge++) {
            uint32_t source = sources[edge];
            if (solution->place[source] < solver->next || solution->place[source] >= end) continue;
            if (owner_of(&solver->arena, source) == winner || !has_successor_from(solver, source, place + 1))
                decide(solver, source, winner);
        }
    }
}

/* Decides what the edges that leave a subgame decide. After that, each of its vertices has a successor within it. */
static void follow_exits(solver_t *solver, uint32_t end) {
    const arena_t *arena = &solver->arena;
    const solution_t *solution = &solver->solution;
    uint32_t start = solver->next;
    for (uint32_t place = start; place < end && !is_abandoned(arena); place++) {
        uint32_t vertex = solution->order[place];
        int owner = owner_of(arena, vertex);
        bool can_stay = false, can_win = false;
        for (uint32_t edge = 0; edge < degree_of(arena, vertex) && !can_win; edge++) {
            uint32_t successor = successors_of(arena, vertex)[edge];
            if (solution->place[successor] >= start)
                can_stay = true;
            else
                can_win = solution->winners[successor] == owner;
        }
        if (can_win || !can_stay) decide(solver, vertex, can_win ? owner : !owner);
    }
    attract(solver, start, end);
}

/* Sets the highest priority of each parity in a subgame, or -1 where there is none. */
static void find_top_priorities(const solver_t *solver, uint32_t end, int top[2]) {
    top[VERIFIER] = top[REFUTER] = -1;
    for (uint32_t place = solver->next; place < end && !is_abandoned(&solver->arena); place++) {
        int priority = priority_of(&solver->arena, solver->solution.order[place]);
        if (priority > top[priority % 2]) top[priority % 2] = priority;
    }
}
