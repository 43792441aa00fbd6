/* Paths through the pairs, once a run is found: the run itself, and short cuts for it. Only the finder still walks. */

/* The pairs from the sweep's start to the one at `place`. */
SELDOM size_t sweep_path(const walker_t *walker, uint32_t place, uint32_t *path) {
    const swept_pair_t *swept = PILE(walker->sweep, swept_pair_t);
    size_t length = 0;
    for (uint32_t at = place; at != NO_PAIR; at = swept[at].before) length++;
    for (size_t i = length; path && i--; place = swept[place].before) path[i] = swept[place].number;
    return length;
}

EXPORTED_SELDOM size_t hive_cycles_finding(const cycles_t *search, uint32_t *path) {
    const walker_t *finder = search->finder;
    if (finder->goal == NO_PAIR) {
        if (path) path[0] = finder->violating;
        return 1;
    }
    const path_pair_t *walked = PILE(finder->path, path_pair_t);
    size_t first = finder->path.count - 1;
    while (walked[first].number != finder->goal) first--;
    size_t length = finder->path.count - first;
    for (size_t i = 0; path && i < length; i++) path[i] = walked[first + i].number;
    /* A sweep starts from the last pair of the path. */
    if (finder->sweep.count) length += sweep_path(finder, finder->next_to_sweep, path ? path + length - 1 : NULL) - 1;
    if (path) path[length] = finder->goal;
    return length + 1;
}

EXPORTED_SELDOM size_t hive_cycles_origin(const cycles_t *search, uint32_t pair, uint32_t *path) {
    const uint32_t *parents = (const uint32_t *)search->parents.data;
    size_t length = 0;
    for (uint32_t at = pair; at != NO_PAIR; at = parents[at]) length++;
    for (size_t i = length; path && i--; pair = parents[pair]) path[i] = pair;
    return length;
}

EXPORTED_SELDOM int hive_cycles_aim(engine_t *engine, cycles_t *search, uint32_t start, const uint32_t *goals,
                                    size_t count) {
    walker_t *finder = search->finder;
    for (size_t i = 0; i < search->walker_count; i++) walker_free_piles(engine, &search->walkers[i]);
    if (!walker_reserve(engine, finder, 1)) return FULL;
    memset(finder->marks.data, 0, finder->marks.size);
    for (size_t i = 0; i < count; i++) walker_mark(finder, goals[i], PAIR_GOAL);
    sweep_append(finder, start, NO_PAIR);
    finder->next_to_sweep = 0;
    finder->goal = NO_PAIR;
    return DONE;
}

EXPORTED_SELDOM int hive_cycles_approach(engine_t *engine, cycles_t *search, size_t most) {
    walker_t *finder = search->finder;
    while (finder->next_to_sweep < smaller(finder->sweep.count, most)) {
        if (!round_begin(engine, search, most - finder->next_to_sweep)) return FULL;
        while (finder->next_to_sweep < finder->sweep.count && walker_sweep(search, finder)) continue;
        int status = round_end(engine, search);
        if (status != DONE) return status;
    }
    return DONE;
}

EXPORTED_SELDOM size_t hive_cycles_last_approached(const cycles_t *search, const uint32_t *pairs, size_t count) {
    for (size_t i = count; i--;)
        if (walker_has(search->finder, pairs[i], PAIR_SWEPT)) return i;
    return count;
}

EXPORTED_SELDOM size_t hive_cycles_shortcut(const cycles_t *search, uint32_t pair, uint32_t *path) {
    const walker_t *finder = search->finder;
    if (finder->goal != NO_PAIR) {
        size_t length = sweep_path(finder, finder->next_to_sweep, path);
        if (path) path[length] = finder->goal;
        return length + 1;
    }
    uint32_t place = 0;
    while (PILE(finder->sweep, swept_pair_t)[place].number != pair) place++;
    return sweep_path(finder, place, path);
}

EXPORTED_SELDOM void hive_cycles_state(const cycles_t *search, uint32_t pair, char *state) {
    keyed_t keyed;
    pair_load(search, pair, &keyed);
    memcpy(state, &keyed.state, STATE_BYTES);
}

EXPORTED_SELDOM bool hive_cycles_accepts(const cycles_t *search, uint32_t pair) {
    return tag_accepts(search->buchi, pair_tag(search, pair));
}

EXPORTED_SELDOM int hive_cycles_move(engine_t *engine, cycles_t *search, uint32_t source, uint32_t target,
                                     int64_t *move) {
    core_t *core = CORE(engine);
    pair_successors_t *next = &search->finder->next;
    keyed_t from, to;
    pair_load(search, source, &from);
    pair_load(search, target, &to);
    int status = pair_expand(search->buchi, core, &from.state, pair_tag(search, source), next);
    if (status != DONE) return status;
    for (size_t i = 0; i < core->sink.count; i++) {
        if (state_differs(&core->sink.states[i], &to.state, &core->everything)) continue;
        uint32_t taken = core->sink.moves[i];
        for (size_t edge = 0; edge < next->target_count; edge++) {
            if (tag_after(search->buchi, next, taken, next->targets[edge]) != pair_tag(search, target)) continue;
            *move = taken == (uint32_t)STAYING_MOVE ? STAYING_MOVE : (int64_t)taken;
            return FOUND;
        }
    }
    return DONE;
}
