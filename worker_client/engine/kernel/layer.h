/* The layer: from the unexpanded states of a set, follow every transition that the cut lets stay. */

/* After FULL, call again with the same states: those that got in do no harm. */
int hive_set_add(engine_t *engine, set_t *set, const char *states, size_t count) {
    batch_t batch;
    batch.count = batch.queue.count = 0;
    state_t state;
    int status = DONE;
    for (size_t i = 0; i < count; i++) {
        state_import(&state, states + i * STATE_BYTES);
        if (!set_reserve(engine, set, batch.count, 1)) {
            status = FULL;
            break;
        }
        batch_add(set, NULL, &batch, &state, NULL);
    }
    batch_flush(set, NULL, &batch);
    return status;
}

/* For states that are known to be new and distinct, and so need not be compared with any. After FULL, call again. */
int hive_set_append(engine_t *engine, set_t *set, const char *states, size_t count) {
    if (SHARING || !count) return hive_set_add(engine, set, states, count);
    table_t *keys = &set->keys;
    if (!set_reserve(engine, set, 0, count)) return FULL;
    memcpy(table_item(keys, keys->count, KEY_BYTES), states, count * STATE_BYTES);
    table_rehash(keys, keys->count, keys->count + count, KEY_BYTES, false);
    keys->count += count;
    return DONE;
}

static bool level_begin(engine_t *engine, set_t *set) {
    if (set->keep_levels) {
        if (!span_grow(engine, &set->levels, (set->level_count + 1) * sizeof(uint32_t))) return false;
        ((uint32_t *)set->levels.data)[set->level_count++] = set->cursor;
    }
    set->level_end = set->keys.count;
    return true;
}

INLINE int layer_step(core_t *core, set_t *set, cut_t *cut, batch_t *batch) {
    engine_t *engine = &core->shared;
    keyed_t source;
    set_load(set, set->cursor, &source);
    int status = expand(core, &source.state);
    if (UNLIKELY(status != DONE)) return status;
    const state_t *targets = core->sink.states;
    size_t count = core->sink.count;
    if (cut && !exits_reserve(core, cut, count)) return engine->exit_count ? PAUSED : FULL;
    if (!set_reserve(engine, set, batch->count, count)) return FULL;

    /* From here on nothing fails, so a state is expanded and counted whole or not at all. */
    for (size_t i = 0; i < count; i++) {
        int64_t group = cut ? exit_group(core, cut, &source.state, &targets[i], core->sink.moves[i]) : STAYS;
        if (group == STAYS)
            batch_add(set, NULL, batch, &targets[i], &source);
        else
            exits_add(core, &targets[i], group);
    }
    set->cursor++;
    int finding = judge(core, &source.state);
    if (UNLIKELY(finding)) return engine->finding = finding, FOUND;
    return DONE;
}

/* Expands at most `most` states; with `one_level`, only those of the breadth-first level that is under way.
 * `cut` may be null. Drain the exits between calls. */
int hive_layer(engine_t *engine, set_t *set, cut_t *cut, size_t most, bool one_level) {
    batch_t batch;
    batch.count = batch.queue.count = 0;
    size_t stop = set->cursor + most;
    int status = DONE;
    while (status == DONE) {
        if (set->cursor == set->level_end) {
            batch_flush(set, NULL, &batch);
            if (one_level || set->cursor == set->keys.count) break;
            if (!level_begin(engine, set)) return FULL;
        }
        if (set->cursor == stop) status = PAUSED;
        size_t end = stop < set->level_end ? stop : set->level_end;
        if (IS_COMPLETE && cut)
            while (status == DONE && set->cursor < end) status = layer_step(CORE(engine), set, cut, &batch);
        else
            while (status == DONE && set->cursor < end) status = layer_step(CORE(engine), set, NULL, &batch);
    }
    batch_flush(set, NULL, &batch);
    return status;
}
