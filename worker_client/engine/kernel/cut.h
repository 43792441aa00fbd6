/* Cuts: the three ways of telling which transitions leave a layer, and into which group of exits. */

#define STAYS (-1)
/* Exits are drained before they take much more than this, so that they stay in the cache. */
#define EXIT_BYTES (1 << 19)

enum { BY_STATE, BY_MOVE, BY_REGION };

typedef struct {
    uint32_t part, bit, children, parent; /* the children are `children` and `children + 1`; a leaf has 0 */
} region_t;

/* A state of the home region has `value` in these `bits` of a part's cut bits. */
typedef struct {
    kept_state_t mask;
    uint64_t bits, value;
} condition_t;

struct cut {
    int kind;
    kept_state_t mask; /* a transition that changes nothing under this stays in the layer (not BY_MOVE) */
    table_t targets;   /* BY_STATE: the subsystem's next local states since the last drain, one per group */
    size_t groups;
    region_t *regions; /* BY_REGION: a binary tree, whose leaves are the groups */
    kept_state_t *parts;
    condition_t *conditions; /* all cuts on the way home, gathered by part, the deepest first */
    size_t condition_count;
};

INLINE bool meets(const core_t *core, const condition_t *condition, const state_t *state) {
    return (part_cut_bits(core, state, &condition->mask.state) & condition->bits) == condition->value;
}

static uint32_t region_of(const core_t *core, const cut_t *cut, const state_t *state) {
    uint32_t region = 0;
    for (const region_t *node; (node = &cut->regions[region])->children;)
        region = node->children + (part_cut_bits(core, state, &cut->parts[node->part].state) >> node->bit & 1);
    return region;
}

/* `source` is at home, so a condition on a part that did not change still holds. */
INLINE int64_t region_exit(const core_t *core, const cut_t *cut, const state_t *source, const state_t *target) {
    for (const condition_t *next = cut->conditions, *end = next + cut->condition_count; next < end; next++)
        if (state_differs(source, target, &next->mask.state) && !meets(core, next, target))
            return region_of(core, cut, target);
    return STAYS;
}

static int64_t state_exit(cut_t *cut, const state_t *target) {
    state_t local;
    for (size_t i = 0; i < STATE_WORDS; i++) local.w[i] = target->w[i] & cut->mask.state.w[i];
    return table_lookup(&cut->targets, local.w, item_hash(local.w, STATE_BYTES), STATE_BYTES, true);
}

INLINE int64_t exit_group(const core_t *core, cut_t *cut, const state_t *source, const state_t *target,
                          uint32_t move) {
    if (cut->kind == BY_MOVE) return core->shared.move_groups[move];
    if (!state_differs(source, target, &cut->mask.state)) return STAYS;
    return cut->kind == BY_REGION ? region_exit(core, cut, source, target) : state_exit(cut, target);
}

static __attribute__((noinline)) bool exits_grow(core_t *core, cut_t *cut, size_t more) {
    engine_t *engine = &core->shared;
    size_t wanted = engine->exit_count + more, bytes = wanted * (STATE_BYTES + sizeof(uint32_t));
    if (engine->exit_count && wanted > core->exit_room && (bytes > EXIT_BYTES || bytes > engine->limit / 32))
        return false;
    if (!span_grow(engine, &core->exit_states, wanted * STATE_BYTES + 8) ||
        !span_grow(engine, &core->exit_groups, wanted * sizeof(uint32_t)))
        return false;
    size_t states = (core->exit_states.size - 8) / STATE_BYTES, groups = core->exit_groups.size / sizeof(uint32_t);
    core->exit_room = states < groups ? states : groups;
    return cut->kind != BY_STATE || table_grow(engine, &cut->targets, cut->targets.count + more, STATE_BYTES);
}

INLINE bool exits_reserve(core_t *core, cut_t *cut, size_t more) {
    bool short_of_room = core->shared.exit_count + more > core->exit_room ||
                         (cut->kind == BY_STATE && cut->targets.count + more > cut->targets.room);
    return !UNLIKELY(short_of_room) || exits_grow(core, cut, more);
}

INLINE void exits_add(core_t *core, const state_t *state, uint32_t group) {
    size_t number = core->shared.exit_count++;
    item_append(core->exit_states.data + number * STATE_BYTES, state->w, STATE_BYTES);
    ((uint32_t *)core->exit_groups.data)[number] = group;
}
