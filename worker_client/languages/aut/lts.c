/* The successors of an explicit LTS, whose state is its number. A fault's number is its mark. */

#include "lts.h"

INLINE uint32_t number_at(const uint8_t *numbers, size_t width, size_t index) {
    if (width == 1) return numbers[index];
    return width == 2 ? ((const uint16_t *)numbers)[index] : ((const uint32_t *)numbers)[index];
}

/* The rest of the word may hold an observer's state. */
INLINE uint32_t number_of(const state_t *state) { return (uint32_t)state->w[0]; }

INLINE uint8_t mark_of(const lts_t *lts, const state_t *state) { return lts->marks ? lts->marks[number_of(state)] : 0; }

uint32_t lts_move(const lts_t *lts, size_t transition) { return number_at(lts->moves, lts->move_bytes, transition); }

INLINE int model_successors(void *tables, const state_t *state, sink_t *sink) {
    const lts_t *lts = tables;
    uint32_t first = lts->first[number_of(state)], end = lts->first[number_of(state) + 1];
    if (!sink_reserve(sink, end - first)) return MODEL_NO_MEMORY;
    for (uint32_t i = first; i < end; i++) {
        sink->states[sink->count].w[0] = lts->targets[i];
        sink->moves[sink->count++] = number_at(lts->moves, lts->move_bytes, i);
    }
    for (uint32_t i = first; lts->ran && i < end; i++) {
        uint8_t *ran = &lts->ran[number_at(lts->moves, lts->move_bytes, i)];
        if (!__atomic_load_n(ran, __ATOMIC_RELAXED)) __atomic_store_n(ran, 1, __ATOMIC_RELAXED);
    }
    sink->fault = mark_of(lts, state) & LTS_ERROR;
    return MODEL_OK;
}

INLINE uint32_t model_check(void *tables, const state_t *state) { return mark_of(tables, state) & LTS_ASSERTION; }
INLINE bool model_terminated(void *tables, const state_t *state) { return mark_of(tables, state) & LTS_TERMINATED; }
