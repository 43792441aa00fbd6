/* The engine's own state, and the one place that runs the model's successor code. */

typedef struct {
    engine_t shared; /* first, so that Python's pointer is a pointer to this */
    void *tables;
    sink_t sink;
    union {
        state_t everything; /* the mask of the whole state */
        kept_state_t kept_everything;
    };
    uint32_t fault_slots[FAULT_SLOTS];
} core_t;

/* The core of the calling thread, with what there is only one of. */
typedef struct {
    core_t core;
    struct team *team;
    uint8_t sketch[1 << SKETCH_BITS], sketch_sent[1 << SKETCH_BITS];
} main_core_t;

#define CORE(engine) ((core_t *)(engine))
#define MAIN_CORE(engine) ((main_core_t *)(engine))

static void sink_free(sink_t *sink) {
    free(sink->states);
    free(sink->moves);
}

/* Leaves the successors of `state` in the core's sink. Not inlined: the model's code is compiled once. */
static __attribute__((noinline)) int expand(core_t *core, const state_t *state) {
    core->sink.count = 0;
    core->sink.fault = 0;
    if (UNLIKELY(core->sink.faults) && core->fault_slots[0]) memset(core->fault_slots, 0, sizeof core->fault_slots);
    int status = model_successors(core->tables, state, &core->sink);
    return status == MODEL_OK ? DONE : status == MODEL_MISSING ? MISSING : FULL;
}

INLINE bool core_is_stuck(const core_t *core) { return UNLIKELY(!core->sink.count) && !core->sink.fault; }

/* Counts the expansion in the sink as part of a search, and says what it violates. */
INLINE int judge(core_t *core, const state_t *state) {
    engine_t *engine = &core->shared;
    const sink_t *sink = &core->sink;
    engine->expansions++;
    engine->searched++;
    engine->transitions += sink->count;
#ifdef MODEL_CONSTRAINED
    engine->cut_steps += sink->cut;
#endif
    bool deadlock = false;
    if (core_is_stuck(core)) {
        deadlock = !model_terminated(core->tables, state);
        engine->deadlocks += deadlock;
        engine->met_termination |= !deadlock;
    }
    uint32_t check = model_check(core->tables, state);
    if (UNLIKELY(engine->listing)) list_violations(engine, sink, state, check, deadlock);
#ifdef MODEL_OBSERVED
    if (UNLIKELY(sink->objection) && engine->watch_faults) return FOUND_OBJECTION;
    if (engine->only_objections) return NO_FINDING;
#endif
    if (UNLIKELY(check | sink->fault)) {
        engine->met_fault = true;
        if (engine->watch_faults) return check ? FOUND_CHECK : FOUND_ERROR;
    }
    if (deadlock && engine->watch_deadlocks) return FOUND_DEADLOCK;
    if (UNLIKELY(engine->forbidden))
        for (size_t i = 0; i < sink->count; i++)
            if (engine->forbidden[sink->moves[i]]) return FOUND_ACTION;
    return NO_FINDING;
}

/* Makes a thread's own core look for what the engine does. */
static void core_watch_as(core_t *core, const engine_t *engine) {
    engine_t *own = &core->shared;
    own->watch_faults = engine->watch_faults;
    own->watch_deadlocks = engine->watch_deadlocks;
    own->only_objections = engine->only_objections;
    own->forbidden = engine->forbidden;
    own->listing = engine->listing;
    own->listed_moves = engine->listed_moves;
    own->has_listed = false;
    core->sink.faults = engine->listing ? core->fault_slots : NULL;
}

size_t hive_engine_bytes(void) { return sizeof(main_core_t); }

engine_t *hive_open(void *memory, void *tables) {
    core_t *core = memory;
    core->tables = tables;
    memset(&core->everything, 0xff, STATE_BYTES);
    return &core->shared;
}

int hive_expand(engine_t *engine, const char *bytes, expansion_t *expansion) {
    core_t *core = CORE(engine);
    state_t state;
    state_import(&state, bytes);
    core->sink.faults = core->fault_slots;
    int status = expand(core, &state);
    core->sink.faults = NULL;
    if (status != DONE) return status;
    engine->expansions++;
    *expansion = (expansion_t){core->sink.count, model_check(core->tables, &state), core->sink.fault,
                               core->sink.objection, !core->sink.count && model_terminated(core->tables, &state),
                               core->fault_slots, core->fault_slots[0] ? FAULT_SLOTS : 0};
    return DONE;
}

uint32_t hive_successor(engine_t *engine, size_t index, char *state) {
    memcpy(state, &CORE(engine)->sink.states[index], STATE_BYTES);
    return CORE(engine)->sink.moves[index];
}

/* Scans backwards from *count. After FOUND, *count is the position of a state that has `target` as a successor. */
int hive_last_predecessor(engine_t *engine, const char *states, size_t *count, const char *bytes) {
    core_t *core = CORE(engine);
    state_t state, target;
    state_import(&target, bytes);
    while (*count) {
        state_import(&state, states + (*count - 1) * STATE_BYTES);
        int status = expand(core, &state);
        if (status != DONE) return status;
        engine->expansions++;
        --*count;
        for (size_t i = 0; i < core->sink.count; i++)
            if (!state_differs(&core->sink.states[i], &target, &core->everything)) return FOUND;
    }
    return DONE;
}
