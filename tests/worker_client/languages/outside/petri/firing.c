/* The model seam for a net. arcs[t][0] has the tokens that transition t takes, and arcs[t][1] those that it gives. */

INLINE int model_successors(void *tables, const state_t *state, sink_t *sink) {
    for (uint32_t move = 0; move < sizeof arcs / sizeof *arcs; move++) {
        state_t next = *state;
        uint8_t *tokens = (uint8_t *)&next;
        bool is_enabled = true;
        uint32_t overflow = 0;
        for (size_t place = 0; place < STATE_BYTES; place++) {
            int left = tokens[place] - arcs[move][0][place];
            is_enabled &= left >= 0;
            if (left + arcs[move][1][place] > UINT8_MAX) overflow = place + 1;
            tokens[place] = left + arcs[move][1][place];
        }
        if (!is_enabled) continue;
        if (overflow) {
            sink->fault = overflow;
            continue;
        }
        if (!sink_reserve(sink, 1)) return MODEL_NO_MEMORY;
        sink->states[sink->count] = next;
        sink->moves[sink->count++] = move;
    }
    return MODEL_OK;
}

INLINE uint32_t model_check(void *tables, const state_t *state) { return 0; }
INLINE bool model_terminated(void *tables, const state_t *state) { return false; }
