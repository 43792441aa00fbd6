/* What the code generated for a DVE model calls. A failing operation sets *fault, and yields a harmless value. */

/* The number of the fault that a store outside a variable's computed range raises. */
#define FAULT_RANGE 1

INLINE int32_t field_get(const state_t *state, uint32_t position, uint32_t bits, int32_t low) {
    return (int32_t)(state->w[position / 64] >> position % 64 & ((1u << bits) - 1)) + low;
}

INLINE void field_set(state_t *state, uint32_t position, uint32_t bits, int32_t low, int32_t value, uint32_t *fault) {
    uint64_t mask = (1u << bits) - 1, stored = (uint32_t)(value - low);
    if (UNLIKELY(stored > mask) && !*fault) *fault = FAULT_RANGE;
    state->w[position / 64] = (state->w[position / 64] & ~(mask << position % 64)) | (stored & mask) << position % 64;
}

/* The position of an element. Where the array lies in one word, the compiler is told so. */
INLINE uint32_t element(uint32_t start, uint32_t bits, uint32_t length, uint32_t index) {
    uint32_t per_word = 64 / bits;
    if (start % 64 + length * bits <= 64) return (start & ~63u) | ((start + index * bits) & 63);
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

/* The least integer over -1 traps in hardware. */
INLINE int32_t quotient(int32_t a, int32_t b) { return b == -1 ? -a : a / b; }
INLINE int32_t remainder_of(int32_t a, int32_t b) { return b == -1 ? 0 : a % b; }

/* Ends a transition whose target stands at position `count` of the sink. Returns the new count. */
INLINE size_t emit(sink_t *sink, size_t count, uint32_t move, uint32_t fault) {
    if (UNLIKELY(fault)) return sink->fault = fault, count;
    sink->moves[count] = move;
    return count + 1;
}

/* Whether a guard lets its transition go on. One that fails does not, and is reported. */
INLINE bool passes(sink_t *sink, int32_t value, const uint32_t *fault) {
    if (UNLIKELY(*fault)) return sink->fault = *fault, false;
    return value;
}

INLINE bool model_terminated(void *tables, const state_t *state) { return false; }
