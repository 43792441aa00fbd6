/* What Python calls. cffi reads this file too, so it has no preprocessor lines. */

/* Atoms have the first three kinds. Strings that a run makes, and wide integers, are objects. */
enum { KIND_BOOLEAN, KIND_STRING, KIND_NAME, KIND_INTEGER, KIND_SET, KIND_FUNCTION, KIND_ROW, KIND_LABEL };

/* A set's items are in order. A function's are its domain and then its values. A string's are its characters. */
typedef struct {
    uint64_t digest[2];
    uint32_t size;
    uint16_t depth; /* or the most that it can say */
    uint8_t kind;
    uint8_t counts_from_one : 1; /* a set 1..n, or a function on one */
    uint8_t has_names : 1;
    value_t items[];
} object_t;

/* The operations of expressions.py. */
enum {
    OP_CONSTANT, OP_READ, OP_IS_SET, OP_LAZY, OP_LET, OP_BIND, OP_CALL, OP_MEMO, OP_RAISE, OP_OTHERWISE,
    OP_IF, OP_AND, OP_OR, OP_OR_ALL, OP_NOT, OP_EQUAL, OP_HAS_KIND, OP_IS_SEQUENCE,
    OP_INTEGER, OP_LESS, OP_AT_MOST, OP_ADD, OP_SUBTRACT, OP_MULTIPLY, OP_DIVIDE, OP_MODULO, OP_POWER, OP_BIT_AND,
    OP_SET, OP_RANGE, OP_MEMBER, OP_INSERT, OP_UNION, OP_INTERSECTION, OP_DIFFERENCE, OP_SUBSET, OP_FLATTEN,
    OP_POWERSET, OP_PRODUCT, OP_CARDINALITY, OP_LISTED, OP_SIFT,
    OP_FORALL, OP_EXISTS, OP_EXISTS_ALL, OP_CHOOSE, OP_FILTER, OP_IMAGE, OP_GATHER, OP_FUNCTION, OP_FOLD, OP_SELECT,
    OP_TUPLE, OP_BUILD, OP_APPLY, OP_FIELD, OP_DOMAIN, OP_EXCEPT, OP_UPDATES, OP_MERGE,
    OP_LENGTH, OP_APPEND, OP_CONCATENATE, OP_SLICE, OP_HEAD, OP_TAIL, OP_SPELLED, OP_LABEL, OP_POSSIBLE,
    OP_TEST, OP_ASSIGN, OP_KEEP, OP_ANY, OP_SWITCH, OP_EACH, OP_WHEN, OP_WITH_LET, OP_WITH_BOUND, OP_ENTER, OP_RETURN,
    OP_SUCCEED, OP_EMIT, OP_RECALL,
    /* Those on terms. */
    OP_ASK, OP_TERM, OP_HEAD_OF, OP_HAS_HEAD, OP_PART, OP_IDENTICAL, OP_ARE_REGULAR,
    OP_TERM_EQUAL, OP_TERM_NOT, OP_TERM_IF, OP_TERM_AND, OP_TERM_OR,
    OP_TERM_ADD, OP_TERM_SUBTRACT, OP_TERM_MULTIPLY, OP_TERM_DIVIDE, OP_TERM_MODULO, OP_TERM_LESS, OP_TERM_AT_MOST,
    OP_TERM_LEAST, OP_TERM_GREATEST, OP_TERM_NARROWED,
    OP_HAS_ELEMENTS, OP_DROP, OP_JOIN, OP_LIST_LENGTH, OP_LIST_HEAD, OP_LIST_LAST, OP_LIST_TAIL, OP_LIST_FRONT,
    OP_LIST_ELEMENT, OP_LIST_CONTAINS, OP_LIST_INDEX, OP_ELEMENTS,
    OP_INVOKE, OP_DELAY, OP_FORCE, OP_MATCH, OP_FIRST, OP_AGAIN, OP_LOOP, OP_SOME, OP_OVERRULING,
    OP_TERM_APPLY, OP_TERM_UPDATE, OP_TERM_MEMBER, OP_TERM_SIZE, OP_PICK, OP_BAG_OF_ONE, OP_BAG_COUNT, OP_BAGS,
    OP_POINT, OP_OFFER, OP_ROUNDS, OP_COUNT_UP, OP_SOLUTIONS, OPERATIONS
};

/* The numbers of the heads that the machine knows. A language has those from FIRST_HEAD on. */
enum { HEAD_NOTHING, HEAD_LONG, HEAD_SET, HEAD_BAG, HEAD_TABLE, HEAD_CONSTANT, HEAD_CONS, FIRST_HEAD };
enum { BAGS_SUM, BAGS_LEAST, BAGS_DIFFERENCE };
/* The first item of a question says what it asks. Python numbers the others. */
enum { ABOUT_A_PROCESS };

enum {
    FAILED_NOT, FAILED_BOOLEAN, FAILED_INTEGER, FAILED_SET, FAILED_FUNCTION, FAILED_SEQUENCE, FAILED_COMPARISON,
    FAILED_DOMAIN, FAILED_EMPTY, FAILED_SLICE, FAILED_OVERFLOW, FAILED_OPERAND, FAILED_CHOICE, FAILED_UNSET,
    FAILED_INCOMPLETE, FAILED_RAISED,
    /* No expression catches those from here on. */
    FAILED_TOO_MANY, FAILED_RECURSION, FAILED_NESTING,
    /* These are no fault of the model. */
    FAILED_UNANSWERED, FAILED_INTERRUPTED, FAILED_MEMORY
};

/* The steps of a key, as in keys.py. */
enum { AT_CONSTANT, AT_VARIABLE, TO_DOMAIN, TO_LENGTH, TO_SIFTED };

enum { MOST_ELEMENTS = 33554432, MOST_NESTING = 200, MOST_CALLS = 10000, MOST_NAMES = 64, MOST_KEYS = 14 };

typedef struct {
    uint32_t cause, node;
    value_t values[3];
} failure_t;

/* A state is a row: its variables, then the parts of its view that are no variables, and last a mark. A row with any
 * other mark than the first has no steps, but for the root's, which lead to the initial states. From MARK_BROKEN on,
 * the mark says which check the step to this state has broken. */
enum { MARK_PLAIN, MARK_ROOT, MARK_OUTSIDE, MARK_BROKEN };

enum { OF_STATE, OF_STEP, OF_START };

/* `node` is about the source row, or about the source and the target, or about an initial state as the target. */
typedef struct {
    uint32_t node, scope;
    bool is_active;
    bool is_own; /* whether it fails as the model's own fault, and not as an objection */
} check_t;

/* It is false, with no evaluation, where the earlier atom `needs` is; that counts from 1. */
typedef struct {
    uint32_t node, needs;
    bool is_of_step;
} atom_t;

typedef struct {
    const uint32_t *numbers;
    uint32_t count;
} numbers_t;

/* Python fills this in. Nodes go by their numbers, from 1; 0 is none. */
typedef struct {
    uint32_t variables, width;
    /* The slots of the three rows follow each other from 1: the source, the one under way, and the target. */
    numbers_t source_cells, target_cells;
    uint32_t start, constraint, step_constraint;
    numbers_t steps;
    check_t *checks;
    uint32_t check_count;
    numbers_t view_nodes, view_places; /* `view_places` are in the row. None means that there is no view. */
    /* Names that may be exchanged. Those of a class lie together. */
    numbers_t names, classes;
    /* If only some exchanges are allowed: each as the new place of every name. */
    numbers_t group;
    bool uses_view, uses_symmetry;
    size_t cache_bytes; /* for all threads together */
    numbers_t packed;   /* for each place in a row: whether it has plain bits, and no value */

    /* A system of terms has only `width`, the two above, and what follows. */
    bool has_terms;
    uint32_t step_words, point_count, most_list_length, most_tail_calls, most_offers;
    numbers_t points;       /* by layout and point */
    numbers_t applications; /* by the number of a head: a call of its routine */
} system_t;

/* A machine starts with its seam. `may_go_on` is asked now and then, on any thread, with the bytes that are about to be
 * taken in one step. Null where memory is short. */
machine_t *machine_new(bool (*may_go_on)(size_t bytes));
void machine_free(machine_t *machine);
system_t *machine_system(machine_t *machine);
/* Call this after any change to the system, and after an interruption. */
void machine_reset(machine_t *machine);
/* Adds nodes, as linker.py writes them. */
bool machine_link(machine_t *machine, const uint32_t *words, size_t count, uint32_t slots, uint32_t sites);
/* The atoms' texts, by number, each ended by a 0. They are borrowed. */
bool machine_spell(machine_t *machine, const uint32_t *characters, size_t count);

const object_t *machine_object(const machine_t *machine, value_t value);
size_t machine_bytes(const machine_t *machine);
/* Past this, a slice of a search may use up the store's range of addresses. */
size_t machine_most_bytes(const machine_t *machine);
/* What the store may soon add in one step. */
size_t machine_bytes_to_come(const machine_t *machine);
bool machine_lacks_memory(const machine_t *machine);
/* Empties the store, which leaves no row valid but the root. */
bool machine_forget(machine_t *machine);

/* 0 if it fails. Either row may be null. */
value_t machine_evaluate(machine_t *machine, uint32_t node, const value_t *source, const value_t *target);
/* This thread's last: of an objection, or else of anything. */
const failure_t *machine_failure(machine_t *machine, bool of_objection);
/* The variables of the last state that this thread has expanded; null if there is none. */
const value_t *machine_last_row(machine_t *machine);
/* A question that has no answer yet, or 0. A label is one, and its move from 1 is the answer. The lowest bit is set
 * if the machine may do without. */
value_t machine_question(machine_t *machine);
void machine_answer(machine_t *machine, value_t question, uint32_t answer);
/* The question about one of the processes that the first thread has expanded, at ever wider gaps; or 0. */
value_t machine_sample(machine_t *machine);
/* A set's items may have any order, and a function's are pairs. `notes` more follow those that count. 0 if it fails. */
value_t machine_make(machine_t *machine, int kind, const value_t *items, size_t size, size_t notes);
/* By move: whether a step has had it. */
void machine_watch_moves(machine_t *machine, uint8_t *taken);
/* Puts the state that stands for this one in its place. */
bool machine_fold(machine_t *machine, value_t *row);
/* For each row, a letter for each of its steps and then one for staying. Bit 0 of a letter says that the row is plain,
 * and the others are the atoms. `first` is as in a graph. Gives the number of rows that it has got through. */
size_t machine_letters(machine_t *machine, const value_t *rows, size_t count, const uint32_t *first,
                       const atom_t *atoms, size_t atom_count, uint8_t *letters);

/* The results last until this thread's next call. Null for a lack of memory, or a block that is damaged. */
const value_t *machine_encode(machine_t *machine, const value_t *rows, size_t count, size_t *words);
const value_t *machine_decode(machine_t *machine, const value_t *block, size_t words, size_t *count);
