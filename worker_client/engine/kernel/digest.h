/* Digests of states, which are the same in every process. */

#ifndef MODEL_DIGEST
INLINE void model_digest(void *tables, const state_t *state, const state_t *mask, uint64_t digest[2]) {
    digest_of_bits(state, mask, digest);
}
#endif

INLINE uint64_t part_digest(const core_t *core, const state_t *state, const state_t *mask) {
    uint64_t digest[2];
    model_digest(core->tables, state, mask, digest);
    return digest[0];
}

INLINE uint64_t part_cut_bits(const core_t *core, const state_t *state, const state_t *mask) {
#ifdef MODEL_CUT_BITS
    return model_cut_bits(core->tables, state, mask);
#else
    return part_digest(core, state, mask);
#endif
}
