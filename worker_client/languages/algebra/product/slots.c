/* The components whose variables lie in slots, after the fields of all components. Such a one has its point in its field.
 *
 * Its offers are in no table. The machine of `values` works them out in each state, and they are put in groups here, so
 * that rules apply to them as to any others. The target of such an offer is its place among the machine's.
 */

/* Beyond so many steps with equal moves, Python finds the repeated ones sooner. */
#define MOST_STEPS_TO_COMPARE 256

INLINE const uint32_t *slots_of(const state_t *state) { return (const uint32_t *)state + FIRST_SLOT_WORD; }

/* One that has terminated has no variables, and its last step is in the tables. */
INLINE bool is_in_slots(const source_t *source, size_t component) {
    return source->product->slotted[component].size && source->numbers[component] >= TERMINATED_LOCALS;
}

INLINE process_t process_of(const source_t *source, size_t component) {
    const slotted_t *part = &source->product->slotted[component];
    return (process_t){part->layout, source->numbers[component], part->first, part->size,
                       slots_of(source->state) + part->first};
}

INLINE const uint32_t *offer_at(const source_t *source, uint32_t target) {
    return source->offers.words + (size_t)(target & ~OPEN_OFFER) * source->offers.stride;
}

INLINE void take_offer(const source_t *source, state_t *next, size_t component, const uint32_t *offer) {
    const slotted_t *part = &source->product->slotted[component];
    uint32_t *words = (uint32_t *)slots_of(next) + (COMPONENTS == 1 ? 0 : part->first);
    change_local(next, component, source->numbers[component], offer[OFFER_TARGET]);
    for (size_t i = 0; i < (COMPONENTS == 1 ? SLOT_WORDS : part->size); i++) words[i] = offer[OFFER_WORDS + i];
}

/* In the order of their shapes, as in the tables. Gives the end of the groups. */
INLINE uint32_t *put_in_groups(source_t *source, size_t component, uint32_t first, uint32_t end, uint32_t *spare) {
    offered_t *offered = &source->offered[component];
    *offered = (offered_t){.first = (const group_t *)spare};
    uint32_t shape = UINT32_MAX;
    for (uint32_t i = first; i < end; i++)
        if (offer_at(source, i)[OFFER_SHAPE] < shape) shape = offer_at(source, i)[OFFER_SHAPE];
    for (uint32_t next; shape != UINT32_MAX; shape = next) {
        group_t *group = (group_t *)spare;
        uint32_t count = 0;
        next = UINT32_MAX;
        for (uint32_t i = first; i < end; i++) {
            const uint32_t *offer = offer_at(source, i), own = offer[OFFER_SHAPE];
            const uint32_t target = offer[OFFER_TARGET] & OFFER_IS_OPEN ? OPEN_OFFER | i : i;
            if (own == shape) group->offers[count++] = (offer_t){offer[OFFER_LABEL], target, offer[OFFER_KEY]};
            if (own > shape && own < next) next = own;
        }
        group->shape = shape, group->count = count;
        offered->shapes |= 1ull << shape % 64, offered->groups++;
        spare = (uint32_t *)(group->offers + count);
    }
    return spare;
}

static int find_offers_in_slots(source_t *source, bool by_python) {
    machine_t *machine = source->product->machine;
    uint32_t ends[MOST_COMPONENTS];
    int status = MODEL_OK;
    source->offers.count = 0;
    for (size_t component = 0; component < COMPONENTS; component++) {
        const process_t process = process_of(source, component);
        if (is_in_slots(source, component) && SEAM(machine)->offer(machine, &process, by_python, &source->offers) != EXPANDED)
            status = MODEL_MISSING;
        ends[component] = source->offers.count;
    }
    uint32_t *spare = source->offers.spare;
    for (size_t component = 0; status == MODEL_OK && component < COMPONENTS; component++)
        if (is_in_slots(source, component))
            spare = put_in_groups(source, component, component ? ends[component - 1] : 0, ends[component], spare);
    return status;
}

INLINE bool has_slots(const product_t *product, const rule_t *rule) {
    for (size_t i = 0; i < rule->parts; i++)
        if (product->slotted[rule->part[i].component].size) return true;
    return false;
}

/* The place of a step from `first` on that is the same as the one that is being added; else the place of that. */
INLINE size_t place_of_step(const sink_t *sink, size_t first) {
    while (sink->moves[first] != sink->moves[sink->count] ||
           memcmp(&sink->states[first], &sink->states[sink->count], 4 * (FIRST_SLOT_WORD + SLOT_WORDS)))
        first++;
    return first;
}

/* Whether a chosen offer is open, and another with its label is too. Python may take the two for one. */
static bool may_be_offered_twice(const source_t *source, const rule_t *rule, const offer_t *const *chosen) {
    for (size_t i = 0; i < rule->parts; i++) {
        if (!(chosen[i]->target & OPEN_OFFER) || !is_in_slots(source, rule->part[i].component)) continue;
        for (uint32_t other = 0; other < source->offers.count; other++)
            if ((OPEN_OFFER | other) != chosen[i]->target && offer_at(source, other)[OFFER_LABEL] == chosen[i]->label) return true;
    }
    return false;
}

/* For a join of the chosen offers, or with none, for a whole rule. The answer is as for tables, after a word that says
 * whether any move comes twice. In place of a target, a part in slots has a solution for the machine. */
static __attribute__((noinline)) int fire_in_slots(source_t *source, const rule_t *rule, const offer_t *const *chosen) {
    machine_t *machine = source->product->machine;
    uint32_t question[1 + MOST_COMPONENTS] = {rule->number | (chosen ? ASK_JOIN : ASK_WHOLE)};
    for (size_t i = 0; i < rule->parts; i++) {
        const uint32_t component = rule->part[i].component;
        const process_t process = process_of(source, component);
        if (chosen && !(chosen[i]->target & OPEN_OFFER))
            question[1 + i] = chosen[i]->label;
        else if (!is_in_slots(source, component))
            question[1 + i] = chosen ? chosen[i]->target : source->numbers[component];
        else if (chosen)
            question[1 + i] = OPEN_OFFER | offer_at(source, chosen[i]->target)[OFFER_TARGET];
        else if (!(question[1 + i] = SEAM(machine)->name(machine, &process)))
            return MODEL_MISSING;
    }
    const uint32_t *answer = answer_in(&source->product->passing, question, 1 + rule->parts);
    if (UNLIKELY(!answer)) return ask(source->product, question, 1 + rule->parts);
    const bool repeats_moves = *answer++;
    sink_t *sink = source->sink;
    if (!sink_reserve(sink, *answer)) return MODEL_NO_MEMORY;
    for (size_t steps = *answer++, first = sink->count, all = steps; steps; steps--) {
        state_t *next = &sink->states[sink->count];
        bool is_settled_here = false;
        *next = *source->state;
        sink->moves[sink->count] = *answer++;
        for (size_t i = 0; i < rule->parts; i++) {
            const uint32_t component = rule->part[i].component, *offer;
            const bool is_open = !chosen || chosen[i]->target & OPEN_OFFER;
            if (!is_in_slots(source, component)) {
                change_local(next, component, source->numbers[component], is_open ? *answer++ : chosen[i]->target);
                continue;
            }
            offer = chosen ? offer_at(source, chosen[i]->target) : NULL;
            if (is_open) {
                const process_t process = process_of(source, component);
                const value_t kept = offer ? offer[OFFER_WORDS] : 0;
                const int status = kept && repeats_moves && all > MOST_STEPS_TO_COMPARE
                                       ? GIVEN_UP
                                       : SEAM(machine)->settle(machine, &process, kept, *answer++, &offer);
                source->has_given_up |= status == GIVEN_UP;
                if (status != EXPANDED) return status == GIVEN_UP ? MODEL_OK : MODEL_MISSING;
                is_settled_here |= kept != 0;
            }
            take_offer(source, next, component, offer);
        }
        if (is_settled_here && repeats_moves && place_of_step(sink, first) < sink->count) continue;
        if (is_settled_here && first && sink->count <= MOST_STEPS_TO_COMPARE && place_of_step(sink, 0) < first)
            source->has_given_up |= may_be_offered_twice(source, rule, chosen);
        sink->count++;
    }
    return MODEL_OK;
}
