/* Rewriting: the equations of a map are a routine, which tries them in order.
 *
 * Unlike a call of binding.h, one here catches nothing, since whatever fails is left to Python whole. So after a failure
 * the slots are as it left them. That does no harm, as each is set before it is read.
 */

/* An argument that waits is an atom with its place on the stack, where it has its node, its value and its variables. */
#define FIRST_DELAYED atom(KIND_BOOLEAN, 2)
#define AGAIN atom(KIND_BOOLEAN, (1 << 28) - 1)
/* A comparison of two equations may take so much work. So may the first ones together, before any is left out. */
#define COMPARISON_WORK 10000
#define MOST_DISAGREEMENTS 16

/* The node is as in `call_begin`. `values` has the arguments, and room for all of the routine's slots. */
INLINE value_t invoked(const node_t *node, context_t *c, value_t *values) {
    const uint32_t arguments = node->count - 1, count = node->number_count, *numbers = node->numbers;
    value_t *slots = c->slots;
    if (UNLIKELY(++c->calls > MOST_CALLS || (const char *)__builtin_frame_address(0) < c->stack_floor))
        fail(c, node, FAILED_RECURSION, 0, 0);
    spend(c, 4 + count);
    for (uint32_t i = 0; i < count; i++) {
        const value_t old = slots[numbers[i]];
        if (i < arguments) slots[numbers[i]] = values[i];
        values[i] = old;
    }
    const value_t value = KID(arguments);
    for (uint32_t i = 0; i < count; i++) slots[numbers[i]] = values[i];
    c->calls--;
    return value;
}

OPERATION(run_invoke) {
    const size_t start = c->stack.count;
    value_t values[node->number_count + 1];
    for (uint32_t i = 0; i + 1 < node->count; i++) values[i] = KID(i);
    const value_t value = invoked(node, c, values);
    c->stack.count = start;
    return value;
}

/* A call that is made only if its value is needed. It lasts as long as the call that it is an argument of. */
OPERATION(run_delay) {
    const size_t start = c->stack.count;
    if (UNLIKELY(start >= 1 << 27)) fail(c, node, FAILED_TOO_MANY, 0, 0);
    push_all(c, (value_t[]){node->id, 0}, 2);
    for (uint32_t i = 0; i + 1 < node->count; i++) push(c, KID(i));
    return FIRST_DELAYED + 16 * start;
}

OPERATION(run_force) {
    const value_t argument = KID(0);
    if ((argument & 15) != (FALSE_VALUE & 15) || argument < FIRST_DELAYED) return argument;
    const size_t place = (argument - FIRST_DELAYED) / 16, start = c->stack.count;
    if (c->stack.items[place + 1]) return c->stack.items[place + 1];
    const node_t *call = c->machine->nodes[c->stack.items[place]];
    value_t values[call->number_count + 1];
    copy(values, c->stack.items + place + 2, call->count - 1);
    const value_t value = invoked(call, c, values);
    c->stack.count = start;
    return c->stack.items[place + 1] = value;
}

/* Whether all kids are true. Any other value counts as false. */
OPERATION(run_match) {
    for (uint32_t i = 0; i < node->count; i++)
        if (KID(i) != TRUE_VALUE) return c->work += i, FALSE_VALUE;
    return c->work += node->count, TRUE_VALUE;
}

/* The kids are pairs of a test and a result, and then the result where no test is true. */
OPERATION(run_first) {
    uint32_t i = 0;
    while (i + 1 < node->count && KID(i) != TRUE_VALUE) i += 2;
    c->work += i + 1;
    return KID(i + (i + 1 < node->count));
}

/* A tail call. Its numbers are the parameters of the loop around it. */
OPERATION(run_again) {
    value_t values[node->count + 1];
    for (uint32_t i = 0; i < node->count; i++) values[i] = KID(i);
    for (uint32_t i = 0; i < node->count; i++) c->slots[node->numbers[i]] = values[i];
    return AGAIN;
}

OPERATION(run_loop) {
    for (uint32_t left = c->machine->system.most_tail_calls; left; left--) {
        const value_t value = KID(0);
        if (value != AGAIN) return value;
        spend(c, 4);
    }
    fail(c, node, FAILED_RECURSION, 0, 0);
}

/* Whether the third kid is true for some integer from the first to the second. The last has the answer where they are
 * more than its second number, or where the third is neither true nor false for one. */
OPERATION(run_some) {
    const value_t low = KID(0), high = KID(1);
    bool is_decided = low & high & 1 && (int64_t)small_of(high) - small_of(low) < node->numbers[1];
    for (int32_t number = small_of(low), end = is_decided ? small_of(high) + 1 : number; number < end; number++) {
        c->slots[node->numbers[0]] = small(number);
        spend(c, 2);
        const value_t value = KID(2);
        if (value == TRUE_VALUE) return value;
        is_decided &= value == FALSE_VALUE;
    }
    return is_decided ? FALSE_VALUE : KID(3);
}

/* It runs on the spare slots, so that the caller's outlast a failure. 0 after one, or after too much work. */
static value_t value_on_the_side(const node_t *node, context_t *c, const uint32_t *variables, size_t count) {
    value_t *slots = c->slots;
    for (size_t i = 0; i < count; i++) c->spare_slots[variables[i]] = slots[variables[i]];
    c->slots = c->spare_slots, c->next_look = c->last_work = c->work + COMPARISON_WORK;
    const value_t value = value_or_nothing(node, c);
    c->slots = slots, c->last_work = 0;
    if (!value && c->failure.cause >= FAILED_UNANSWERED) fail_again(c);
    return value;
}

/* The result of an equation that overrules others. If one of those gives another, it fails, so that Python comes to the
 * term and notes that. The kids are the result, whether any other may apply, the result with no tail call, and each
 * other's result, or nothing. The numbers are its site, whether a comparison may not end, and the variables. */
OPERATION(run_overruling) {
    site_t *site = &c->sites[node->numbers[0]];
    if (site->to_skip) return site->to_skip--, KID(0);
    if (c->last_work || site->misses >= MOST_DISAGREEMENTS || KID(1) != TRUE_VALUE) return KID(0);
    const value_t value = KID(2);
    const uint64_t work = c->work;
    for (uint32_t i = 3; i < node->count; i++) {
        const value_t other = value_on_the_side(node->kids[i], c, node->numbers + 2, node->number_count - 2);
        if (!other || other == value || other == NOTHING) continue;
        /* Irregular values may be equal after all, so they must not use up all tries. */
        if ((is_regular(c, value) && is_regular(c, other)) || site->misses < MOST_DISAGREEMENTS / 2)
            site->misses++, fail(c, node, FAILED_RAISED, 0, 0);
    }
    if (node->numbers[1] && (site->missed_work += c->work - work) > COMPARISON_WORK) site->to_skip = c->work - work;
    return value;
}
