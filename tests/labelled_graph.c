/* The native half of tests/labelled_graph.py. A state has its number at both ends, to give wide keys work. */

#include "labelled_graph.h"

#define MODEL_ATOMS

INLINE const labelled_state_t *labelled(void *tables, const state_t *state) {
    return &((labelled_graph_t *)tables)->states[state->w[0] & 0xffffff];
}

INLINE int model_successors(void *tables, const state_t *state, sink_t *sink) {
    labelled_graph_t *graph = tables;
    const labelled_state_t *source = labelled(tables, state);
    if (source->batch > graph->batches_supplied) return MODEL_MISSING;
    if (!sink_reserve(sink, source->count)) return MODEL_NO_MEMORY;
    sink->fault = source->fails;
    for (uint32_t i = source->first; i < source->first + source->count; i++) {
        state_t target = {{graph->targets[i]}};
        if (STATE_BYTES >= 6) memcpy((char *)&target + STATE_BYTES - 3, &graph->targets[i], 3);
        sink->states[sink->count] = target;
        sink->moves[sink->count++] = graph->moves[i];
    }
    return MODEL_OK;
}

INLINE uint32_t model_atom(void *tables, const state_t *state, uint32_t atom) {
    return labelled(tables, state)->atoms >> 2 * atom & 3;
}

INLINE uint32_t model_check(void *tables, const state_t *state) { return 0; }

INLINE bool model_terminated(void *tables, const state_t *state) { return false; }
