/* Cuts: the three ways of telling which transitions leave a layer, and into which group of exits. */

#define STAYS (-1)

enum { BY_STATE, BY_MOVE, BY_REGION };

typedef struct {
    uint32_t part, bit, children, parent; /* the children are `children` and `children + 1`; a leaf has 0 */
} region_t;

/* A state of the home region has `value` in these `bits` of a part's cut bits. */
typedef struct {
    kept_state_t mask;
    uint64_t bits, value;
} condition_t;

struct cut {
    int kind;
    kept_state_t mask; /* a transition that changes nothing under this stays in the layer (not BY_MOVE) */
    size_t groups;     /* not BY_STATE */
    region_t *regions; /* BY_REGION: a binary tree, whose leaves are the groups */
    kept_state_t *parts;
    condition_t *conditions; /* all cuts on the way home, gathered by part, the deepest first */
    size_t condition_count;
};

INLINE bool meets(const core_t *core, const condition_t *condition, const state_t *state) {
    return (part_cut_bits(core, state, &condition->mask.state) & condition->bits) == condition->value;
}

static uint32_t region_of(const core_t *core, const cut_t *cut, const state_t *state) {
    uint32_t region = 0;
    for (const region_t *node; (node = &cut->regions[region])->children;)
        region = node->children + (part_cut_bits(core, state, &cut->parts[node->part].state) >> node->bit & 1);
    return region;
}

/* `source` is at home, so a condition on a part that did not change still holds. */
INLINE int64_t region_exit(const core_t *core, const cut_t *cut, const state_t *source, const state_t *target) {
    for (const condition_t *next = cut->conditions, *end = next + cut->condition_count; next < end; next++)
        if (state_differs(source, target, &next->mask.state) && !meets(core, next, target))
            return region_of(core, cut, target);
    return STAYS;
}
