/* The native half of a model that a machine runs. `tables` is the machine. */

#include "machine_seam.h"

#define MODEL_OBSERVED
#define MODEL_CONSTRAINED
#define MODEL_DIGEST
#define MODEL_CUT_BITS

#define SEAM(tables) ((const seam_t *)(tables))
#define ROW(state) ((const value_t *)(state))

INLINE int model_successors(void *tables, const state_t *state, sink_t *sink) {
    expanded_t expanded;
    if (UNLIKELY(SEAM(tables)->expand(tables, ROW(state), &expanded) != EXPANDED)) return MODEL_MISSING;
    if (!sink_reserve(sink, expanded.count)) return MODEL_NO_MEMORY;
    const size_t width = STATE_BYTES / sizeof(value_t);
    for (const value_t *row = expanded.rows, *end = row + expanded.count * (width + 1); row < end; row += width + 1) {
        state_t *target = &sink->states[sink->count];
        state_clear_rest(target);
        for (size_t i = 0; i < STATE_WORDS; i++)
            target->w[i] = row[2 * i] | (2 * i + 1 < width ? (uint64_t)row[2 * i + 1] << 32 : 0);
        sink->moves[sink->count++] = row[width];
    }
    sink->fault = expanded.fault;
    sink->objection = expanded.objection;
    sink->cut = expanded.cut;
    return MODEL_OK;
}

INLINE uint32_t model_check(void *tables, const state_t *state) { return 0; }
INLINE bool model_terminated(void *tables, const state_t *state) { return SEAM(tables)->has_ended(tables, ROW(state)); }

INLINE void model_digest(void *tables, const state_t *state, const state_t *mask, uint64_t digest[2]) {
    SEAM(tables)->digest(tables, ROW(state), ROW(mask), digest);
}

INLINE uint64_t model_cut_bits(void *tables, const state_t *state, const state_t *mask) {
    return SEAM(tables)->cut_bits(tables, ROW(state), ROW(mask));
}
