/* The cycle proviso for a loop of local steps, as a function of the state alone.
 *
 * Give each state of the process a key: a hash of what only it changes. It may go first from a state unless that has the
 * highest key of a cycle. So every cycle has a state in which all processes move, and a loop that ends has none.
 *
 * To tell, follow the process alone, and stop wherever it meets a higher key or leaves its local steps. Keys come in
 * random order, so that takes ln n rounds on average in a loop of n. If runs are kept, no path may come back to the
 * key that it began with. Else it is enough that one path gets out, since the others then move at some point.
 */

#include "watched.h"

/* A search that has not ended by then counts as one that came back. */
#define MOST_LOOKED_AT 16384

static uint64_t key_of(const mover_t *mover, const state_t *state) {
    uint64_t key = 0;
    for (const key_part_t *part = key_parts + mover->first_key_part; part->mask; part++)
        key = hash_mix(key + (state->w[part->word] & part->mask) + 1);
    return key;
}

/* Leaves the steps of one process in the sink, and says whether it goes on locally by them. */
static bool steps_alone(uint32_t process, const state_t *state, sink_t *sink, step_t *outer) {
    step_t step = {state, outer->supplies, NO_MOVE};
    sink->count = sink->fault = 0;
    if (!sink_reserve(sink, MOST_SUCCESSORS + 1)) return outer->lacks_memory = true, false;
    sink->count = steps_of(process, state, sink->states, sink, 0, &step);
    outer->lacks_memory |= finish_steps(sink, 0, &step) != MODEL_OK;
    if (!outer->wanted) outer->wanted = step.wanted;
    if (!outer->limit) outer->limit = step.limit;
    return sink->count && !sink->fault && !step.is_endless && step_is_sound(outer);
}

static __attribute__((noinline)) bool escapes_its_cycle(uint32_t process, const state_t *s, step_t *step) {
    const mover_t *mover = &movers[process];
    const uint64_t own = key_of(mover, s);
    sink_t sink = {0};
    watched_t seen = {0};
    bool gets_out = false, comes_back = false;
    step->lacks_memory |= !watched_add(&seen, &(fork_t){*s});
    for (size_t i = 0; i < seen.index.count && !(KEEPS_RUNS ? comes_back : gets_out) && step_is_sound(step); i++) {
        if (i == MOST_LOOKED_AT) {
            comes_back = true;
            break;
        }
        const state_t here = seen.items[i].state;
        if (!steps_alone(process, &here, &sink, step)) {
            gets_out = true;
            continue;
        }
        for (const state_t *next = sink.states; next < sink.states + sink.count && !step->lacks_memory; next++) {
            const uint32_t test = standing_of(mover, next)->test;
            const uint64_t key = test == LOOKS_AHEAD ? key_of(mover, next) : 0;
            if (test == LOOKS_AHEAD ? key > own : test != ALWAYS_GOES)
                gets_out = true;
            else if (test == LOOKS_AHEAD && key == own && KEEPS_RUNS)
                comes_back = true;
            else
                step->lacks_memory |= !watched_add(&seen, &(fork_t){*next});
        }
    }
    watched_free(&seen);
    free(sink.states);
    free(sink.moves);
    return KEEPS_RUNS ? !comes_back : gets_out;
}
