/* The search as a series of rounds. Between two, only the calling thread runs: memory grows, and Python has its say. */

#define PAIRS_IN_SHARE 256
/* A pile that fills up ends a round, so it gets at least this much room. */
#define PILE_ROOM 1024

INLINE size_t round_walkers(const cycles_t *search) { return search->team->seats + 1; }

/* Each walker's marks grow with the pairs, so one thread must not have to clear them all. */
static void clear_new_room(void *context, size_t seat) {
    cycles_t *search = context;
    size_t count = search->walker_count, added = search->pairs.room - search->room;
    for (size_t i; (i = team_take(search->team, 1)) < count;) {
        walker_t *walker = &search->walkers[i];
        memset(walker->marks.data + walker->zeroed_marks, 0, walker->marks.size - walker->zeroed_marks);
        walker->zeroed_marks = walker->marks.size;
        size_t first = search->room + added * i / count, end = search->room + added * (i + 1) / count;
        memset(search->colours.data + first, 0, end - first);
        memset((uint32_t *)search->parents.data + first, 0, (end - first) * sizeof(uint32_t));
    }
}

static void rehash_pairs(void *context, size_t seat) {
    cycles_t *search = context;
    const table_t *pairs = &search->pairs;
    for (size_t first; (first = team_take(search->team, REHASH_SHARE)) < pairs->count;)
        table_rehash(pairs, first, smaller(first + REHASH_SHARE, pairs->count), PAIR_BYTES, true);
}

SELDOM bool pairs_grow(engine_t *engine, cycles_t *search, size_t wanted) {
    team_t *team = search->team;
    table_t *pairs = &search->pairs;
    size_t held = pairs->items.size;
    int outcome = table_make_room(engine, pairs, wanted, PAIR_BYTES, false);
    if (outcome == NOT_GROWN) return false;
    team_touch(team, &pairs->items, held);
    if (outcome == SLOTS_EMPTIED) {
        team_touch(team, &pairs->slots, 0);
        team_run(team, smaller(team->threads.helpers, pairs->count / REHASH_SHARE), 0, rehash_pairs, search);
    }
    if (!span_grow(engine, &search->colours, pairs->room)) return false;
    if (!span_grow(engine, &search->parents, pairs->room * sizeof(uint32_t))) return false;
    for (size_t i = 0; i < search->walker_count; i++)
        if (!span_grow(engine, &search->walkers[i].marks, pairs->room / 4 + 1)) return false;
    size_t seats = smaller(team->threads.helpers, (pairs->room - search->room) / REHASH_SHARE);
    team_run(team, seats, 0, clear_new_room, search);
    search->room = pairs->room;
    return true;
}

SELDOM bool pile_reserve(engine_t *engine, pile_t *pile, size_t item_bytes, size_t more) {
    return span_grow(engine, &pile->span, (pile->count + more + PILE_ROOM) * item_bytes);
}

SELDOM bool walker_reserve(engine_t *engine, walker_t *walker, size_t fanout) {
    return pile_reserve(engine, &walker->path, sizeof(path_pair_t), 1) &&
           pile_reserve(engine, &walker->untried, sizeof(uint32_t), fanout) &&
           pile_reserve(engine, &walker->sweep, sizeof(swept_pair_t), fanout) &&
           pile_reserve(engine, &walker->reached, sizeof(reached_pair_t), fanout);
}

/* The pairs take the place of the team's keys, with the margin that team_begin_round explains. */
SELDOM bool round_begin(engine_t *engine, cycles_t *search, size_t most) {
    team_t *team = search->team;
    size_t margin = round_walkers(search) * (BATCH + team->fanout + MOST_IN_CHUNK);
    size_t wanted = search->pairs.count + 2 * margin;
    if (!team_begin_round(engine, team) || (wanted > search->room && !pairs_grow(engine, search, wanted))) return false;
    team->counters[KEY_TABLE] = (counter_t){search->pairs.count, search->room - margin, &team->stop};
    for (walker_t *walker = search->walkers; walker < search->walkers + round_walkers(search); walker++) {
        if (!walker_reserve(engine, walker, team->fanout)) return false;
        walker->expansions_left = most;
    }
    return true;
}

/* Numbers that a walker took and did not use go back, if they are the last. Else they get pairs that nothing equals,
 * as no turn is that large. */
SELDOM void fill_pair_gaps(cycles_t *search) {
    counter_t *counter = &search->team->counters[KEY_TABLE];
    for (size_t i = 0; i < round_walkers(search); i++) {
        chunk_t *gap = &search->walkers[i].member->chunks.keys;
        if (gap->end == counter->next) counter->next = gap->end = gap->next;
        for (; gap->next < gap->end; gap->next++) {
            uint64_t scattered = hash_mix(gap->next);
            set_key_t key = {0};
            memcpy(&key, &scattered, smaller(KEY_BYTES, sizeof scattered));
            pair_t filler = pair_of(&key, tag_of(scattered >> 48, UINT16_MAX));
            memcpy(table_item(&search->pairs, gap->next, PAIR_BYTES), filler.w, PAIR_BYTES);
            search->colours.data[gap->next] = PAIR_FINISHED;
        }
    }
    search->pairs.count = counter->next;
}

/* Says what the caller has to know of the round: FOUND, FULL, MISSING, or else DONE. */
SELDOM int round_end(engine_t *engine, cycles_t *search) {
    team_t *team = search->team;
    fill_pair_gaps(search);
    for (size_t index = LEAF_TABLE; index < TABLES; index++) fill_gaps(team, index);
    int status = DONE;
    for (walker_t *walker = search->walkers; walker < search->walkers + round_walkers(search); walker++) {
        const member_t *member = walker->member;
        engine->expansions += member->core.shared.expansions;
        if (member->fanout > team->fanout) team->fanout = member->fanout + member->fanout / 2;
        if (member->status == DONE || status == FOUND) continue;
        status = member->status;
        if (status == FOUND) search->finder = walker;
    }
    return status;
}

/* A helper that gets no core takes no walker, and the calling thread then takes that one too. Each walker has its
 * turn at being first, so all get on even then. */
static void run_walkers(void *context, size_t seat) {
    cycles_t *search = context;
    for (size_t i; (i = __atomic_fetch_add(&search->next_walker, 1, __ATOMIC_RELAXED)) < round_walkers(search);) {
        __atomic_add_fetch(&search->walkers_at_work, 1, __ATOMIC_SEQ_CST);
        walker_work(search, &search->walkers[(search->rounds + i) % round_walkers(search)]);
        __atomic_sub_fetch(&search->walkers_at_work, 1, __ATOMIC_SEQ_CST);
    }
}

SELDOM size_t busy_walkers(const cycles_t *search) {
    size_t busy = 0;
    for (size_t i = 0; i < round_walkers(search); i++) busy += walker_is_busy(&search->walkers[i]);
    return busy;
}

/* A narrow level is one walker's work, and must cost nothing for the others. */
SELDOM void choose_walkers(cycles_t *search) {
    team_t *team = search->team;
    size_t helpers = team->threads.helpers, waiting = search->pairs.count - search->cursor;
    team->seats = busy_walkers(search) ? helpers : smaller(helpers, waiting / team->grain);
}

SELDOM void round_run(cycles_t *search) {
    team_t *team = search->team;
    search->share = smaller(PAIRS_IN_SHARE, 1 + (search->pairs.count - search->cursor) / (8 * round_walkers(search)));
    search->next_walker = 0;
    team_run(team, team->seats, search->cursor, run_walkers, search);
    search->rounds++;
    search->cursor = smaller(team->next_share, search->pairs.count);
}

SELDOM void add_initial_pair(cycles_t *search) {
    walker_add(search, search->walkers, &search->initial, tag_of(search->buchi->initial, 0), NO_PAIR, NULL, false);
    walker_flush(search, search->walkers, false);
}

EXPORTED_SELDOM int hive_cycles_search(engine_t *engine, cycles_t *search, size_t most) {
    /* A round counts as an expansion, so that this returns in time even if the rounds expand nothing. */
    for (uint64_t stop = engine->expansions + most, rounds = 0; engine->expansions + rounds < stop; rounds++) {
        if (search->pairs.count && search->cursor == search->pairs.count && !busy_walkers(search)) return DONE;
        choose_walkers(search);
        if (!round_begin(engine, search, most)) return FULL;
        if (search->pairs.count)
            round_run(search);
        else
            add_initial_pair(search);
        int status = round_end(engine, search);
        if (status != DONE) return status;
    }
    return PAUSED;
}

EXPORTED_SELDOM uint32_t hive_cycles_fault(const cycles_t *search) {
    for (size_t i = 0; i < search->walker_count; i++)
        if (search->walkers[i].next.fault) return search->walkers[i].next.fault;
    return 0;
}

SELDOM void walker_free_piles(engine_t *engine, walker_t *walker) {
    pile_t *piles[] = {&walker->path, &walker->untried, &walker->sweep, &walker->reached};
    for (size_t i = 0; i < sizeof piles / sizeof *piles; i++) {
        span_free(engine, &piles[i]->span);
        piles[i]->count = 0;
    }
}

EXPORTED_SELDOM void hive_cycles_free(engine_t *engine, cycles_t *search) {
    for (walker_t *walker = search->walkers; walker < search->walkers + search->walker_count; walker++) {
        walker_free_piles(engine, walker);
        span_free(engine, &walker->marks);
        free(walker->next.targets);
        free(walker->next.truths);
    }
    table_free(engine, &search->pairs);
    span_free(engine, &search->colours);
    span_free(engine, &search->parents);
    hive_set_free(engine, search->team->set);
    team_free(engine, search->team);
    free(search->walkers);
    free(search);
}

SELDOM bool walker_init(cycles_t *search, size_t index, uint64_t seed) {
    walker_t *walker = memset(&search->walkers[index], 0, sizeof *walker);
    walker->member = &search->team->members[index];
    walker->random = seed || index ? hash_mix(hash_mix(seed) + index) | 1 : 0;
    walker->goal = NO_PAIR;
    walker->next.targets = aligned_alloc(128, (search->buchi->most_edges / 32 + 1) * 128);
    walker->next.truths = aligned_alloc(128, (search->buchi->most_steps / 128 + 1) * 128);
    return walker->next.targets && walker->next.truths;
}

EXPORTED_SELDOM cycles_t *hive_cycles_new(const buchi_t *buchi, const char *initial, size_t threads, size_t grain,
                                          uint64_t seed) {
    cycles_t *search = aligned_alloc(_Alignof(cycles_t), sizeof *search);
    walker_t *walkers = aligned_alloc(_Alignof(walker_t), threads * sizeof *walkers);
    set_t *set = hive_set_new(false, false);
    team_t *team = search && walkers && set ? team_new(threads, grain) : NULL;
    if (!team) return free(search), free(walkers), free(set), NULL;
    team->set = set;
    *search = (cycles_t){.buchi = buchi, .team = team, .walkers = walkers, .walker_count = team->threads.helpers + 1};
    state_import(&search->initial, initial);
    bool is_whole = true;
    for (size_t i = 0; i < search->walker_count; i++) is_whole &= walker_init(search, i, seed);
    if (is_whole) return search;
    hive_cycles_free(&(engine_t){0}, search);
    return NULL;
}
