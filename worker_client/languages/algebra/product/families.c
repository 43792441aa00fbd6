/* Finds the rules of families (see network/families.py) whose components offer their actions in the state at hand.
 *
 * Python makes each such rule once. From then on it is an answer in the tables, and is applied like any other.
 */

typedef struct {
    uint32_t component, next;
} player_t;

/* `pool` is a position in `pools`. */
typedef struct {
    uint32_t number, parts, keyed;
    struct { uint32_t shape, pool, members; } part[];
} family_t;

typedef struct {
    source_t *source;
    const family_t *family;
    size_t rules;    /* that the state has had so far */
    bool has_silent; /* whether any silent step is on offer */
    uint32_t highest[MOST_COMPONENTS + 1]; /* by part: the last member with which the later parts can be played */
    bool is_busy[MOST_COMPONENTS];
    uint32_t question[MOST_COMPONENTS + 1]; /* the family, a component for each part, then silent steps */
} cast_t;

INLINE const player_t *pool_of(const cast_t *cast, size_t part) {
    return (const player_t *)(cast->source->product->pools.at + cast->family->part[part].pool);
}

INLINE const group_t *offers_of(const source_t *source, uint32_t component, uint32_t shape) {
    return find_group(&source->offered[component], shape);
}

/* The top bit of each 16-bit lane that is not 0. */
INLINE uint64_t filled_lanes(uint64_t lanes) {
    const uint64_t low = 0x7fff7fff7fff7fffull;
    return (((lanes & low) + low) | lanes) & ~low;
}

INLINE bool may_agree(const product_t *product, const group_t *one, const group_t *other) {
    for (const offer_t *a = one->offers; a < one->offers + one->count; a++)
        for (const offer_t *b = other->offers; b < other->offers + other->count; b++) {
            if (keys_differ(a->key, b->key)) continue;
            uint64_t x = product->lanes.at[a->label], y = product->lanes.at[b->label];
            if (!(filled_lanes(x) & filled_lanes(y) & filled_lanes(x ^ y))) return true;
        }
    return false;
}

static __attribute__((noinline)) int apply_cast(cast_t *cast, size_t words) {
    source_t *source = cast->source;
    if (++cast->rules > source->product->most_rules) return ask(source->product, (uint32_t[]){ASK_CROWDED}, 1);
    const rule_t *rule = (const rule_t *)answer_to(source->product, cast->question, words);
    if (!rule) return ask(source->product, cast->question, words);
    return follow_rule(source, rule, offers_of(source, rule->part[0].component, rule->part[0].shape));
}

INLINE bool is_crowded(const cast_t *cast) { return cast->rules > cast->source->product->most_rules; }

/* The cast as it is, and with each set of silent steps of idle components from `first` on. */
static int add_silent_steps(cast_t *cast, size_t words, size_t first) {
    const product_t *product = cast->source->product;
    int status = words > 1 ? apply_cast(cast, words) : MODEL_OK;
    for (size_t step = first; cast->has_silent && 2 * step < product->silent.count && !is_crowded(cast); step++) {
        uint32_t component = product->silent.at[2 * step];
        if (cast->is_busy[component] || !offers_of(cast->source, component, product->silent.at[2 * step + 1])) continue;
        cast->question[words] = step;
        cast->is_busy[component] = true;
        status = worse(status, add_silent_steps(cast, words + 1, step + 1));
        cast->is_busy[component] = false;
    }
    return status;
}

/* `earlier` has the offers of the part before. */
static int cast_parts(cast_t *cast, size_t part, uint32_t least, const group_t *earlier) {
    const family_t *family = cast->family;
    if (part == family->parts) return add_silent_steps(cast, 1 + part, 0);
    const player_t *pool = pool_of(cast, part), *member = pool + cast->highest[part] + 1;
    int status = MODEL_OK;
    while (member > pool && (--member)->component >= least && !is_crowded(cast)) {
        const group_t *group = offers_of(cast->source, member->component, family->part[part].shape);
        if (!group || (earlier && family->keyed && !may_agree(cast->source->product, earlier, group))) continue;
        cast->question[1 + part] = member->component;
        cast->is_busy[member->component] = true;
        status = worse(status, cast_parts(cast, part + 1, member->next, group));
        cast->is_busy[member->component] = false;
    }
    return status;
}

/* Without these bounds, a barrier of n components would try 2^n casts to find the only one. */
static bool find_highest(cast_t *cast) {
    uint32_t bound = UINT32_MAX;
    for (size_t part = cast->family->parts; part--;) {
        const player_t *pool = pool_of(cast, part);
        uint32_t left = cast->family->part[part].members, shape = cast->family->part[part].shape;
        while (left && (pool[left - 1].next > bound || !offers_of(cast->source, pool[left - 1].component, shape))) left--;
        if (!left) return false;
        cast->highest[part] = left - 1;
        bound = pool[left - 1].component;
    }
    return true;
}

static __attribute__((noinline)) int follow_families(source_t *source) {
    const product_t *product = source->product;
    cast_t cast;
    cast.source = source;
    cast.rules = 0;
    cast.has_silent = false;
    memset(cast.is_busy, 0, COMPONENTS * sizeof *cast.is_busy);
    for (size_t at = 0; at < product->silent.count; at += 2)
        cast.has_silent |= offers_of(source, product->silent.at[at], product->silent.at[at + 1]) != NULL;
    int status = MODEL_OK;
    for (size_t at = 0; at < product->families.count; at += 3 + 3 * (size_t)cast.family->parts) {
        cast.family = (const family_t *)(product->families.at + at);
        cast.question[0] = ASK_RULE | cast.family->number;
        if (find_highest(&cast)) status = worse(status, cast_parts(&cast, 0, 0, NULL));
    }
    return status;
}
