/* What Python calls. cffi reads this file too, so it has no preprocessor lines.
 *
 * A state's edges are its transitions and then one on which it stays, so those of state s start at first[s] + s. Each
 * edge has a letter, with a bit for each atom. A set of literals is `words` words for the bits that are set, and as many
 * for those that are clear. Bit 0 is set on every edge that a run may take.
 */

/* An edge of the automaton, for the letters that have all literals of a set. */
typedef struct {
    uint32_t target;
    const uint64_t *literals;
} arc_t;

typedef struct {
    const uint32_t *first, *targets;
    size_t states; /* those whose transitions are known; state 0 is the root, which leads to the initial ones */
    const uint8_t *letters; /* with eight bytes to spare */
    size_t letter_bytes, words;

    uint32_t automaton_states, initial;
    const uint32_t *first_arcs;
    const arc_t *arcs;
    const bool *is_accepting;

    /* Of each: the set of its requests, and that of its responses. */
    const uint64_t *conditions;
    size_t condition_count;
} question_t;

typedef struct fair_search fair_search_t;

enum { NO_RUN, RUN_FOUND, RUN_PAUSED, RUN_LACKS_MEMORY };

/* It borrows the question. Null where memory is short. */
fair_search_t *fair_search_new(const question_t *question);
void fair_search_free(fair_search_t *search);
/* Goes on for about so many edges. */
int fair_search_run(fair_search_t *search, size_t most);
/* After RUN_FOUND: the edges of a lasso from the root, and how many of them come before its loop. Null where memory is
 * short. It lasts as long as the search. */
const uint64_t *fair_search_lasso(fair_search_t *search, size_t *length, size_t *loop_start);
