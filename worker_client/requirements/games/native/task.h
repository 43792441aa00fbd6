/* The game as Python holds it, and the thread on which it is solved.
 *
 * Solving may take long, and Python has to report progress and take signals meanwhile. So a task runs beside it, and
 * takes its memory from a budget of its own: what the engine had left when the task began.
 */

struct game {
    builder_t builder;
    arena_t arena;
    solution_t solution;
    span_t solution_span;
    run_t run;

    engine_t budget;
    int task;
    int status; /* PAUSED while the task runs; under the lock */
    bool has_thread, is_abandoned;
    thread_t thread;
    pthread_mutex_t lock;
    pthread_cond_t ended;
};

enum { SOLUTION_BYTES = 3 * sizeof(uint32_t) + 1 };

static void run_task(void *argument) {
    game_t *game = argument;
    int status;
    if (game->task == SOLVE)
        status = solve(&game->budget, game->arena, game->solution);
    else if (game->task == CHECK)
        status = check(&game->arena, &game->solution);
    else
        status = find_run(&game->budget, &game->builder, &game->arena, &game->solution, &game->run);
    pthread_mutex_lock(&game->lock);
    game->status = status;
    pthread_cond_signal(&game->ended);
    pthread_mutex_unlock(&game->lock);
}

static void join_task(game_t *game) {
    if (game->has_thread) thread_join(&game->thread);
    game->has_thread = false;
}

static bool make_solution(engine_t *engine, game_t *game) {
    size_t count = game->builder.count;
    if (!span_zeroed(engine, &game->solution_span, count * SOLUTION_BYTES)) return false;
    uint32_t *words = WORDS(game->solution_span);
    game->solution = (solution_t){(uint8_t *)(words + 3 * count), words, words + count, words + 2 * count};
    game->arena = builder_arena(&game->builder, &game->is_abandoned);
    return true;
}

int game_start(void *shared, game_t *game, int task) {
    engine_t *engine = shared;
    if (task == SOLVE && !make_solution(engine, game)) return FULL;
    game->budget.limit = engine->limit > engine->used ? engine->limit - engine->used : 0;
    game->task = task;
    game->status = PAUSED;
    game->has_thread = thread_start(&game->thread, run_task, game);
    if (!game->has_thread) run_task(game);
    return PAUSED;
}

int game_wait(game_t *game, int milliseconds) {
    struct timespec end;
    clock_gettime(CLOCK_REALTIME, &end);
    int64_t nanoseconds = end.tv_nsec + milliseconds * 1000000ll;
    end = (struct timespec){end.tv_sec + nanoseconds / 1000000000, nanoseconds % 1000000000};

    pthread_mutex_lock(&game->lock);
    if (game->status == PAUSED) pthread_cond_timedwait(&game->ended, &game->lock, &end);
    int status = game->status;
    pthread_mutex_unlock(&game->lock);
    if (status != PAUSED) join_task(game);
    return status;
}

game_t *game_new(void *engine, uint32_t node) {
    game_t *game = malloc(sizeof *game);
    if (!game) return NULL;
    *game = (game_t){.lock = PTHREAD_MUTEX_INITIALIZER, .ended = PTHREAD_COND_INITIALIZER};
    if (builder_begin(engine, &game->builder, node)) return game;
    game_free(engine, game);
    return NULL;
}

void game_free(void *engine, game_t *game) {
    __atomic_store_n(&game->is_abandoned, true, __ATOMIC_RELAXED);
    join_task(game);
    builder_free(engine, &game->builder);
    span_free(engine, &game->solution_span);
    span_free(&game->budget, &game->run.vertices);
    free(game);
}

size_t game_vertices(const game_t *game) { return game->builder.count; }

size_t game_solver_bytes(const game_t *game) {
    const builder_t *builder = &game->builder;
    return builder->count * SOLUTION_BYTES + solver_bytes(builder->count, builder->edges);
}

int game_explore(void *engine, game_t *game, const graph_view_t *graph, size_t most) {
    span_free(engine, &game->solution_span);
    return builder_explore(engine, &game->builder, graph, most);
}

const uint32_t *game_questions(const game_t *game, size_t *words) {
    *words = game->builder.question_words;
    return WORDS(game->builder.questions);
}

int game_answer(void *engine, game_t *game, const uint32_t *answers, size_t words) {
    return builder_answer(engine, &game->builder, answers, words);
}

void game_stop_growing(void *engine, game_t *game) { builder_stop(engine, &game->builder); }

int game_winner(const game_t *game) { return game->solution.winners[0]; }

size_t game_run_length(const game_t *game) { return game->run.length; }
int64_t game_run_loop_start(const game_t *game) { return game->run.loop_start; }

visit_t game_run_visit(const game_t *game, size_t index) {
    const uint32_t *vertices = WORDS(game->run.vertices);
    bool follows_step = index && is_step(&game->builder, &game->arena, vertices[index - 1], vertices[index]);
    return (visit_t){pair_at(&game->builder, vertices[index]), follows_step};
}
