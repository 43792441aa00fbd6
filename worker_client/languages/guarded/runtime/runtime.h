/* What generated code calls. A failing operation sets *fault, and yields a harmless value. */

/* The number of the fault that a store outside a variable's computed range raises. */
#define FAULT_RANGE 1

/* For positions that have no side effects. These are macros since they are many, and quicker to compile so. */
#define GET(state, position, bits, low) \
    ((int32_t)((state)->w[(position) >> 6] >> ((position) & 63) & ((1ull << (bits)) - 1)) + (low))
/* `stored` must fit. */
#define PUT(state, position, bits, stored) \
    ((state)->w[(position) >> 6] = \
         ((state)->w[(position) >> 6] & ~(((1ull << (bits)) - 1) << ((position) & 63))) | (uint64_t)(stored) << ((position) & 63))

INLINE int32_t field_get(const state_t *state, uint32_t position, uint32_t bits, int32_t low) {
    return GET(state, position, bits, low);
}

INLINE void field_set(state_t *state, uint32_t position, uint32_t bits, int32_t low, int32_t value, uint32_t *fault) {
    uint64_t mask = (1ull << bits) - 1, stored = (uint32_t)(value - low);
    if (UNLIKELY(stored > mask) && !*fault) *fault = FAULT_RANGE;
    PUT(state, position, bits, stored & mask);
}

/* The position of an element. Where the array lies in one word, the compiler is told so. */
INLINE uint32_t element(uint32_t start, uint32_t bits, uint32_t length, uint32_t index) {
    if (start % 64 + length * bits <= 64) return (start & ~63u) | ((start + index * bits) & 63);
    uint32_t per_word = 64 / bits;
    index += start % 64 / bits;
    return (start & ~63u) + index / per_word * 64 + index % per_word * bits;
}

INLINE uint32_t checked_index(int32_t index, uint32_t length, uint32_t *fault, uint32_t number) {
    if (!UNLIKELY((uint32_t)index >= length)) return index;
    if (!*fault) *fault = number;
    return 0;
}

INLINE int32_t checked_divisor(int32_t divisor, uint32_t *fault, uint32_t number) {
    if (!UNLIKELY(!divisor)) return divisor;
    if (!*fault) *fault = number;
    return 1;
}

/* Into the range from `low` that has `mask` + 1 values, a power of two. */
INLINE int32_t wrapped(int32_t value, int32_t low, uint32_t mask) { return (int32_t)((value - low) & mask) + low; }

/* The least integer over -1 traps in hardware. */
INLINE int32_t quotient(int32_t a, int32_t b) { return b == -1 ? -a : a / b; }
INLINE int32_t remainder_of(int32_t a, int32_t b) { return b == -1 ? 0 : a % b; }

INLINE void note_failure(sink_t *sink, uint32_t fault) { sink_list_fault(sink, sink->fault = fault); }

/* Ends a transition whose target stands at position `count` of the sink. Returns the new count. */
INLINE size_t emit(sink_t *sink, size_t count, uint32_t move, uint32_t fault) {
    if (UNLIKELY(fault)) return note_failure(sink, fault), count;
    sink->moves[count] = move;
    return count + 1;
}

/* A failure is never hidden by a broken assertion, since it leaves runs unexplored. */
INLINE void note_broken(sink_t *sink, uint32_t assertion) {
    if (!sink->fault) sink->fault = assertion | FAULT_PASSED;
    sink_list_fault(sink, assertion);
}

/* Puts back a fault that was taken out of the sink to see whether some transitions have one of their own. */
INLINE void restore_fault(sink_t *sink, uint32_t earlier) {
    if (UNLIKELY(earlier) && (!sink->fault || !(earlier & FAULT_PASSED))) sink->fault = earlier;
}

/* Whether a guard lets its transition go on. One that fails does not, and is reported. */
INLINE bool passes(sink_t *sink, int32_t value, const uint32_t *fault) {
    if (UNLIKELY(*fault)) return note_failure(sink, *fault), false;
    return value;
}

/* While a step is under way, the bits of its move from here on hold the number, from 1, of the process in control. */
#define HOLDER_SHIFT 22
#define MOVE_MASK ((1u << HOLDER_SHIFT) - 1)
#define NO_MOVE MOVE_MASK

#include "hive_answers.h"
#include "supplies.h"

/* What the steps from one state share. */
typedef struct {
    const state_t *source;
    const supplies_t *supplies;
    uint32_t move;  /* of the step that is going on, or NO_MOVE at its start */
    uint32_t limit; /* the number of a limit that was met */
    uint64_t wanted; /* a pair that `joins` lacks */
    bool timeout, is_endless, lacks_memory;
} step_t;

/* For coverage: a statement runs. Threads only read the mark once it is set, so it stays in their caches. */
INLINE void mark_site(const step_t *step, uint32_t site) {
    uint8_t *mark = &step->supplies->marks[site];
    if (UNLIKELY(!__atomic_load_n(mark, __ATOMIC_RELAXED))) __atomic_store_n(mark, 1, __ATOMIC_RELAXED);
}

/* False if the successors will have to be asked for again. */
INLINE bool step_is_sound(const step_t *step) { return !step->wanted && !step->limit && !step->lacks_memory; }

/* The move of a step that comes to a transition which is no event. */
INLINE uint32_t move_or(const step_t *step, uint32_t move) { return step->move == NO_MOVE ? move : step->move; }

/* The move of a step that comes to an event. The holder is that of `event`. */
static inline uint32_t joined(step_t *step, uint32_t move, uint32_t event) {
    if (move == NO_MOVE) return event;
    uint64_t pair = (uint64_t)(move + 1) << 32 | (event & MOVE_MASK);
    if (!hive_answers_find(&step->supplies->joins, pair, &move) && !step->wanted) step->wanted = pair;
    return move | (event & ~MOVE_MASK);
}

/* The move of a step that turns out never to end. That is an event, with a number that no move has. */
static inline uint32_t endless(step_t *step, uint32_t move) {
    step->is_endless = true;
    return joined(step, move & MOVE_MASK, NO_MOVE);
}

/* Brent's way to find a cycle, for a loop that leaves no choice: compare with one state, renewed ever more seldom. */
typedef struct {
    state_t state;
    uint32_t at;
} lap_t;

#define TURNS_UNWATCHED 64

static __attribute__((noinline)) bool goes_round(lap_t *lap, const state_t *state, uint32_t at, uint64_t turns) {
    if (turns & (turns - 1)) return at == lap->at && !memcmp(state, &lap->state, sizeof *state);
    *lap = (lap_t){*state, at};
    return false;
}
