/* The successors of a state, from the generated functions:
 *
 *   start_steps    the first transition, or rendezvous, of every step
 *   start_alone    those of one process that may go first, if REDUCES and there is one
 *   steps_of       those of one process, such as the one in control
 *   check_state    the first assertion or invariant that a state breaks; given a sink, it lists them all there
 *
 * Each goes on in place while it has no choice. A step that comes to a choice is left in the sink with a holder in
 * its move, and `finish_steps` follows it from there.
 */

#include "forks.h"

/* Asks Python for what the steps lacked. Whichever thread writes last is served, and the others ask again. */
INLINE int step_status(supplies_t *supplies, const step_t *step, int status) {
    if (!UNLIKELY(step->wanted | step->limit)) return status;
    if (step->wanted)
        __atomic_store_n(&supplies->wanted, step->wanted, __ATOMIC_RELAXED);
    else
        __atomic_store_n(&supplies->limit, step->limit, __ATOMIC_RELAXED);
    return MODEL_MISSING;
}

INLINE uint32_t model_check(void *tables, const state_t *s) { return check_state(s, NULL); }

INLINE int model_successors(void *tables, const state_t *s, sink_t *sink) {
    if (UNLIKELY(sink->faults)) check_state(s, sink);
    if (!sink_reserve(sink, MOST_SUCCESSORS + 1)) return MODEL_NO_MEMORY;
    step_t step = {s, tables, NO_MOVE};
    const size_t first = sink->count;
#if REDUCES
    sink->count = start_alone(s, sink->states, sink, first, &step);
    if (UNLIKELY(step.lacks_memory)) return MODEL_NO_MEMORY;
    if (sink->count > first) {
        int status = step_status(tables, &step, finish_steps(sink, first, &step));
        /* A step that fails or never ends leads nowhere, so the other processes cannot wait for it. */
        if (status != MODEL_OK || !UNLIKELY(sink->fault | step.is_endless)) return status;
    }
    sink->fault = 0;
#endif
    for (;;) {
        sink->count = start_steps(s, sink->states, sink, first, &step);
        if (!READS_TIMEOUT || step.timeout || sink->count > first || sink->fault) break;
        step.timeout = true;
    }
    step.timeout = false;
    int status = finish_steps(sink, first, &step);
    return NEEDS_SUPPLIES ? step_status(tables, &step, status) : status;
}
