/* Sorts a subgame into its strongly connected components, so that no edge leads to a later one.
 *
 * This is Tarjan's algorithm on the edges in reverse, which finds the last component first. The subgame's stretch of
 * `order` holds Tarjan's stack, then the vertices that were not visited, and then the finished components. So the
 * place of a vertex is also its number in the search. Meanwhile `choices` counts the edges that each vertex has tried.
 */

typedef struct {
    uint32_t start, stack_end, finished_start;
    size_t path_length;
} search_t;

INLINE void visit(solver_t *solver, search_t *search, uint32_t vertex) {
    WORDS(solver->lowest)[vertex] = search->stack_end;
    move_to(&solver->solution, vertex, search->stack_end++);
    solver->solution.choices[vertex] = 0;
    WORDS(solver->path)[search->path_length++] = vertex;
}

/* Moves the stack, from `root` on, to the finished components. */
static void finish_component(solver_t *solver, search_t *search, uint32_t root) {
    solution_t *solution = &solver->solution;
    bool is_last = true;
    for (uint32_t bottom = solution->place[root]; search->stack_end > bottom; is_last = false) {
        uint32_t vertex = solution->order[--search->stack_end];
        move_to(solution, vertex, --search->finished_start);
        solution->choices[vertex] = 0;
        solver->ends_component.data[search->finished_start] = is_last;
    }
}

/* Follows one more edge from the end of the path, or else goes back. */
INLINE void search_on(solver_t *solver, search_t *search) {
    solution_t *solution = &solver->solution;
    uint32_t *lowest = WORDS(solver->lowest), *path = WORDS(solver->path);
    const uint32_t *first = WORDS(solver->first_source);
    uint32_t vertex = path[search->path_length - 1];
    while (solution->choices[vertex] < first[vertex + 1] - first[vertex]) {
        uint32_t source = WORDS(solver->sources)[first[vertex] + solution->choices[vertex]++];
        uint32_t place = solution->place[source];
        if (place < search->start || place >= search->finished_start) continue;
        if (place >= search->stack_end) {
            visit(solver, search, source);
            return;
        }
        if (place < lowest[vertex]) lowest[vertex] = place;
    }
    search->path_length--;
    if (lowest[vertex] == solution->place[vertex]) {
        finish_component(solver, search, vertex);
    } else {
        uint32_t parent = path[search->path_length - 1];
        if (lowest[vertex] < lowest[parent]) lowest[parent] = lowest[vertex];
    }
}

/* False if there is no memory. */
static bool sort_into_components(solver_t *solver, uint32_t end) {
    size_t bytes = (size_t)solver->arena.count * sizeof(uint32_t);
    if (!span_reserve(solver->engine, &solver->lowest, bytes) || !span_reserve(solver->engine, &solver->path, bytes))
        return false;
    search_t search = {solver->next, solver->next, end, 0};
    while (search.start < search.finished_start && !is_abandoned(&solver->arena)) {
        if (search.path_length)
            search_on(solver, &search);
        else
            visit(solver, &search, solver->solution.order[search.start]);
    }
    return true;
}
