/* A set's tables between the rounds of a team: room for the next round, and no gaps after the last one. */

#define REHASH_SHARE ((size_t)1 << 14)
/* So many keys are moved into gaps sooner than another thread can be told of them. */
#define GAPS_PER_THREAD 256

INLINE table_t *set_table(set_t *set, size_t table) {
    return table == KEY_TABLE ? &set->keys : table == LEAF_TABLE ? &set->shared.leaves : &set->shared.branches;
}

INLINE chunk_t *member_chunk(member_t *member, size_t table) {
    chunks_t *chunks = &member->chunks;
    return table == KEY_TABLE ? &chunks->keys : table == LEAF_TABLE ? &chunks->leaves : &chunks->branches;
}

INLINE size_t item_bytes(size_t table) {
    return table == KEY_TABLE ? KEY_BYTES : table == LEAF_TABLE ? LEAF_BYTES : BRANCH_BYTES;
}

INLINE size_t items_per_state(size_t table) { return table == KEY_TABLE ? 1 : table == LEAF_TABLE ? LEAVES : 4; }

typedef struct {
    team_t *team;
    const span_t *span;
} touching_t;

SELDOM void touch_pages(void *context, size_t seat) {
    const touching_t *touching = context;
    for (size_t at; (at = team_take(touching->team, HUGE_PAGE)) < touching->span->size;) touching->span->data[at] = 0;
}

/* Whoever first touches a huge page clears it. Threads that met there in a round would all do so, for one page.
 * On a machine with several sockets, this also spreads the pages over their memories. */
SELDOM void team_touch(team_t *team, const span_t *span, size_t from) {
    if (from >= span->size || !team->threads.helpers) return;
    size_t seats = smaller(team->threads.helpers, (span->size - from - 1) / HUGE_PAGE);
    team_run(team, seats, from, touch_pages, &(touching_t){team, span});
}

typedef struct {
    team_t *team;
    size_t index, end, share;
    bool is_shared;
} rehashing_t;

static void rehash_shares(void *context, size_t seat) {
    const rehashing_t task = *(rehashing_t *)context;
    const table_t *table = set_table(task.team->set, task.index);
    for (size_t first; (first = team_take(task.team, task.share)) < task.end;) {
        size_t end = smaller(first + task.share, task.end);
        if (TABLES == 1 || task.index == KEY_TABLE)
            table_rehash(table, first, end, KEY_BYTES, task.is_shared);
        else if (TABLES == 2 || task.index == LEAF_TABLE)
            table_rehash(table, first, end, LEAF_BYTES, task.is_shared);
        else
            table_rehash(table, first, end, BRANCH_BYTES, task.is_shared);
    }
}

/* Gives slots to the items from `first` up to `end`, which have none. */
SELDOM void team_rehash(team_t *team, size_t index, size_t first, size_t end) {
    size_t seats = team_seats_for(team, (end - first) / 16);
    size_t share = smaller(REHASH_SHARE, 1 + (end - first) / (4 * seats + 1));
    team_run(team, seats, first, rehash_shares, &(rehashing_t){team, index, end, share, seats > 0});
}

SELDOM bool team_grow(engine_t *engine, team_t *team, size_t index, size_t wanted) {
    set_t *set = team->set;
    table_t *table = set_table(set, index);
    if (wanted <= table->room) return true;
    size_t bytes = item_bytes(index), held = table->items.size, helpers = team->threads.helpers;
    /* Where memory is ample, items grow by a page for each thread to clear. Failing that does no harm. */
    size_t step = smaller((helpers + 1) * HUGE_PAGE, held / 2);
    if (helpers && wanted * bytes + 8 > held && engine->used < engine->limit / 4)
        span_grow(engine, &table->items, held + step);
    /* A search whose queue is about as long as it ever was tends to be less than half way. */
    bool far_to_go = index == KEY_TABLE && set->most_pending && set_pending(set) > set->most_pending / 8 * 7;
    int outcome = table_make_room(engine, table, wanted, bytes, far_to_go);
    team_touch(team, &table->items, held);
    if (outcome == SLOTS_EMPTIED) {
        team_touch(team, &table->slots, 0);
        team_rehash(team, index, 0, table->count);
    }
    return outcome != NOT_GROWN;
}

/* For one thread: makes room for `more` states. */
SELDOM bool set_reserve(engine_t *engine, set_t *set, size_t more) {
    TEAM(engine)->set = set;
    for (size_t index = TABLES; index--;) {
        size_t queued = index == BRANCH_TABLE ? BATCH : 0;
        size_t wanted = set_table(set, index)->count + (queued + more) * items_per_state(index);
        if (!team_grow(engine, TEAM(engine), index, wanted)) return false;
    }
    return true;
}

/* A thread whose chunk passes the low mark begins no further state. It still adds its batch and the successors of
 * the state at hand, so each table keeps that much room beyond the mark, for every thread. */
SELDOM bool team_begin_round(engine_t *engine, team_t *team) {
    for (size_t index = 0; index < TABLES; index++) {
        table_t *table = set_table(team->set, index);
        size_t margin = (team->seats + 1) * ((BATCH + team->fanout) * items_per_state(index) + MOST_IN_CHUNK);
        if (!team_grow(engine, team, index, table->count + 2 * margin)) return false;
        team->counters[index] = (counter_t){table->count, table->room - margin, &team->stop};
    }
    for (member_t *member = team->members; member <= team->members + team->seats; member++) {
        member_prepare(engine, member);
        for (size_t index = 0; index < TABLES; index++)
            *member_chunk(member, index) = (chunk_t){.counter = &team->counters[index]};
    }
    team->stop = false;
    return true;
}

/* The last keys move to the numbers that threads took and did not use. Only its slot refers to a new key.
 *
 * The set is to end at `keys.count`. Each seat's gap has a part below that, to be filled, and a part above it, which
 * has no keys to give. So the keys above that are in no gap are exactly as many as the numbers to be filled.
 */

/* The key that is the first to move after `rank` others, and where the run of keys that it begins ends. */
SELDOM size_t moving_key(const team_t *team, size_t rank, size_t *run_end) {
    for (size_t number = team->set->keys.count;;) {
        const chunk_t *nearest = NULL;
        for (const member_t *member = team->members; member <= team->members + team->seats; member++) {
            const chunk_t *gap = &member->chunks.keys;
            if (gap->next < gap->end && gap->end > number && (!nearest || gap->next < nearest->next)) nearest = gap;
        }
        *run_end = !nearest ? SIZE_MAX : nearest->next > number ? nearest->next : number;
        if (rank < *run_end - number) return number + rank;
        rank -= *run_end - number;
        number = nearest->end;
    }
}

SELDOM void key_move(const table_t *keys, size_t from, size_t to) {
    set_key_t key = {0};
    /* Not a byte more, since another thread may be filling the next number. */
    memcpy(key.w, table_item(keys, from, KEY_BYTES), KEY_BYTES);
    memcpy(table_item(keys, to, KEY_BYTES), key.w, KEY_BYTES);
    for (size_t slot = table_home(keys, item_hash(key.w, KEY_BYTES));; slot = (slot + 1) & keys->number_mask) {
        uint32_t value = __atomic_load_n(table_bucket(keys, slot), __ATOMIC_RELAXED);
        if ((value & keys->number_mask) != from + 1) continue;
        __atomic_store_n(table_bucket(keys, slot), (value & ~keys->number_mask) | (uint32_t)(to + 1), __ATOMIC_RELAXED);
        return;
    }
}

INLINE size_t numbers_to_fill(const team_t *team, size_t seat) {
    const chunk_t *gap = &team->members[seat].chunks.keys;
    return smaller(gap->end, team->set->keys.count) - smaller(gap->next, team->set->keys.count);
}

SELDOM void fill_key_gaps(void *context, size_t helper) {
    team_t *team = context;
    for (size_t seat, passed = 0, rank = 0; (seat = team_take(team, 1)) <= team->seats;) {
        while (passed < seat) rank += numbers_to_fill(team, passed++);
        size_t from = 0, run_end = 0;
        for (size_t i = 0; i < numbers_to_fill(team, seat); i++, from++) {
            if (from == run_end) from = moving_key(team, rank + i, &run_end);
            key_move(&team->set->keys, from, team->members[seat].chunks.keys.next + i);
        }
    }
}

SELDOM void close_key_gaps(team_t *team) {
    size_t unused = 0;
    for (size_t seat = 0; seat <= team->seats; seat++)
        unused += team->members[seat].chunks.keys.end - team->members[seat].chunks.keys.next;
    team->set->keys.count = team->counters[KEY_TABLE].next - unused;
    size_t worth = team->grain < DEFAULT_GRAIN ? unused : unused / GAPS_PER_THREAD / 2;
    team_run(team, smaller(team->seats, worth), 0, fill_key_gaps, team);
}

/* Keys refer to leaves and branches, so those cannot move. Their gaps get made-up items, which do no harm. */
SELDOM void fill_gaps(team_t *team, size_t index) {
    table_t *table = set_table(team->set, index);
    size_t bytes = item_bytes(index);
    uint64_t words[MOST_LEAF_WORDS + MOST_BRANCH_WORDS] = {0};
    for (size_t seat = 0; seat <= team->seats; seat++) {
        chunk_t *gap = member_chunk(&team->members[seat], index);
        while (gap->next < gap->end) {
            words[0] = ~team->set->fillers++;
            table_lookup_in(table, gap, words, item_hash(words, bytes), bytes, true);
        }
    }
    table->count = team->counters[index].next;
}

SELDOM void team_end_round(team_t *team) {
    close_key_gaps(team);
    for (size_t index = LEAF_TABLE; index < TABLES; index++) fill_gaps(team, index);
    team->stop = false;
}
