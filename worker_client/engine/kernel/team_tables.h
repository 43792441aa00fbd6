/* A set's tables between the rounds of a team: room for the next round, and no gaps after the last one. */

SELDOM void touch_pages(void *context, size_t seat) {
    team_t *team = context;
    for (size_t at; (at = team_take(team, HUGE_PAGE)) < team->untouched.size;) team->untouched.data[at] = 0;
}

/* Whoever first touches a huge page clears it. Threads that met there in a round would all do so, for one page. */
SELDOM void team_touch(team_t *team, const span_t *span, size_t from) {
    if (from >= span->size) return;
    team->untouched = (span_t){span->data + from, span->size - from};
    team->next_share = 0;
    size_t seats = smaller(team->threads.helpers, (team->untouched.size - 1) / HUGE_PAGE);
    threads_run(&team->threads, seats, touch_pages, team);
}

static void rehash_shares(void *context, size_t seat) {
    team_t *team = context;
    const table_t *table = set_table(team->set, team->growing);
    for (size_t first; (first = team_take(team, REHASH_SHARE)) < table->count;) {
        size_t end = smaller(first + REHASH_SHARE, table->count);
        if (TABLES == 1 || team->growing == KEY_TABLE)
            table_rehash(table, first, end, KEY_BYTES, true);
        else if (TABLES == 2 || team->growing == LEAF_TABLE)
            table_rehash(table, first, end, LEAF_BYTES, true);
        else
            table_rehash(table, first, end, BRANCH_BYTES, true);
    }
}

SELDOM bool team_grow(engine_t *engine, team_t *team, size_t index, size_t wanted) {
    table_t *table = set_table(team->set, index);
    size_t bytes = item_bytes(index), held = table->items.size;
    /* Where memory is ample, items grow by a page for each thread to clear. Failing that does no harm. */
    size_t step = smaller((team->seats + 1) * HUGE_PAGE, held / 2);
    if (wanted * bytes + 8 > held && engine->used < engine->limit / 4) span_grow(engine, &table->items, held + step);
    /* A search whose queue is about as long as it ever was tends to be less than half way. */
    bool far_to_go = index == KEY_TABLE && set_pending(team->set) > team->most_pending / 8 * 7;
    int outcome = table_make_room(engine, table, wanted, bytes, far_to_go);
    team_touch(team, &table->items, held);
    if (outcome == SLOTS_EMPTIED) {
        team_touch(team, &table->slots, 0);
        team->growing = index;
        team->next_share = 0;
        threads_run(&team->threads, smaller(team->threads.helpers, table->count / REHASH_SHARE), rehash_shares, team);
    }
    return outcome != NOT_GROWN;
}

/* A thread whose chunk passes the low mark begins no further state. It still adds its batch and the successors of
 * the state at hand, so each table keeps that much room beyond the mark, for every thread. */
SELDOM bool team_reserve(engine_t *engine, team_t *team) {
    for (size_t index = 0; index < TABLES; index++) {
        table_t *table = set_table(team->set, index);
        size_t per_state = index == KEY_TABLE ? 1 : index == LEAF_TABLE ? LEAVES : 4;
        size_t margin = (team->seats + 1) * ((BATCH + team->fanout) * per_state + MOST_IN_CHUNK);
        size_t wanted = table->count + 2 * margin;
        if (wanted > table->room && !team_grow(engine, team, index, wanted)) return false;
        team->counters[index] = (counter_t){table->count, table->room - margin, &team->stop};
    }
    return true;
}

/* The slot that points to this key; null if the number is one that a thread took and did not use. */
SELDOM uint32_t *key_slot(const table_t *keys, size_t number) {
    set_key_t key;
    item_load(key.w, table_item(keys, number, KEY_BYTES), KEY_BYTES);
    size_t slot = table_home(keys, item_hash(key.w, KEY_BYTES));
    for (uint32_t *at; *(at = table_bucket(keys, slot)); slot = (slot + 1) & keys->number_mask)
        if ((*at & keys->number_mask) == number + 1) return at;
    return NULL;
}

/* Moves the last keys to the unused numbers. Only its slot refers to a new key. */
SELDOM void close_key_gaps(team_t *team) {
    table_t *keys = &team->set->keys;
    size_t last = keys->count = team->counters[KEY_TABLE].next;
    for (size_t seat = 0; seat <= team->seats; seat++)
        keys->count -= team->members[seat].chunks.keys.end - team->members[seat].chunks.keys.next;
    for (size_t seat = 0; seat <= team->seats; seat++) {
        const chunk_t *gap = &team->members[seat].chunks.keys;
        for (size_t number = gap->next; number < smaller(gap->end, keys->count); number++) {
            uint32_t *slot;
            while (!(slot = key_slot(keys, --last))) continue;
            memcpy(table_item(keys, number, KEY_BYTES), table_item(keys, last, KEY_BYTES), KEY_BYTES);
            *slot = (*slot & ~keys->number_mask) | (uint32_t)(number + 1);
        }
    }
}

/* Keys refer to leaves and branches, so those cannot move. Their gaps get made-up items, which do no harm. */
SELDOM void fill_gaps(team_t *team, size_t index) {
    table_t *table = set_table(team->set, index);
    size_t bytes = item_bytes(index);
    uint64_t words[MOST_LEAF_WORDS + MOST_BRANCH_WORDS] = {0};
    for (size_t seat = 0; seat <= team->seats; seat++) {
        chunk_t *gap = member_chunk(&team->members[seat], index);
        while (gap->next < gap->end) {
            words[0] = ~team->fillers++;
            table_lookup_in(table, gap, words, item_hash(words, bytes), bytes, true);
        }
    }
    table->count = team->counters[index].next;
}

INLINE void team_close_gaps(team_t *team) {
    close_key_gaps(team);
    for (size_t index = LEAF_TABLE; index < TABLES; index++) fill_gaps(team, index);
}
