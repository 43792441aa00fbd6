/* Successors of a state of the product, from the tables of tables.c.
 *
 * For each group of offers that a component has, the rules that start with it say which groups the partners need.
 * Every choice of one offer per part is then looked up by its labels. If an offer is open, a second look-up by the
 * offers themselves gives the steps. Where data does not rewrite, Python works out the whole rule for the local
 * states at hand. What is not in the tables becomes a question for Python.
 */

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

INLINE const group_t *next_group(const group_t *group) { return (const group_t *)(group->offers + group->count); }

INLINE const group_t *find_group(const product_t *product, const local_t *local, uint32_t shape) {
    if (!(local->shapes >> shape % 64 & 1)) return NULL;
    const group_t *group = (const group_t *)(product->words.at + local->first);
    for (uint32_t left = local->groups; left; left--, group = next_group(group))
        if (group->shape == shape) return group;
    return NULL;
}

/* The state that is being expanded. */
typedef struct {
    product_t *product;
    const state_t *state;
    sink_t *sink;
    bool needs_whole; /* for the current rule */
    uint32_t numbers[MOST_COMPONENTS];
    local_t locals[MOST_COMPONENTS];
} source_t;

/* `parts` is the rule's own count, passed apart so that it is a constant in the common cases. */
INLINE int fire(source_t *source, const rule_t *rule, const offer_t *const *chosen, size_t parts) {
    uint32_t question[1 + MOST_COMPONENTS];
    question[0] = rule->number;
    for (size_t i = 0; i < parts; i++) question[1 + i] = chosen[i]->label;
    const uint32_t *answer = answer_to(source->product, question, 1 + parts);
    if (UNLIKELY(!answer)) return ask(source->product, question, 1 + parts);
    if (*answer == NO_MOVE) return MODEL_OK;
    if (UNLIKELY(*answer == NEEDS_WHOLE)) {
        source->needs_whole = true;
        return MODEL_OK;
    }

    /* A step is a move, then the target of each open offer. */
    size_t steps = 1;
    if (*answer == NEEDS_JOIN) {
        question[0] |= ASK_JOIN;
        for (size_t i = 0; i < parts; i++)
            if (chosen[i]->target & OPEN_OFFER) question[1 + i] = chosen[i]->target;
        answer = answer_to(source->product, question, 1 + parts);
        if (UNLIKELY(!answer)) return ask(source->product, question, 1 + parts);
        steps = *answer++;
    }
    sink_t *sink = source->sink;
    if (!sink_reserve(sink, steps)) return MODEL_NO_MEMORY;
    for (; steps; steps--) {
        state_t *next = &sink->states[sink->count];
        *next = *source->state;
        sink->moves[sink->count++] = *answer++;
        for (size_t i = 0; i < parts; i++) {
            uint32_t component = rule->part[i].component;
            uint32_t target = chosen[i]->target & OPEN_OFFER ? *answer++ : chosen[i]->target;
            change_local(next, component, source->numbers[component], target);
        }
    }
    return MODEL_OK;
}

/* The answer is a number of steps, each a move and then the target of every part. */
static int fire_whole(source_t *source, const rule_t *rule) {
    uint32_t question[1 + MOST_COMPONENTS] = {rule->number | ASK_WHOLE};
    for (size_t i = 0; i < rule->parts; i++) question[1 + i] = source->numbers[rule->part[i].component];
    const uint32_t *answer = answer_to(source->product, question, 1 + rule->parts);
    if (!answer) return ask(source->product, question, 1 + rule->parts);
    sink_t *sink = source->sink;
    if (!sink_reserve(sink, *answer)) return MODEL_NO_MEMORY;
    for (size_t steps = *answer++; steps; steps--) {
        state_t *next = &sink->states[sink->count];
        *next = *source->state;
        sink->moves[sink->count++] = *answer++;
        for (size_t i = 0; i < rule->parts; i++) change_local(next, rule->part[i].component, question[1 + i], *answer++);
    }
    return MODEL_OK;
}

INLINE int worse(int a, int b) { return a > b ? a : b; }

INLINE bool keys_differ(uint32_t a, uint32_t b) { return a != b && a && b; }

static int choose_offers(source_t *source, const rule_t *rule, const group_t *const *groups, const offer_t **chosen,
                         size_t part, uint32_t key) {
    if (part == rule->parts) return fire(source, rule, chosen, part);
    int status = MODEL_OK;
    for (uint32_t i = 0; i < groups[part]->count; i++) {
        chosen[part] = &groups[part]->offers[i];
        if (rule->keyed && keys_differ(key, chosen[part]->key)) continue;
        status = worse(status, choose_offers(source, rule, groups, chosen, part + 1, key ? key : chosen[part]->key));
    }
    return status;
}

INLINE int apply_rule(source_t *source, const rule_t *rule, const group_t *lead) {
    const offer_t *chosen[MOST_COMPONENTS + 1];
    int status = MODEL_OK;
    if (COMPONENTS == 1 || rule->parts == 1) {
        for (chosen[0] = lead->offers; chosen[0] < lead->offers + lead->count; chosen[0]++)
            status = worse(status, fire(source, rule, chosen, 1));
        return status;
    }
    const group_t *second = find_group(source->product, &source->locals[rule->part[1].component], rule->part[1].shape);
    if (!second) return MODEL_OK;
    if (rule->parts == 2) {
        for (chosen[0] = lead->offers; chosen[0] < lead->offers + lead->count; chosen[0]++)
            for (chosen[1] = second->offers; chosen[1] < second->offers + second->count; chosen[1]++)
                if (!rule->keyed || !keys_differ(chosen[0]->key, chosen[1]->key))
                    status = worse(status, fire(source, rule, chosen, 2));
        return status;
    }
    const group_t *groups[MOST_COMPONENTS + 1];
    groups[0] = lead;
    groups[1] = second;
    for (size_t i = 2; i < rule->parts; i++)
        if (!(groups[i] = find_group(source->product, &source->locals[rule->part[i].component], rule->part[i].shape)))
            return MODEL_OK;
    return choose_offers(source, rule, groups, chosen, 0, 0);
}

INLINE int follow_rule(source_t *source, const rule_t *rule, const group_t *lead) {
    size_t before = source->sink->count;
    int status = apply_rule(source, rule, lead);
    if (UNLIKELY(source->needs_whole)) {
        source->needs_whole = false;
        source->sink->count = before;
        status = worse(status, fire_whole(source, rule));
    }
    return status;
}

static int follow_families(source_t *source);

INLINE int model_successors(void *tables, const state_t *state, sink_t *sink) {
    product_t *product = tables;
    source_t source;
    source.product = product;
    source.state = state;
    source.sink = sink;
    source.needs_whole = false;
    int status = MODEL_OK;
    for (size_t component = 0; component < COMPONENTS; component++) {
        uint32_t number = source.numbers[component] = local_of(state, component);
        source.locals[component] = product->locals.at[number];
        if (UNLIKELY(!source.locals[component].first))
            status = worse(status, ask(product, (uint32_t[]){ASK_EXPAND, number}, 2));
    }
    if (status != MODEL_OK) return status;

    /* After a gap the loops go on, so that Python gets all of a state's questions at once. */
    for (size_t component = 0; component < COMPONENTS; component++) {
        const group_t *group = (const group_t *)(product->words.at + source.locals[component].first);
        for (uint32_t left = source.locals[component].groups; left; left--, group = next_group(group)) {
            const uint32_t *lead = product->leads + component * product->shapes + group->shape;
            for (uint32_t at = lead[0]; at < lead[1];) {
                const rule_t *rule = (const rule_t *)(product->rules + at);
                status = worse(status, follow_rule(&source, rule, group));
                at += rule_words(rule->parts);
            }
        }
    }
    return UNLIKELY(product->families.count) ? worse(status, follow_families(&source)) : status;
}

INLINE uint32_t model_check(void *tables, const state_t *state) { return 0; }

INLINE bool model_terminated(void *tables, const state_t *state) {
    for (size_t component = 0; component < COMPONENTS; component++)
        if (local_of(state, component) >= TERMINATED_LOCALS) return false;
    return true;
}

#define MODEL_DIGEST
INLINE void model_digest(void *tables, const state_t *state, const state_t *mask, uint64_t digest[2]) {
    const product_t *product = tables;
    digest[0] = digest[1] = 0;
    for (size_t component = 0; component < COMPONENTS; component++) {
        if (!local_of(mask, component)) continue;
        const uint64_t *own = product->identities.at[local_of(state, component)].digest;
        digest_absorb(digest, own[0] + component, own[1]);
    }
}

#define MODEL_CUT_BITS
INLINE uint64_t model_cut_bits(void *tables, const state_t *state, const state_t *mask) {
    const product_t *product = tables;
    size_t covered = 0, last = 0;
    for (size_t component = 0; component < COMPONENTS; component++)
        if (local_of(mask, component)) covered++, last = component;
    if (covered == 1) return product->cut_bits.at[local_of(state, last)];
    uint64_t digest[2];
    model_digest(tables, state, mask, digest);
    return digest[0];
}
