/* What Python calls in observer.c. cffi reads this file too, so it has no preprocessor lines. */

enum { OBSERVER_BYTES = 3, IDLE_STAGE = 0, MOST_QUESTIONS = 1024 };

/* In each state of the model, the observer goes from stage to stage until it reaches one that follows the moves. */
enum { STAGE_FOLLOWS, STAGE_READS_ATOMS, STAGE_TESTS_MOVES };

/* What is read of the atoms has two bits for each, and then one for a state with no successors. */
enum { ATOMS_PER_STAGE = 15, READ_TRUE = 1, READ_FAILED = 2, READ_STUCK = 1 << 30 };

/* A stage that tests moves has one bit for each test. It asks for those of one move with OF_ONE_MOVE set. */
enum { TESTS_PER_STAGE = 30, OF_ONE_MOVE = 1 << 30 };

/* What a stage is asked first, in a state in which a transition fails. No other question has this number. */
enum { TRANSITION_FAILS = 0x7fffffff };

/* A stage that follows answers a move with a stage, or with SEVERAL_STAGES plus a place in `branches`. */
enum { SEVERAL_STAGES = 1 << 30 };

/* It is also asked about each fault of a transition, with OF_A_FAULT set. Any answer lets the search go on. */
enum { OF_A_FAULT = 1 << 30 };

typedef struct {
    uint32_t kind;
    uint32_t objection; /* of a stage that follows: a number from 1, or 0 */
    uint32_t atom_count;
    const uint32_t *atoms;
    uint64_t digest[2]; /* of a stage that can be part of a state */
} stage_t;

typedef struct {
    uint32_t stage, input;
} observer_question_t;

typedef struct {
    void *model;        /* the model's own tables */
    size_t model_bytes; /* the observer's stage follows these in a state */
    const stage_t *stages;
    const uint32_t *branches; /* lists of stages, each after its length */
    hive_answers_t answers;
    /* What was missing. There may have been more questions than there is room for, and those are asked again. */
    bool model_lacks;
    uint32_t question_count;
    observer_question_t questions[MOST_QUESTIONS];
} observer_t;

/* Gives false if memory runs out. */
bool observer_answer(observer_t *observer, uint32_t stage, uint32_t input, uint32_t answer);
void observer_close(observer_t *observer);

/* Takes states apart into the model's own, and places in the list `distinct` of their stages. Gives that list's length.
 * `place_of` has a zero for each stage. */
size_t observer_split(const observer_t *observer, const char *states, size_t count, char *own, uint32_t *places,
                      uint32_t *distinct, uint32_t *place_of);
/* The reverse. Gives false if a place is not in the list. */
bool observer_join(const observer_t *observer, const char *own, const uint32_t *places, size_t count,
                   const uint32_t *distinct, size_t distinct_count, char *states);
