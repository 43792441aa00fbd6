/* Measures, on a sample of states, how each bit of each part's digest would do as a cut. */

static void count_bits(uint32_t *counts, uint64_t bits) {
#ifndef MODEL_CUT_BITS
    bits &= 0xffffffff; /* the bits of a digest are all alike, and these are choice enough */
#endif
    for (; bits; bits &= bits - 1) counts[__builtin_ctzll(bits)]++;
}

/* Works backwards from *count. Per part and bit: `ones` counts states with the bit set, and `flips` transitions
 * that change it. Per part: `changes` counts transitions that change the part. Exits under `cut` are left out. */
int hive_survey(engine_t *engine, const char *states, size_t *count, const cut_t *cut, const char *masks, size_t parts,
                uint32_t *ones, uint32_t *flips, uint32_t *changes) {
    core_t *core = CORE(engine);
    for (; *count; --*count) {
        state_t state, mask;
        state_import(&state, states + (*count - 1) * STATE_BYTES);
        int status = expand(core, &state);
        if (status != DONE) return status;
        engine->expansions++;
        state_t *targets = core->sink.states;
        size_t staying = 0;
        for (size_t i = 0; i < core->sink.count; i++)
            if (!cut || region_exit(core, cut, &state, &targets[i]) == STAYS) targets[staying++] = targets[i];
        for (size_t part = 0; part < parts; part++) {
            state_import(&mask, masks + part * STATE_BYTES);
            uint64_t digest = part_cut_bits(core, &state, &mask);
            count_bits(ones + part * SURVEY_BITS, digest);
            for (size_t i = 0; i < staying; i++) {
                if (!state_differs(&state, &targets[i], &mask)) continue;
                changes[part]++;
                count_bits(flips + part * SURVEY_BITS, digest ^ part_cut_bits(core, &targets[i], &mask));
            }
        }
    }
    return DONE;
}
