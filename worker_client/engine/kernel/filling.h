/* Puts runs of states into a set, on as many threads as they are worth. */

typedef struct {
    team_t *team;
    const state_run_t *runs;
    size_t total;
    bool is_appending; /* state i then gets the i-th number after the set's last */
} filling_t;

/* A place in the runs, which only moves on. */
typedef struct {
    const state_run_t *run;
    size_t run_start;
} run_reader_t;

/* The states from `position` on that lie together: at most *count, which it lowers to their number. */
INLINE const char *run_states_at(run_reader_t *reader, size_t position, size_t *count) {
    while (position >= reader->run_start + reader->run->count) reader->run_start += reader->run++->count;
    *count = smaller(*count, reader->run_start + reader->run->count - position);
    return reader->run->states + (position - reader->run_start) * STATE_BYTES;
}

/* Takes at most a batch of states, from `position` on. Appended keys get their slots later. */
static void fill_batch(const filling_t *filling, chunks_t *chunks, const char *states, size_t count, size_t position) {
    set_t *set = filling->team->set;
    uint8_t *keys = filling->is_appending ? table_item(&set->keys, set->keys.count + position, KEY_BYTES) : NULL;
    if (keys && !SHARING) {
        memcpy(keys, states, count * STATE_BYTES);
        return;
    }
    batch_t batch;
    batch_begin(&batch, chunks, NULL);
    for (size_t i = 0; i < count; i++) {
        state_t state;
        state_import(&state, states + i * STATE_BYTES);
        if (keys)
            key_begin(&set->shared, chunks, &state, NULL, &batch.keys[i], &batch.queue, true);
        else
            batch_add(set, &batch, &state, NULL);
    }
    batch_flush(set, &batch);
    for (size_t i = 0; keys && i < count; i++) memcpy(keys + i * KEY_BYTES, &batch.keys[i], KEY_BYTES);
}

static void fill_shares(void *context, size_t seat) {
    const filling_t *filling = context;
    team_t *team = filling->team;
    member_t *member = &team->members[seat];
    run_reader_t reader = {filling->runs, 0};
    for (size_t position = 0; position < filling->total;) {
        size_t share = team_share(team, filling->total - position);
        position = team_take(team, share);
        for (size_t count, end = smaller(position + share, filling->total); position < end; position += count) {
            if (team_is_stopping(team)) {
                member->position = position;
                return;
            }
            count = smaller(BATCH, end - position);
            const char *states = run_states_at(&reader, position, &count);
            fill_batch(filling, &member->chunks, states, count, position);
        }
    }
}

/* Some states past the new *done may have been taken too. Taking them again does no harm. */
SELDOM bool fill_in_a_round(engine_t *engine, const filling_t *filling, size_t *done) {
    team_t *team = filling->team;
    if (!team_begin_round(engine, team)) return false;
    for (size_t seat = 0; seat <= team->seats; seat++) team->members[seat].position = filling->total;
    team_run(team, team->seats, *done, fill_shares, (void *)filling);
    team_end_round(team);
    *done = filling->total;
    for (size_t seat = 0; seat <= team->seats; seat++) *done = smaller(*done, team->members[seat].position);
    return true;
}

/* Where memory is short, as many get in as there is room for. */
static bool fill_alone(engine_t *engine, const filling_t *filling, size_t *done) {
    set_t *set = filling->team->set;
    run_reader_t reader = {filling->runs, 0};
    for (size_t count; *done < filling->total; *done += count) {
        count = BATCH;
        const char *states = run_states_at(&reader, *done, &count);
        while (!set_has_room(set, 0, count) && !set_reserve(engine, set, count))
            if (!(count /= 2)) return false;
        fill_batch(filling, NULL, states, count, *done);
    }
    return true;
}

static int set_fill(engine_t *engine, set_t *set, const state_run_t *runs, size_t run_count, bool is_appending, size_t *done) {
    team_t *team = TEAM(engine);
    filling_t filling = {team, runs, 0, is_appending};
    for (size_t i = 0; i < run_count; i++) filling.total += runs[i].count;
    team->set = set;
    size_t first = set->keys.count;
    if (is_appending && !team_grow(engine, team, KEY_TABLE, first + filling.total)) return FULL;
    while (*done < filling.total) {
        team->seats = team_seats_for(team, (filling.total - *done) / 4);
        if (!(team->seats && fill_in_a_round(engine, &filling, done)) && !fill_alone(engine, &filling, done))
            return FULL;
    }
    if (is_appending) team_rehash(team, KEY_TABLE, first, set->keys.count += filling.total);
    return DONE;
}

int hive_set_add(engine_t *engine, set_t *set, const state_run_t *runs, size_t run_count, size_t *done) {
    return set_fill(engine, set, runs, run_count, false, done);
}

int hive_set_append(engine_t *engine, set_t *set, const state_run_t *runs, size_t run_count, size_t *done) {
    return set_fill(engine, set, runs, run_count, true, done);
}

bool hive_set_expect(engine_t *engine, set_t *set, size_t count) {
    TEAM(engine)->set = set;
    return team_grow(engine, TEAM(engine), KEY_TABLE, count);
}
