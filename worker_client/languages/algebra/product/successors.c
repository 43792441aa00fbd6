/* Successors of a state of the product, from the tables of tables.c.
 *
 * For each group of offers that a component has, the rules that start with it say which groups the partners need.
 * Every choice of one offer per part is then looked up by its labels. If an offer is open, a second look-up by the
 * offers themselves gives the steps. Where data does not rewrite, Python works out the whole rule for the local
 * states at hand. What is not in the tables becomes a question for Python.
 */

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
        if (SLOT_WORDS && has_slots(source->product, rule)) return fire_in_slots(source, rule, chosen);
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
            if (SLOT_WORDS && is_in_slots(source, component))
                take_offer(source, next, component, offer_at(source, target));
            else
                change_local(next, component, source->numbers[component], target);
        }
    }
    return MODEL_OK;
}

/* The answer is a number of steps, each a move and then the target of every part. */
static int fire_whole(source_t *source, const rule_t *rule) {
    if (SLOT_WORDS && has_slots(source->product, rule)) return fire_in_slots(source, rule, NULL);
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
    const group_t *second = find_group(&source->offered[rule->part[1].component], rule->part[1].shape);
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
        if (!(groups[i] = find_group(&source->offered[rule->part[i].component], rule->part[i].shape)))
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

/* After a gap the loops go on, so that Python gets all of a state's questions at once. */
INLINE int follow_rules(source_t *source) {
    const product_t *product = source->product;
    int status = MODEL_OK;
    for (size_t component = 0; component < COMPONENTS; component++) {
        const group_t *group = source->offered[component].first;
        for (uint32_t left = source->offered[component].groups; left; left--, group = next_group(group)) {
            const uint32_t *lead = product->leads + component * product->shapes + group->shape;
            for (uint32_t at = lead[0]; at < lead[1];) {
                const rule_t *rule = (const rule_t *)(product->rules + at);
                status = worse(status, follow_rule(source, rule, group));
                at += rule_words(rule->parts);
            }
        }
    }
    return UNLIKELY(product->families.count) ? worse(status, follow_families(source)) : status;
}

INLINE int model_successors(void *tables, const state_t *state, sink_t *sink) {
    product_t *product = tables;
    source_t source;
    source.product = product;
    source.state = state;
    source.sink = sink;
    source.needs_whole = source.has_given_up = false;
    int status = MODEL_OK;
    for (size_t component = 0; component < COMPONENTS; component++) {
        const uint32_t number = source.numbers[component] = local_of(state, component);
        const local_t local = product->locals.at[number];
        source.offered[component] = (offered_t){local.shapes, (const group_t *)(product->lasting.words.at + local.first), local.groups};
        if (UNLIKELY(!local.first)) status = worse(status, ask(product, (uint32_t[]){ASK_EXPAND, number}, 2));
    }
    for (const size_t before = sink->count;; sink->count = before) {
        const bool by_python = source.has_given_up;
        if (SLOT_WORDS) status = worse(status, find_offers_in_slots(&source, by_python));
        if (status != MODEL_OK) return status;
        status = follow_rules(&source);
        if (!SLOT_WORDS || !UNLIKELY(source.has_given_up) || by_python) return status;
    }
}

INLINE uint32_t model_check(void *tables, const state_t *state) { return 0; }

INLINE bool model_terminated(void *tables, const state_t *state) {
    for (size_t component = 0; component < COMPONENTS; component++)
        if (local_of(state, component) >= TERMINATED_LOCALS) return false;
    return true;
}

/* Gives bits to cut by. */
INLINE uint64_t digest_of_parts(const product_t *product, const state_t *state, const state_t *mask, uint64_t digest[2]) {
    digest[0] = digest[1] = 0;
    for (size_t component = 0; component < COMPONENTS; component++) {
        if (!local_of(mask, component)) continue;
        const uint64_t *own = product->identities.at[local_of(state, component)].digest;
        digest_absorb(digest, own[0] + component, own[1]);
    }
    return SLOT_WORDS ? SEAM(product->machine)->digest_words(product->machine, slots_of(state), slots_of(mask), digest) : digest[0];
}

#define MODEL_DIGEST
INLINE void model_digest(void *tables, const state_t *state, const state_t *mask, uint64_t digest[2]) {
    digest_of_parts(tables, state, mask, digest);
}

#define MODEL_CUT_BITS
INLINE uint64_t model_cut_bits(void *tables, const state_t *state, const state_t *mask) {
    const product_t *product = tables;
    size_t covered = 0, last = 0;
    for (size_t component = 0; component < COMPONENTS; component++)
        if (local_of(mask, component)) covered++, last = component;
    bool covers_slots = false;
    for (size_t i = 0; i < SLOT_WORDS; i++) covers_slots |= slots_of(mask)[i] != 0;
    if (covered == 1 && !covers_slots) return product->cut_bits.at[local_of(state, last)];
    uint64_t digest[2];
    return digest_of_parts(product, state, mask, digest);
}
