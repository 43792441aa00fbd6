/* Keeps the first state that shows each violation, and lets the search go on. Threads may do so side by side. */

/* As keys, beside the numbers of faults. */
#define KEY_OF_DEADLOCK (FAULT_PASSED | 1)
#define KEY_OF_ACTION (FAULT_PASSED | 2)

/* Whoever takes a key's place copies the state. Python reads that only once the threads have stopped. */
static void list_state(engine_t *engine, uint32_t key, const state_t *state) {
    listing_t *listing = engine->listing;
    for (size_t place = 0; place < MOST_LISTED; place++) {
        uint32_t seen = __atomic_load_n(&listing->keys[place], __ATOMIC_RELAXED);
        if (!seen && __atomic_compare_exchange_n(&listing->keys[place], &seen, key, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
            memcpy(listing->states + place * STATE_BYTES, state, STATE_BYTES);
            engine->has_listed = true;
            return;
        }
        if (seen == key) return;
    }
}

/* For a state whose expansion is in the sink. */
static __attribute__((noinline)) void list_violations(engine_t *engine, const sink_t *sink, const state_t *state,
                                                      uint32_t check, bool is_deadlock) {
    if (check) list_state(engine, check, state);
    if (sink->fault) list_state(engine, sink->fault & ~FAULT_PASSED, state);
    if (sink->faults && sink->faults[0])
        for (size_t slot = 1; slot < FAULT_SLOTS; slot++)
            if (UNLIKELY(sink->faults[slot])) list_state(engine, sink->faults[slot], state);
    if (is_deadlock && engine->listing->has_deadlocks) list_state(engine, KEY_OF_DEADLOCK, state);
    for (size_t i = 0; engine->listed_moves && i < sink->count; i++)
        if (engine->listed_moves[sink->moves[i]]) list_state(engine, KEY_OF_ACTION, state);
}
