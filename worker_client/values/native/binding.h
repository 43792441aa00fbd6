/* Variables, lazy values and calls.
 *
 * Each variable has one slot for good. A call saves the slots that its routine binds, and puts them back afterwards.
 */

OPERATION(run_constant) { return c->slots[node->slot] = node->numbers[0]; }
OPERATION(run_is_set) { return truth(c->slots[node->numbers[0]]); }
OPERATION(run_lazy) { const value_t value = KID(0); return c->slots[node->slot] = value; }

/* For a slot with no value. That of a routine's parameter has none if its argument has failed. */
OPERATION(run_read) {
    if (!node->number_count) fail(c, node, FAILED_UNSET, 0, 0);
    c->failure = c->deferred;
    fail_again(c);
}

INLINE void clear_slots(context_t *c, const uint32_t *slots, size_t count) {
    for (size_t i = 0; i < count; i++) c->slots[slots[i]] = 0;
}

OPERATION(run_let) {
    clear_slots(c, node->numbers, node->number_count);
    return KID(0);
}

OPERATION(run_bind) {
    const value_t value = KID(0);
    c->slots[node->numbers[0]] = value;
    return KID(1);
}

OPERATION(run_raise) { fail(c, node, FAILED_RAISED, node->count ? KID(0) : 0, 0); }

typedef struct {
    const node_t *node;
    value_t value;
} evaluation_t;

static void evaluation_task(context_t *c, void *argument) {
    evaluation_t *evaluation = argument;
    evaluation->value = evaluate(evaluation->node, c);
}

/* Each call that is under way has saved slots that a failure would leave as they are. So it catches, and throws again. */
static value_t value_or_nothing(const node_t *node, context_t *c) {
    evaluation_t evaluation = {node, c->slots[node->slot]};
    if (!evaluation.value) attempt(c, evaluation_task, &evaluation);
    return evaluation.value;
}

/* 0 if it fails in a way that is its own. */
static value_t try_to_evaluate(const node_t *node, context_t *c) {
    const value_t value = value_or_nothing(node, c);
    if (!value && c->failure.cause >= FAILED_TOO_MANY) fail_again(c);
    return value;
}

OPERATION(run_otherwise) {
    const value_t value = try_to_evaluate(node->kids[0], c);
    return value ? value : KID(1);
}

/* The numbers are the routine's slots, with its parameters first. The last kid is its body, and the others are the
 * arguments. Gives the place of the saved slots on the stack. */
static size_t call_begin(const node_t *node, context_t *c) {
    const size_t arguments = node->count - 1, saved = c->stack.count;
    if (++c->calls > MOST_CALLS || (const char *)__builtin_frame_address(0) < c->stack_floor)
        fail(c, node, FAILED_RECURSION, 0, 0);
    spend(c, 8 + node->number_count);
    for (size_t i = 0; i < arguments; i++) {
        const value_t value = try_to_evaluate(node->kids[i], c);
        if (!value) c->deferred = c->failure;
        push(c, value);
    }
    value_t *kept = room_in(c, &c->stack, node->number_count) - arguments;
    for (size_t i = 0; i < node->number_count; i++) {
        const value_t old = c->slots[node->numbers[i]];
        if (i < arguments) c->slots[node->numbers[i]] = kept[i];
        kept[i] = old;
    }
    c->stack.count = saved + node->number_count;
    return saved;
}

static void call_swap(const node_t *node, context_t *c, size_t saved) {
    value_t *kept = c->stack.items + saved;
    for (size_t i = 0; i < node->number_count; i++) {
        const value_t old = c->slots[node->numbers[i]];
        c->slots[node->numbers[i]] = kept[i];
        kept[i] = old;
    }
}

static void call_end(const node_t *node, context_t *c, size_t saved) {
    call_swap(node, c, saved);
    c->stack.count = saved;
    c->calls--;
}

OPERATION(run_call) {
    const size_t saved = call_begin(node, c);
    const value_t value = value_or_nothing(node->kids[node->count - 1], c);
    call_end(node, c, saved);
    if (!value) fail_again(c);
    return value;
}
