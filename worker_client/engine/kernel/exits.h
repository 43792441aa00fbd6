/* The exits that one thread has found since the last drain, each with its group. */

typedef struct {
    span_t states, groups;
    size_t count, room;
    table_t targets;  /* under a cut by state: the subsystem's next local states, one per group */
    uint32_t *places; /* during a drain, by group: how many there are, and then where the next one goes */
} exits_t;

INLINE bool exits_have_room(const exits_t *exits, const cut_t *cut, size_t more) {
    return exits->count + more <= exits->room &&
           (cut->kind != BY_STATE || exits->targets.count + more <= exits->targets.room);
}

/* `most_bytes` is what they should take before they are drained. Answers DONE, EXITS_DUE or FULL. */
static __attribute__((cold)) int exits_grow(engine_t *engine, exits_t *exits, const cut_t *cut, size_t more,
                                            size_t most_bytes) {
    size_t wanted = exits->count + more;
    if (exits->count && wanted > exits->room && wanted * (STATE_BYTES + sizeof(uint32_t)) > most_bytes) return EXITS_DUE;
    if (!span_grow(engine, &exits->states, wanted * STATE_BYTES + 8) ||
        !span_grow(engine, &exits->groups, wanted * sizeof(uint32_t)) ||
        (cut->kind == BY_STATE && !table_grow(engine, &exits->targets, exits->targets.count + more, STATE_BYTES)))
        return FULL;
    return DONE;
}

INLINE size_t exits_capacity(const exits_t *exits) {
    size_t states = (exits->states.size - 8) / STATE_BYTES, groups = exits->groups.size / sizeof(uint32_t);
    return states < groups ? states : groups;
}

static int64_t target_group(exits_t *exits, const cut_t *cut, const state_t *target) {
    state_t local;
    for (size_t i = 0; i < STATE_WORDS; i++) local.w[i] = target->w[i] & cut->mask.state.w[i];
    return table_lookup(&exits->targets, local.w, item_hash(local.w, STATE_BYTES), STATE_BYTES, true);
}

/* Keeps the target if the transition leaves the layer, and says whether it does. There must be room. */
INLINE bool exits_take(exits_t *exits, const core_t *core, const cut_t *cut, const state_t *source,
                       const state_t *target, uint32_t move) {
    int64_t group = cut->kind == BY_MOVE                                ? core->shared.move_groups[move]
                    : !state_differs(source, target, &cut->mask.state) ? STAYS
                    : cut->kind == BY_REGION                           ? region_exit(core, cut, source, target)
                                                                       : target_group(exits, cut, target);
    if (group == STAYS) return false;
    item_append(exits->states.data + exits->count * STATE_BYTES, target->w, STATE_BYTES);
    ((uint32_t *)exits->groups.data)[exits->count++] = group;
    return true;
}

static void exits_free(engine_t *engine, exits_t *exits) {
    span_free(engine, &exits->states);
    span_free(engine, &exits->groups);
    table_free(engine, &exits->targets);
    *exits = (exits_t){0};
}
