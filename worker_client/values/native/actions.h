/* Actions. Each goes on with the next node once for every way in which it can be taken, and then undoes what it set. */

#define GO(target) (target)->run(target, c)
#define MOST_OUTCOME_WORDS ((size_t)1 << 20)

OPERATION(run_test) { return c->work++, holds(node->kids[0], c) ? GO(node->next) : 0; }
OPERATION(run_succeed) { return 1; }

OPERATION(run_when) {
    const node_t *branch = node->kids[holds(node->kids[0], c) ? 1 : 2];
    return GO(branch);
}

OPERATION(run_with_let) {
    clear_slots(c, node->numbers, node->number_count);
    return GO(node->kids[0]);
}

OPERATION(run_with_bound) {
    const value_t value = KID(0);
    c->slots[node->numbers[0]] = value;
    return GO(node->kids[1]);
}

/* A slot that has a value is only compared. */
OPERATION(run_assign) {
    const value_t value = KID(0);
    value_t *slot = &c->slots[node->numbers[0]];
    c->work += 2;
    if (*slot) return are_equal(c, node, *slot, value) ? GO(node->next) : 0;
    *slot = value;
    const value_t stop = GO(node->next);
    *slot = 0;
    return stop;
}

/* The same for up to 64 pairs of a slot and the one whose value it takes, which has one. */
OPERATION(run_keep) {
    const uint32_t *pairs = node->numbers, count = node->number_count / 2;
    value_t *slots = c->slots, stop = 0;
    uint64_t were_set = 0;
    uint32_t done = 0;
    for (; done < count; done++) {
        value_t *slot = &slots[pairs[2 * done]], value = slots[pairs[2 * done + 1]];
        if (UNLIKELY(*slot) && !are_equal(c, node, *slot, value)) break;
        were_set |= (uint64_t)!!*slot << done;
        *slot = value;
    }
    c->work += count;
    if (done == count) stop = GO(node->next);
    for (uint32_t i = 0; i < done; i++)
        if (!UNLIKELY(were_set >> i & 1)) slots[pairs[2 * i]] = 0;
    return stop;
}

OPERATION(run_any) {
    c->work += node->count;
    for (uint32_t i = 0; i < node->count; i++)
        if (GO(node->kids[i])) return 1;
    return 0;
}

/* Alternatives that each begin by comparing the first kid with an atom, which is their number. */
OPERATION(run_switch) {
    const value_t value = KID(0);
    c->work += 3;
    if (UNLIKELY((value ^ node->numbers[0]) & 15)) are_equal(c, node, value, node->numbers[0]);
    for (uint32_t i = 0; i < node->number_count; i++)
        if (node->numbers[i] == value && GO(node->kids[i + 1])) return 1;
    return 0;
}

OPERATION(run_each) {
    FOR_EACH_ELEMENT(set) if (GO(node->kids[1])) return 1;
    return 0;
}

OPERATION(run_possible) {
    clear_slots(c, node->numbers, node->number_count);
    return truth(GO(node->kids[0]));
}

OPERATION(run_enter) {
    frame_t frame = {node, call_begin(node, c), c->frame};
    c->frame = &frame;
    const value_t stop = GO(node->kids[node->count - 1]);
    c->frame = frame.outer;
    call_end(node, c, frame.saved);
    return stop;
}

/* What follows the call sees the caller's slots, and the routine then goes on with its own. */
OPERATION(run_return) {
    frame_t *frame = c->frame;
    call_swap(frame->call, c, frame->saved);
    c->frame = frame->outer;
    const value_t stop = GO(frame->call->next);
    c->frame = frame;
    call_swap(frame->call, c, frame->saved);
    return stop;
}

/* A label is a question, whose answer is its move, from 1. */
OPERATION(run_label) { return question_of_pushed(c, push_kids(node, c)); }

/* A step is the variables' new values, and then the label. */
OPERATION(run_emit) {
    const uint32_t variables = c->machine->system.variables;
    const value_t label = KID(0), *values = c->slots + 1 + variables;
    value_t *step = room_in(c, &c->steps, variables + 1);
    for (uint32_t i = 0; i < variables; i++)
        if (UNLIKELY(!(step[i] = values[i]))) fail(c, node, FAILED_INCOMPLETE, small(i), 0);
    step[variables] = label;
    c->steps.count += variables + 1;
    if (UNLIKELY(c->steps.count > (size_t)MOST_ELEMENTS * (variables + 1))) fail(c, node, FAILED_TOO_MANY, 0, 0);
    spend(c, 2 + variables);
    return 0;
}

static void forget_outcomes(context_t *c) {
    for (int wide = 0; wide < 2; wide++)
        if (c->caches[wide].words) memset(c->caches[wide].words, 0, (c->caches[wide].mask + 1) * (32 << wide));
    c->outcomes.count = 0;
}

/* A memo of all steps of an action. Its last numbers are the variables that it may change. Its result is 1 if
 * there is no step, and else 2 more than the place of an outcome: the number of steps, and of each those and the label.
 * An offer says only what it changes, and so is kept whole. */
static __attribute__((noinline)) value_t recalled(const node_t *node, context_t *c) {
    const system_t *system = &c->machine->system;
    const uint32_t variables = system->variables, stride = system->has_terms ? system->step_words : variables + 1;
    const uint32_t count = node->numbers[2], *changed = node->numbers + node->number_count - count;
    question_t question;
    const uint32_t result = memo_find(node, c, &question);
    if (result == 1) return 0;
    if (result) {
        const value_t *outcome = c->outcomes.items + result - 2;
        const size_t steps = *outcome++;
        value_t *step = room_in(c, &c->steps, steps * stride);
        if (system->has_terms) copy(step, outcome, steps * stride);
        for (size_t i = 0; !system->has_terms && i < steps; i++, step += stride) {
            copy(step, c->slots + 1, variables);
            for (uint32_t j = 0; j < count; j++) step[changed[j]] = *outcome++;
            step[variables] = *outcome++;
        }
        c->steps.count += steps * stride;
        c->work += 2 * steps;
        return 0;
    }
    const size_t start = c->steps.count;
    GO(node->kids[0]);
    const size_t steps = (c->steps.count - start) / stride, words = 1 + steps * (system->has_terms ? stride : count + 1);
    if (!steps) return memo_keep(node, c, &question, 1), 0;
    if (words > MOST_OUTCOME_WORDS / 16) return 0;
    if (c->outcomes.count + words > MOST_OUTCOME_WORDS) forget_outcomes(c);
    value_t *outcome = room_in(c, &c->outcomes, words);
    const value_t *step = c->steps.items + start;
    *outcome++ = steps;
    if (system->has_terms) copy(outcome, step, steps * stride);
    for (size_t i = 0; !system->has_terms && i < steps; i++, step += stride) {
        for (uint32_t j = 0; j < count; j++) *outcome++ = step[changed[j]];
        *outcome++ = step[variables];
    }
    memo_keep(node, c, &question, c->outcomes.count + 2);
    c->outcomes.count += words;
    return 0;
}

OPERATION(run_recall) { return memo_is_skipped(node, c) ? GO(node->kids[0]) : recalled(node, c); }
