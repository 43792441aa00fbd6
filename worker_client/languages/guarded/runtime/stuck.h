/* Tells an atom whether a state has no step, from the generated `has_step`, which stops at the first process with one. */

static bool is_stuck(void *tables, const state_t *s, bool despite_timeout, uint32_t *fault, uint32_t no_memory) {
    /* Wide states with many successors would not fit on a thread's stack. */
    const size_t room = MOST_SUCCESSORS + 1;
    state_t *states = malloc(room * (sizeof *states + sizeof(uint32_t)));
    if (UNLIKELY(!states)) return *fault = no_memory, false;
    sink_t sink = {states, (uint32_t *)(states + room), 0, room};
    step_t step = {s, tables, NO_MOVE};
    bool moves = has_step(s, states, &sink, 0, &step);
    if (!moves && READS_TIMEOUT && despite_timeout) {
        step.timeout = true;
        moves = has_step(s, states, &sink, 0, &step);
    }
    free(states);
    return !moves;
}
