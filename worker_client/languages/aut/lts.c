/* The successors of an explicit LTS, whose state is its number. */

#include "lts.h"

INLINE int model_successors(void *tables, const state_t *state, sink_t *sink) {
    const lts_t *lts = tables;
    uint32_t first = lts->first[state->w[0]], end = lts->first[state->w[0] + 1];
    if (!sink_reserve(sink, end - first)) return MODEL_NO_MEMORY;
    for (uint32_t i = first; i < end; i++) {
        sink->states[sink->count].w[0] = lts->targets[i];
        sink->moves[sink->count++] = lts->moves[i];
    }
    return MODEL_OK;
}

INLINE uint32_t model_check(void *tables, const state_t *state) { return 0; }
INLINE bool model_terminated(void *tables, const state_t *state) { return false; }
