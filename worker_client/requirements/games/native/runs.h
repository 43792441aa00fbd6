/* Finds a short run that shows how the refuter wins.
 *
 * Within the refuter's region, a run may take any edge of the refuter, and the first edge of a vertex with one way. It
 * ends at every other vertex of the verifier, since no single run covers all of the choices there. Where no end can be
 * reached, the run is a lasso whose loop has an odd top priority.
 */

/* The searches for a shorter lasso visit so many vertices in all. */
enum { LASSO_EFFORT = 1 << 20 };

typedef struct {
    span_t vertices;
    size_t length;
    int64_t loop_start;
} run_t;

/* A search that is breadth-first in transitions. */
typedef struct {
    span_t parents; /* by vertex: its parent plus one, or 0 if it was not reached */
    span_t queue;
    size_t count;
    uint32_t last; /* after a success: the end, or the vertex from which an edge leads back to the start */
} tree_t;

typedef struct {
    engine_t *engine;
    const builder_t *builder;
    const arena_t *arena;
    const solution_t *solution;
    tree_t stem, loop;
} finder_t;

/* How many of its edges a run may take. */
INLINE uint32_t ways_of(const arena_t *arena, uint32_t vertex) {
    uint32_t degree = degree_of(arena, vertex);
    if (owner_of(arena, vertex) == REFUTER) return degree;
    return degree && arena->kinds[vertex] & HAS_ONE_WAY;
}

/* Follows a vertex's edges within its state, or else the others. True if one leads back to a loop's start. */
static bool reach_out(const finder_t *finder, tree_t *tree, uint32_t vertex, bool by_steps) {
    const arena_t *arena = finder->arena;
    uint32_t start = WORDS(tree->queue)[0], ways = ways_of(arena, vertex);
    uint32_t children = children_of(finder->builder, vertex);
    bool is_loop = tree == &finder->loop;
    for (uint32_t edge = by_steps ? children : 0; edge < ways && (by_steps || edge < children); edge++) {
        uint32_t target = successors_of(arena, vertex)[edge];
        if (is_loop && target == start) return true;
        if (is_loop && priority_of(arena, target) > priority_of(arena, start)) continue;
        if (WORDS(tree->parents)[target] || finder->solution->winners[target] != REFUTER) continue;
        WORDS(tree->parents)[target] = vertex + 1;
        WORDS(tree->queue)[tree->count++] = target;
    }
    return false;
}

/* The stem looks for an end, and the loop for a way back to `start`. It gives up after about `most` vertices. */
static bool grow_tree(const finder_t *finder, tree_t *tree, uint32_t start, size_t most) {
    uint32_t *queue = WORDS(tree->queue);
    for (; tree->count; tree->count--) WORDS(tree->parents)[queue[tree->count - 1]] = 0;
    WORDS(tree->parents)[start] = start + 1;
    queue[tree->count++] = start;
    for (size_t level = 0, level_end; level < tree->count && level < most; level = level_end) {
        for (level_end = level; level_end < tree->count && !is_abandoned(finder->arena); level_end++) {
            tree->last = queue[level_end];
            if (!ways_of(finder->arena, tree->last) || reach_out(finder, tree, tree->last, false)) return true;
        }
        if (is_abandoned(finder->arena)) break;
        for (size_t i = level; i < level_end; i++) {
            tree->last = queue[i];
            if (reach_out(finder, tree, tree->last, true)) return true;
        }
    }
    return false;
}

/* The vertices on the way from the tree's start to this one, with both. */
static size_t way_length(const tree_t *tree, uint32_t vertex) {
    size_t length = 1;
    for (; vertex != WORDS(tree->queue)[0]; length++) vertex = WORDS(tree->parents)[vertex] - 1;
    return length;
}

static bool append_way(engine_t *engine, run_t *run, const tree_t *tree, uint32_t vertex) {
    size_t start = run->length;
    run->length += way_length(tree, vertex);
    if (!span_reserve(engine, &run->vertices, (run->length + 1) * sizeof(uint32_t))) return false;
    for (size_t i = run->length; i > start; i--, vertex = WORDS(tree->parents)[vertex] - 1)
        WORDS(run->vertices)[i - 1] = vertex;
    return true;
}

static uint32_t strategy_step(const finder_t *finder, uint32_t vertex) {
    bool has_choice = owner_of(finder->arena, vertex) == REFUTER;
    return successors_of(finder->arena, vertex)[has_choice ? finder->solution->choices[vertex] : 0];
}

/* The top of the strategy's own cycle, which is sure to be odd. By Brent's algorithm, `mark` comes to lie on it. */
static uint32_t top_of_strategy(const finder_t *finder) {
    for (size_t mark = 0, patience = 1; !is_abandoned(finder->arena); patience *= 2) {
        uint32_t vertex = mark, top = mark;
        for (size_t i = 0; i < patience; i++) {
            vertex = strategy_step(finder, vertex);
            if (vertex == mark) return top;
            if (priority_of(finder->arena, vertex) > priority_of(finder->arena, top)) top = vertex;
        }
        mark = vertex;
    }
    return 0;
}

/* The top of the shortest lasso that a little effort finds. The stem holds all that a run can reach, nearest first. */
static uint32_t best_top(finder_t *finder) {
    uint32_t best = 0;
    size_t best_length = SIZE_MAX, effort = 0;
    for (size_t i = 0; i < finder->stem.count && effort < LASSO_EFFORT; i++) {
        uint32_t top = WORDS(finder->stem.queue)[i];
        if (priority_of(finder->arena, top) % 2 != REFUTER) continue;
        size_t length = way_length(&finder->stem, top);
        bool has_loop = length < best_length && grow_tree(finder, &finder->loop, top, LASSO_EFFORT - effort);
        effort += length + (length < best_length ? finder->loop.count : 0);
        if (!has_loop) continue;
        length += way_length(&finder->loop, finder->loop.last);
        if (length < best_length) best = top, best_length = length;
    }
    return best_length < SIZE_MAX ? best : top_of_strategy(finder);
}

static bool plant_tree(engine_t *engine, tree_t *tree, size_t vertices) {
    size_t bytes = vertices * sizeof(uint32_t);
    return span_zeroed(engine, &tree->parents, bytes) && span_zeroed(engine, &tree->queue, bytes);
}

static int write_run(finder_t *finder, run_t *run) {
    engine_t *engine = finder->engine;
    run->length = 0;
    run->loop_start = -1;
    if (!plant_tree(engine, &finder->stem, finder->arena->count)) return FULL;
    if (grow_tree(finder, &finder->stem, 0, SIZE_MAX))
        return append_way(engine, run, &finder->stem, finder->stem.last) ? DONE : FULL;
    if (is_abandoned(finder->arena)) return REFUSED;

    if (!plant_tree(engine, &finder->loop, finder->arena->count)) return FULL;
    uint32_t top = best_top(finder);
    if (!grow_tree(finder, &finder->loop, top, SIZE_MAX)) return REFUSED;
    if (!append_way(engine, run, &finder->stem, top)) return FULL;
    run->loop_start = --run->length;
    if (!append_way(engine, run, &finder->loop, finder->loop.last)) return FULL;
    WORDS(run->vertices)[run->length++] = top;
    return DONE;
}

static int find_run(engine_t *engine, const builder_t *builder, const arena_t *arena, const solution_t *solution,
                    run_t *run) {
    finder_t finder = {engine, builder, arena, solution};
    int status = write_run(&finder, run);
    span_t *spans[] = {&finder.stem.parents, &finder.stem.queue, &finder.loop.parents, &finder.loop.queue};
    for (size_t i = 0; i < sizeof spans / sizeof *spans; i++) span_free(engine, spans[i]);
    return status;
}

/* Whether the run's edge from one vertex to the next is a transition. Its searches try those that are none first. */
static bool is_step(const builder_t *builder, const arena_t *arena, uint32_t source, uint32_t target) {
    for (uint32_t edge = 0; edge < children_of(builder, source); edge++)
        if (successors_of(arena, source)[edge] == target) return false;
    return true;
}
