/* What Python calls. cffi reads this file too, so it has no preprocessor lines. `engine` is the kernel's engine_t. */

/* The verifier wins an endless play if the highest priority that recurs in it is even. */
enum { VERIFIER, REFUTER, NOBODY };

/* The kind of a clause or vertex is its priority, shifted, and these flags. */
enum {
    OF_REFUTER = 1,
    IS_OPEN = 2,     /* its successors are not known */
    HAS_ONE_WAY = 4, /* it is the verifier's, and every successor but the first is decided within the state */
    PRIORITY_SHIFT = 3,
    MOST_PRIORITY = 8191
};

/* What a clause's list of children or of targets may be, in place of a length. */
enum { DECISIVE = 0x7ffffffe, UNKNOWN = 0x7fffffff };
/* In a question, in place of a label: what is this clause? */
enum { DEFINITION = 0x7fffffff };

/* Beside the kernel's statuses. */
enum { NEEDS_STATES = 16, REFUSED };

typedef struct {
    uint32_t state, node;
} pair_t;

typedef struct {
    const void *first, *targets, *moves; /* as in kept_graph_t */
    const uint32_t *labels;              /* by move */
    size_t expanded;
    bool can_grow;
} graph_view_t;

typedef struct game game_t;

game_t *game_new(void *engine, uint32_t node);
void game_free(void *engine, game_t *game);
size_t game_vertices(const game_t *game);
size_t game_solver_bytes(const game_t *game);

/* Gives successors to about `most` more vertices. DONE means that all have them. After MISSING, answer every question.
 * A pair that needs the transitions of a state which the graph lacks gives NEEDS_STATES, or else stays open. */
int game_explore(void *engine, game_t *game, const graph_view_t *graph, size_t most);

/* Each question is a node, and then a label or DEFINITION. */
const uint32_t *game_questions(const game_t *game, size_t *words);

/* Takes the answers in the order of the questions. For a label that is a list of targets: its length, then its nodes.
 * For a definition it is the kind, whether there are modalities, and the list of children. */
int game_answer(void *engine, game_t *game, const uint32_t *answers, size_t words);

/* Frees what only game_explore needs. */
void game_stop_growing(void *engine, game_t *game);

/* After SOLVE, the winner is NOBODY if that depends on open vertices. CHECK answers REFUSED unless the winner's
 * strategy is sure to win. FIND_RUN needs a strategy of the refuter that was checked. */
enum { SOLVE, CHECK, FIND_RUN };

/* Starts a task on a thread of its own. For as long as these two answer PAUSED, call only game_wait or game_free. */
int game_start(void *engine, game_t *game, int task);
int game_wait(game_t *game, int milliseconds);

int game_winner(const game_t *game);

/* A place in a run: a pair, and whether a transition leads to it. */
typedef struct {
    pair_t pair;
    bool follows_step;
} visit_t;

/* A path has the loop start -1. A lasso ends with the vertex at its loop start, which has the loop's top priority. */
size_t game_run_length(const game_t *game);
int64_t game_run_loop_start(const game_t *game);
visit_t game_run_visit(const game_t *game, size_t index);
