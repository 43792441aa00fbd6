/* The product of the model and the automaton: which tags go with the successors of a state.
 *
 * A tag is a state of the automaton and, for weak fairness, a turn. After an accepting pair, each component of the
 * model has its turn, which lasts until it moves or is disabled. No pair accepts before all have had theirs. So a
 * cycle through an accepting pair is fair, and a fair run that the automaton accepts has such a cycle.
 *
 * A move that never ends leaves no component enabled. It freezes the run: only such moves follow, and no turns.
 */

#ifndef MODEL_ATOMS
/* A property that is made of constants alone asks for none. */
INLINE uint32_t model_atom(void *tables, const state_t *state, uint32_t atom) { return ATOM_FALSE; }
#endif

/* The turn is 0, one more than the component whose turn it is, or FROZEN_TURN. */
typedef uint32_t pair_tag_t;
enum { FROZEN_TURN = 64 * MOST_PARTICIPANT_WORDS + 1 };

INLINE pair_tag_t tag_of(uint32_t buchi_state, uint32_t turn) { return buchi_state | turn << 16; }
INLINE uint32_t tag_turn(pair_tag_t tag) { return tag >> 16; }
INLINE const buchi_state_t *tag_state(const buchi_t *buchi, pair_tag_t tag) { return &buchi->states[tag & 0xffff]; }
INLINE bool tag_accepts(const buchi_t *buchi, pair_tag_t tag) {
    return tag_state(buchi, tag)->accepting && (!tag_turn(tag) || tag_turn(tag) == FROZEN_TURN);
}

/* The successors of one pair: each state in the core's sink, with each target. */
typedef struct {
    pair_tag_t source;
    uint32_t *targets;
    size_t target_count;
    bool violates;  /* an edge violates the property at once; there are no targets then */
    uint32_t fault; /* the last one met, in any pair */
    bool takes_turns;
    uint8_t *truths; /* by step of the guards */
    uint64_t enabled[MOST_PARTICIPANT_WORDS];
} pair_successors_t;

/* Not inlined: the model's code is compiled once. */
static __attribute__((noinline)) uint8_t atom_truth(void *tables, const state_t *state, uint32_t atom,
                                                    uint32_t *fault) {
    uint32_t value = model_atom(tables, state, atom);
    if (!UNLIKELY(value > ATOM_TRUE)) return value == ATOM_TRUE ? TRUTH_TRUE : TRUTH_FALSE;
    *fault = value - ATOM_TRUE;
    return TRUTH_UNKNOWN;
}

int hive_atom(engine_t *engine, const char *bytes, uint32_t atom) {
    state_t state;
    uint32_t fault;
    state_import(&state, bytes);
    return atom_truth(CORE(engine)->tables, &state, atom, &fault);
}

INLINE uint8_t connective_truth(uint32_t operation, uint8_t left, uint8_t right) {
    if (operation == GUARD_NOT) return TRUTH_TRUE - left;
    if (operation == GUARD_AND) return left < right ? left : right;
    if (operation == GUARD_OR) return left > right ? left : right;
    if (left == TRUTH_UNKNOWN || right == TRUTH_UNKNOWN) return TRUTH_UNKNOWN;
    return left == right ? TRUTH_TRUE : TRUTH_FALSE;
}

INLINE void buchi_read(const buchi_state_t *from, void *tables, const state_t *state, pair_successors_t *next) {
    uint8_t *truths = next->truths;
    uint32_t fault = 0;
    for (size_t i = 0; i < from->step_count; i++) {
        guard_step_t step = from->steps[i];
        if (step.operation == GUARD_ATOM)
            truths[i] = atom_truth(tables, state, step.left, &fault);
        else if (step.operation == GUARD_CONSTANT)
            truths[i] = step.left;
        else
            truths[i] = connective_truth(step.operation, truths[step.left], truths[step.right]);
    }
    size_t count = 0;
    next->violates = false;
    for (const buchi_edge_t *edge = from->edges; edge < from->edges + from->edge_count; edge++) {
        if (UNLIKELY(truths[edge->guard] == TRUTH_UNKNOWN)) next->fault = fault;
        if (truths[edge->guard] != TRUTH_TRUE) continue;
        next->violates |= edge->target < 0;
        next->targets[count++] = edge->target;
    }
    next->target_count = next->violates ? 0 : count;
}

INLINE const uint64_t *participants_of(const buchi_t *buchi, uint32_t move) {
    return buchi->participants + (size_t)move * (2 * buchi->participant_words + 1);
}

INLINE const uint64_t *enabled_by(const buchi_t *buchi, uint32_t move) {
    return participants_of(buchi, move) + buchi->participant_words;
}

INLINE bool freezes(const buchi_t *buchi, uint32_t move) {
    return buchi->participant_words && move != (uint32_t)STAYING_MOVE &&
           enabled_by(buchi, move)[buchi->participant_words];
}

static void keep_freezing_moves(const buchi_t *buchi, sink_t *sink) {
    size_t kept = 0;
    for (size_t i = 0; i < sink->count; i++) {
        if (!freezes(buchi, sink->moves[i])) continue;
        sink->states[kept] = sink->states[i];
        sink->moves[kept++] = sink->moves[i];
    }
    sink->count = kept;
}

static void find_enabled(const buchi_t *buchi, const sink_t *sink, uint64_t *enabled) {
    for (size_t word = 0; word < buchi->participant_words; word++) {
        enabled[word] = 0;
        for (size_t i = 0; i < sink->count; i++) enabled[word] |= enabled_by(buchi, sink->moves[i])[word];
    }
}

/* Fills in `next` and the core's sink. Gives DONE, MISSING or FULL. */
INLINE int pair_expand(const buchi_t *buchi, core_t *core, const state_t *state, pair_tag_t tag,
                       pair_successors_t *next) {
    const buchi_state_t *from = tag_state(buchi, tag);
    sink_t *sink = &core->sink;
    next->source = tag;
    next->takes_turns = false;
    sink->count = 0;
    buchi_read(from, core->tables, state, next);
    if (!next->target_count) return DONE;
    int status = expand(core, state);
    if (UNLIKELY(status != DONE)) return status;
    core->shared.expansions++;
    if (UNLIKELY(sink->fault) && !(sink->fault & FAULT_PASSED)) {
        next->fault = sink->fault;
        /* Which component is enabled by the failing transition is not known, and so neither is what would be fair. */
        if (buchi->participant_words) sink->count = 0;
    } else if (UNLIKELY(!sink->count)) {
        if (!sink_reserve(sink, 1)) return FULL;
        sink->states[0] = *state;
        sink->moves[0] = STAYING_MOVE;
        sink->count = 1;
    } else if (UNLIKELY(tag_turn(tag) == FROZEN_TURN)) {
        keep_freezing_moves(buchi, sink);
    } else if (buchi->participant_words && (tag_turn(tag) || from->accepting)) {
        next->takes_turns = true;
        find_enabled(buchi, sink, next->enabled);
    }
    return DONE;
}

/* The first turn, from the source's on, of a component that is enabled and takes no part in the move; else 0. */
static uint32_t turn_after(const buchi_t *buchi, const pair_successors_t *next, uint32_t move) {
    size_t first = tag_turn(next->source) ? tag_turn(next->source) - 1 : 0;
    for (size_t word = first / 64; word < buchi->participant_words; word++) {
        uint64_t waiting = next->enabled[word] & ~participants_of(buchi, move)[word];
        if (word == first / 64) waiting &= ~0ull << first % 64;
        if (waiting) return 64 * word + __builtin_ctzll(waiting) + 1;
    }
    return 0;
}

INLINE bool tags_share_component(const buchi_t *buchi, pair_tag_t one, pair_tag_t other) {
    return tag_state(buchi, one)->component == tag_state(buchi, other)->component;
}

INLINE pair_tag_t tag_after(const buchi_t *buchi, const pair_successors_t *next, uint32_t move, uint32_t target) {
    if (UNLIKELY(freezes(buchi, move))) return tag_of(target, FROZEN_TURN);
    if (!next->takes_turns || !tags_share_component(buchi, next->source, target)) return tag_of(target, 0);
    return tag_of(target, turn_after(buchi, next, move));
}
