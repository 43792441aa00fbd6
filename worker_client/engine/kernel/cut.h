/* Cuts: the three ways of telling which transitions leave a layer, and into which group of exits. */

#define STAYS (-1)
/* Exits are drained before they take much more than this, so that they stay in the cache. */
#define EXIT_BYTES (1 << 19)

enum { BY_STATE, BY_MOVE, BY_REGION };

typedef struct {
    const state_t *mask;
    uint32_t bit, children, parent; /* the children are `children` and `children + 1`; a leaf has 0 */
} region_t;

struct cut {
    int kind;
    state_t mask;    /* a transition that changes nothing under this stays in the layer (not BY_MOVE) */
    table_t targets; /* BY_STATE: the subsystem's next local states since the last drain, one per group */
    size_t groups;
    region_t *regions; /* BY_REGION: a binary tree, whose leaves are the groups */
    state_t *masks;
    uint32_t depth, *path; /* the regions from home up to, but without, the root */
};

INLINE uint32_t region_from(const core_t *core, const cut_t *cut, uint32_t region, const state_t *state) {
    for (const region_t *node; (node = &cut->regions[region])->children;)
        region = node->children + (part_traits(core, state, node->mask) >> node->bit & 1);
    return region;
}

static bool at_home(const core_t *core, const cut_t *cut, const state_t *state) {
    return !cut->depth || region_from(core, cut, 0, state) == cut->path[0];
}

/* `source` is at home, so a cut whose part did not change is passed on the same side, with no digest. */
INLINE int64_t region_exit(const core_t *core, const cut_t *cut, const state_t *source, const state_t *target) {
    const region_t *node = cut->regions;
    for (uint32_t depth = cut->depth; depth--; node = &cut->regions[cut->path[depth]]) {
        if (!state_differs(source, target, node->mask)) continue;
        uint32_t side = node->children + (part_traits(core, target, node->mask) >> node->bit & 1);
        if (side != cut->path[depth]) return region_from(core, cut, side, target);
    }
    return STAYS;
}

static int64_t state_exit(cut_t *cut, const state_t *target) {
    state_t local;
    for (size_t i = 0; i < STATE_WORDS; i++) local.w[i] = target->w[i] & cut->mask.w[i];
    return table_lookup(&cut->targets, local.w, item_hash(local.w, STATE_BYTES), STATE_BYTES, true);
}

INLINE int64_t exit_group(const core_t *core, cut_t *cut, const state_t *source, const state_t *target,
                          uint32_t move) {
    if (cut->kind == BY_MOVE) return core->shared.move_groups[move];
    if (!state_differs(source, target, &cut->mask)) return STAYS;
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

static cut_t *cut_new(int kind, size_t groups) {
    cut_t *cut = calloc(1, sizeof *cut);
    if (!cut) return NULL;
    cut->kind = kind;
    cut->groups = groups;
    return cut;
}

cut_t *hive_cut_by_state(const char *mask) {
    cut_t *cut = cut_new(BY_STATE, 0);
    if (cut) state_import(&cut->mask, mask);
    return cut;
}

cut_t *hive_cut_by_move(size_t groups) { return cut_new(BY_MOVE, groups); }

/* Cut k halves region cuts[2k] by bit cuts[2k + 1] of the digest under mask k, into regions 2k + 1 and 2k + 2. */
cut_t *hive_cut_by_region(const char *masks, const uint32_t *cuts, size_t count) {
    cut_t *cut = cut_new(BY_REGION, 2 * count + 1);
    if (!cut) return NULL;
    cut->regions = calloc(cut->groups, sizeof *cut->regions);
    cut->masks = calloc(count + 1, sizeof *cut->masks);
    cut->path = calloc(count + 1, sizeof *cut->path);
    if (!cut->regions || !cut->masks || !cut->path) return NULL;
    for (size_t k = 0; k < count; k++) {
        region_t *node = &cut->regions[cuts[2 * k]];
        state_import(&cut->masks[k], masks + k * STATE_BYTES);
        *node = (region_t){&cut->masks[k], cuts[2 * k + 1], 2 * k + 1, node->parent};
        cut->regions[2 * k + 1].parent = cut->regions[2 * k + 2].parent = cuts[2 * k];
    }
    return cut;
}

void hive_cut_home(cut_t *cut, uint32_t region) {
    cut->depth = 0;
    cut->mask = (state_t){0};
    while (region) {
        cut->path[cut->depth++] = region;
        region = cut->regions[region].parent;
        for (size_t i = 0; i < STATE_WORDS; i++) cut->mask.w[i] |= cut->regions[region].mask->w[i];
    }
}

/* The deepest cut comes first: in a block from before it, that is the one that turns states away. */
size_t hive_keep_home(engine_t *engine, const cut_t *cut, const char *states, size_t count, char *kept) {
    for (uint32_t depth = 0; depth < cut->depth; depth++, states = kept) {
        const region_t node = cut->regions[cut->regions[cut->path[depth]].parent];
        const state_t mask = *node.mask;
        size_t side = cut->path[depth] - node.children, total = 0;
        for (size_t i = 0; i < count; i++) {
            state_t state;
            state_import(&state, states + i * STATE_BYTES);
            memcpy(kept + total * STATE_BYTES, &state, STATE_BYTES);
            total += (part_traits(CORE(engine), &state, &mask) >> node.bit & 1) == side;
        }
        count = total;
    }
    if (states != kept) memcpy(kept, states, count * STATE_BYTES);
    return count;
}

void hive_cut_free(engine_t *engine, cut_t *cut) {
    table_free(engine, &cut->targets);
    free(cut->regions);
    free(cut->masks);
    free(cut->path);
    free(cut);
}

size_t hive_exit_groups(const cut_t *cut) { return cut->kind == BY_STATE ? cut->targets.count : cut->groups; }

/* Moves the exits to `states`, sorted by group. Lists the groups that have any, and where each of them ends.
 * `groups` and `ends` are zeroed, with room for hive_exit_groups entries. */
size_t hive_drain(engine_t *engine, cut_t *cut, char *states, uint32_t *groups, uint32_t *ends) {
    core_t *core = CORE(engine);
    const uint32_t *group_of = (const uint32_t *)core->exit_groups.data;
    size_t count = engine->exit_count, all = hive_exit_groups(cut), listed = 0;
    for (size_t i = 0; i < count; i++) ends[group_of[i]]++;
    for (uint32_t group = 0, start = 0; group < all; group++) {
        uint32_t size = ends[group];
        ends[group] = start;
        start += size;
        if (size) groups[listed++] = group;
    }
    for (size_t i = 0; i < count; i++)
        memcpy(states + (size_t)ends[group_of[i]]++ * STATE_BYTES, core->exit_states.data + i * STATE_BYTES,
               STATE_BYTES);
    for (size_t i = 0; i < listed; i++) ends[i] = ends[groups[i]];
    engine->exit_count = 0;
    table_free(engine, &cut->targets);
    return listed;
}
