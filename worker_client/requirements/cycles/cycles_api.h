/* What Python calls to search for an accepted run. A pair is a state of the model with one of the automaton, and is
 * known by its number. The initial pair is 0.
 */

/* The guards of one state are a list of steps, each of which gives a truth value from those of earlier steps. */
enum { GUARD_ATOM, GUARD_CONSTANT, GUARD_NOT, GUARD_AND, GUARD_OR, GUARD_EQUIVALENT };
/* In this order, a conjunction is a minimum. An atom is unknown where its evaluation fails. */
enum { TRUTH_FALSE, TRUTH_UNKNOWN, TRUTH_TRUE };

typedef struct {
    uint32_t operation, left, right;
} guard_step_t;

typedef struct {
    uint32_t guard; /* the step that gives its value */
    int32_t target; /* negative if the edge violates the property at once */
} buchi_edge_t;

/* How the pairs with some state of the automaton are searched. */
enum { BREADTH_FIRST, DEPTH_FIRST, DEPTH_FIRST_NESTED };

typedef struct {
    const guard_step_t *steps;
    const buchi_edge_t *edges;
    uint32_t step_count, edge_count;
    uint32_t component; /* strongly connected */
    uint8_t order;
    bool accepting;
} buchi_state_t;

typedef struct {
    const buchi_state_t *states;
    uint32_t initial, most_steps, most_edges;
    /* For weak fairness, a row for each move: so many words with a bit for each component of the model that takes
     * part, as many for those that it makes enabled, and one that says whether it never ends. Else 0 words. */
    const uint64_t *participants;
    uint32_t participant_words;
} buchi_t;

enum { MOST_BUCHI_STATES = 65536, MOST_PARTICIPANT_WORDS = 1023 };
/* The move of a run that stays in its last state. */
enum { STAYING_MOVE = -1 };

typedef struct cycles_t cycles_t;

/* Null where memory is short. `buchi` must outlast the search. With a seed other than 0, the order is random. */
cycles_t *hive_cycles_new(const buchi_t *buchi, const char *initial, size_t threads, size_t grain, uint64_t seed);
void hive_cycles_free(engine_t *engine, cycles_t *search);
/* Goes on for about `most` expansions by each thread. DONE means that no run is accepted. */
int hive_cycles_search(engine_t *engine, cycles_t *search, size_t most);
/* The number of a fault that kept the search from following some transition, or 0. */
uint32_t hive_cycles_fault(const cycles_t *search);

/* These give the length of a path, and write its pairs unless `path` is null. */

/* After FOUND: a cycle through an accepting pair, with its first pair again at the end. Or just the pair from which an
 * edge violates the property at once. */
size_t hive_cycles_finding(const cycles_t *search, uint32_t *path);
/* The path from the initial pair on which the search first came to `pair`. */
size_t hive_cycles_origin(const cycles_t *search, uint32_t pair, uint32_t *path);

/* Once the finding is read: prepares a breadth-first search from `start` for any of the goals. */
int hive_cycles_aim(engine_t *engine, cycles_t *search, uint32_t start, const uint32_t *goals, size_t count);
/* FOUND if it gets to a goal, in one step or more, within `most` expansions in all; else DONE. */
int hive_cycles_approach(engine_t *engine, cycles_t *search, size_t most);
/* The position of the last of `pairs` that it got to, or `count` if there is none. */
size_t hive_cycles_last_approached(const cycles_t *search, const uint32_t *pairs, size_t count);
/* A shortest path to the goal that it found, or else to `pair`. */
size_t hive_cycles_shortcut(const cycles_t *search, uint32_t pair, uint32_t *path);

void hive_cycles_state(const cycles_t *search, uint32_t pair, char *state);
bool hive_cycles_accepts(const cycles_t *search, uint32_t pair);
/* FOUND, with a move that leads from one pair to the other, or DONE if there is none. */
int hive_cycles_move(engine_t *engine, cycles_t *search, uint32_t source, uint32_t target, int64_t *move);
/* As model_atom: TRUTH_FALSE, TRUTH_UNKNOWN or TRUTH_TRUE. */
int hive_atom(engine_t *engine, const char *state, uint32_t atom);

/* The first bits of a letter: a run may take the edge; a transition of its state fails; under fairness, the move
 * never ends. */
enum { LETTER_STEP, LETTER_FAULT, LETTER_ENDLESS, LETTER_ATOMS };

typedef struct {
    const uint32_t *atoms;
    size_t atom_count, bytes;
    /* For weak fairness, three letters for each move: the components that it makes enabled, those that it passes over if
     * they are, and its own flags. Else null. */
    const uint8_t *rows;
} spelling_t;

/* Writes a letter for each edge. Gives the number of some fault in a transition or an atom, or 0. */
uint32_t hive_cycles_letters(engine_t *engine, const set_t *set, const edges_t *edges, const spelling_t *spelling,
                             uint8_t *letters);
