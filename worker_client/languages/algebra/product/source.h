/* The state that is being expanded, and the offers that its components have there. */

INLINE uint32_t local_of(const state_t *state, size_t component) {
    size_t word = component * LOCAL_BITS / 64, shift = component * LOCAL_BITS % 64;
    uint64_t bits = state->w[word] >> shift;
    if (shift + LOCAL_BITS > 64) bits |= state->w[word + 1] << (64 - shift);
    return bits & ((1ull << LOCAL_BITS) - 1);
}

INLINE void change_local(state_t *state, size_t component, uint64_t from, uint64_t to) {
    size_t word = component * LOCAL_BITS / 64, shift = component * LOCAL_BITS % 64;
    state->w[word] ^= (from ^ to) << shift;
    if (shift + LOCAL_BITS > 64) state->w[word + 1] ^= (from ^ to) >> (64 - shift);
}

/* As `local_t`, wherever the groups lie. */
typedef struct {
    uint64_t shapes;
    const group_t *first;
    uint32_t groups;
} offered_t;

INLINE const group_t *next_group(const group_t *group) { return (const group_t *)(group->offers + group->count); }

INLINE const group_t *find_group(const offered_t *offered, uint32_t shape) {
    if (!(offered->shapes >> shape % 64 & 1)) return NULL;
    const group_t *group = offered->first;
    for (uint32_t left = offered->groups; left; left--, group = next_group(group))
        if (group->shape == shape) return group;
    return NULL;
}

typedef struct {
    product_t *product;
    const state_t *state;
    sink_t *sink;
    bool needs_whole;  /* for the current rule */
    bool has_given_up; /* the machine has, on an open offer */
    offers_t offers;   /* the machine's */
    uint32_t numbers[MOST_COMPONENTS];
    offered_t offered[MOST_COMPONENTS];
} source_t;
