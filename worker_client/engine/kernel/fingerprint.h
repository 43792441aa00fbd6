/* What is made of digests: fingerprints of sets, the sketch of distinct states, and shares of an audit. */

/* HyperLogLog: the register that the top bits pick keeps the longest run of zeros seen in the rest. */
INLINE void sketch_add(engine_t *engine, uint64_t digest) {
    uint8_t *reg = &MAIN_CORE(engine)->sketch[digest >> (64 - SKETCH_BITS)];
    uint8_t rank = __builtin_ctzll(digest | 1ull << (64 - SKETCH_BITS)) + 1;
    /* Registers soon stop rising, so threads hardly ever write here. */
    for (uint8_t seen = __atomic_load_n(reg, __ATOMIC_RELAXED); UNLIKELY(rank > seen);)
        if (__atomic_compare_exchange_n(reg, &seen, rank, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) return;
}

void hive_digest(engine_t *engine, const char *bytes, const char *mask_bytes, uint64_t *digest) {
    state_t state, mask;
    state_import(&state, bytes);
    state_import(&mask, mask_bytes);
    model_digest(CORE(engine)->tables, &state, &mask, digest);
}

typedef struct {
    engine_t *engine;
    const set_t *set;
    bool sketch;
    uint64_t *sum;
} summing_t;

static void sum_shares(void *context, size_t seat) {
    const summing_t task = *(summing_t *)context;
    const core_t *core = CORE(task.engine);
    uint64_t low = 0, high = 0;
    for (size_t first, count = task.set->keys.count; (first = team_take(TEAM(task.engine), MOST_IN_SHARE)) < count;)
        for (size_t i = first; i < smaller(first + MOST_IN_SHARE, count); i++) {
            keyed_t keyed;
            uint64_t digest[2];
            set_load(task.set, i, &keyed);
            model_digest(core->tables, &keyed.state, &core->everything, digest);
            low += digest[0];
            high += digest[1];
            if (task.sketch) sketch_add(task.engine, digest[0]);
        }
    __atomic_add_fetch(&task.sum[0], low, __ATOMIC_RELAXED);
    __atomic_add_fetch(&task.sum[1], high, __ATOMIC_RELAXED);
}

/* The sum of the digests of the states from `start` on, in two lanes, and their number. `sum` starts as zeros. */
void hive_fingerprint(engine_t *engine, const set_t *set, size_t start, bool sketch, uint64_t *sum) {
    sum[2] = set->keys.count - start;
    summing_t task = {engine, set, sketch, sum};
    team_run(TEAM(engine), team_seats_for(TEAM(engine), sum[2] / 16), start, sum_shares, &task);
}

/* Lists the registers that rose since the last call; `restart` then empties the sketch. */
size_t hive_sketch_changes(engine_t *engine, uint32_t *changes, bool restart) {
    main_core_t *core = MAIN_CORE(engine);
    size_t count = 0;
    for (uint32_t block = 0; block < sizeof core->sketch; block += 64) {
        if (!memcmp(core->sketch + block, core->sketch_sent + block, 64)) continue;
        for (uint32_t i = block; i < block + 64; i++)
            if (core->sketch[i] != core->sketch_sent[i]) changes[count++] = i << 8 | core->sketch[i];
    }
    if (restart) memset(core->sketch, 0, sizeof core->sketch);
    memcpy(core->sketch_sent, core->sketch, sizeof core->sketch);
    return count;
}

size_t hive_keep_share(engine_t *engine, const char *states, size_t count, uint64_t share, uint64_t shares,
                       char *kept) {
    size_t total = 0;
    for (size_t i = 0; i < count; i++) {
        state_t state;
        state_import(&state, states + i * STATE_BYTES);
        if ((part_digest(CORE(engine), &state, &CORE(engine)->everything) & (shares - 1)) == share)
            memcpy(kept + total++ * STATE_BYTES, &state, STATE_BYTES);
    }
    return total;
}
