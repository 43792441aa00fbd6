/* The terms that map arguments to values: functions, sets and bags.
 *
 * A *table*, a bag and an infinite set are rows of a head, a base function, and the exceptions to that. A finite bag has
 * nothing as its base.
 */

#define TABLE_HEAD atom(KIND_NAME, HEAD_TABLE)
#define BAG_HEAD atom(KIND_STRING, HEAD_BAG)

/* Whether a look-up by bits that finds nothing is right. */
INLINE bool is_surely_absent(const context_t *c, value_t pairs, value_t key) {
    return is_regular(c, key) && is_regular(c, object(c, pairs)->items[0]);
}

/* A term with a head that has equations for further arguments is a function. Its routine takes all of them. */
static value_t applied(context_t *c, value_t subject, value_t function, const value_t *arguments, size_t count) {
    c->work += 3;
    if (head_of(c, function) == TABLE_HEAD) {
        const value_t *table = object(c, function)->items, value = peek_at(c, table[2], arguments[0]);
        if (value) return value;
        if (is_surely_absent(c, table[2], arguments[0])) function = table[1];
    }
    const value_t head = head_of(c, function);
    const numbers_t routines = c->machine->system.applications;
    if (head == atom(KIND_NAME, HEAD_CONSTANT)) return object(c, function)->items[1];
    if (head >> 4 < routines.count && routines.numbers[head >> 4]) {
        const node_t *call = c->machine->nodes[routines.numbers[head >> 4]];
        value_t values[call->number_count + 1];
        const size_t held = call->count - 1 - count;
        if (held) copy(values, object(c, function)->items + 1, held);
        copy(values + held, arguments, count);
        const size_t start = c->stack.count;
        const value_t value = invoked(call, c, values);
        return c->stack.count = start, value;
    }
    value_t operands[count + 1];
    operands[0] = function;
    copy(operands + 1, arguments, count);
    return asked(c, subject, operands, count + 1);
}

OPERATION(run_term_apply) {
    value_t values[node->count];
    for (uint32_t i = 0; i < node->count; i++) values[i] = KID(i);
    return applied(c, node->numbers[0], values[0], values + 1, node->count - 1);
}

/* Pushes all pairs but that of the key. */
static void push_other_pairs(context_t *c, const object_t *pairs, value_t key) {
    const object_t *keys = object(c, pairs->items[0]);
    for (size_t i = 0; i < keys->size; i++)
        if (keys->items[i] != key) push_all(c, (value_t[]){keys->items[i], pairs->items[i + 1]}, 2);
}

/* A table has no pair that its base gives anyway. The second number asks for an application. */
OPERATION(run_term_update) {
    const value_t function = KID(0), key = KID(1), value = KID(2);
    const bool is_table = head_of(c, function) == TABLE_HEAD;
    const value_t base = is_table ? object(c, function)->items[1] : function;
    const value_t old = is_table ? object(c, function)->items[2] : 0;
    const int64_t place = is_table ? scan_for(object(c, object(c, old)->items[0]), key) : -1;
    if (is_table && place < 0 && !is_surely_absent(c, old, key)) return ASK(function, key, value);
    if (place >= 0 && object(c, old)->items[place + 1] == value) return function;
    const bool is_exception = applied(c, node->numbers[1], base, &key, 1) != value;
    const size_t start = c->stack.count;
    value_t pairs;
    if (place >= 0 && is_exception) {
        push_all(c, object(c, old)->items, object(c, old)->size);
        c->stack.items[start + place + 1] = value;
        pairs = intern_pushed(c, KIND_FUNCTION, start);
    } else {
        if (is_table) push_other_pairs(c, object(c, old), key);
        if (is_exception) push_all(c, (value_t[]){key, value}, 2);
        if (c->stack.count == start) return base;
        pairs = function_of_pushed(c, start);
    }
    return intern(c, KIND_ROW, (value_t[]){TABLE_HEAD, base, pairs}, 3);
}

/* The second number asks for an application. */
OPERATION(run_term_member) {
    const value_t value = KID(0), whole = KID(1);
    const bool has_base = head_of(c, whole) == atom(KIND_STRING, HEAD_SET);
    const value_t listed = has_base ? object(c, whole)->items[2] : whole;
    if (!has_kind(c, listed, KIND_SET)) return ASK(value, whole);
    const bool is_listed = place_in(c, object(c, listed), value) >= 0;
    if (!is_listed && !(is_regular(c, value) && is_regular(c, listed))) return ASK(value, whole);
    const value_t usual = has_base ? applied(c, node->numbers[1], object(c, whole)->items[1], &value, 1) : FALSE_VALUE;
    return is_boolean(usual) ? truth(is_listed != (usual == TRUE_VALUE)) : ASK(value, whole);
}

/* The least element of a set of small integers. With the second number, of one of atoms too. */
OPERATION(run_pick) {
    const value_t whole = KID(0);
    const object_t *set = has_kind(c, whole, KIND_SET) && is_regular(c, whole) ? object(c, whole) : NULL;
    if (!set || !set->size) return ASK(whole);
    const value_t first = set->items[0], last = set->items[set->size - 1];
    return set->size == 1 || first & last & 1 || (node->numbers[1] && first & last & 2 && !((first | last) & 1)) ? first : ASK(whole);
}

/* The pairs of a finite, regular bag whose counts are small; else null. */
static const object_t *counts_of(const context_t *c, value_t bag) {
    if (head_of(c, bag) != BAG_HEAD || !is_regular(c, bag) || object(c, bag)->items[1] != NOTHING) return NULL;
    const object_t *pairs = object(c, object(c, bag)->items[2]);
    for (size_t i = 1; i < pairs->size; i++)
        if (!is_small(pairs->items[i])) return NULL;
    return pairs;
}

INLINE int32_t count_in(const context_t *c, const object_t *pairs, value_t value) {
    const int64_t place = scan_for(object(c, pairs->items[0]), value);
    return place < 0 ? 0 : small_of(pairs->items[place + 1]);
}

static value_t bag_of_pushed(context_t *c, size_t start) {
    const value_t pairs = function_of_pushed(c, start);
    return intern(c, KIND_ROW, (value_t[]){BAG_HEAD, NOTHING, pairs}, 3);
}

OPERATION(run_bag_of_one) {
    const value_t value = KID(0), count = KID(1);
    if (!is_small(count) || !is_regular(c, value)) return ASK(value, count);
    const size_t start = c->stack.count;
    if (count != small(0)) push_all(c, (value_t[]){value, count}, 2);
    return bag_of_pushed(c, start);
}

OPERATION(run_bag_count) {
    const value_t value = KID(0), whole = KID(1);
    const object_t *pairs = counts_of(c, whole);
    return pairs && is_regular(c, value) ? small(count_in(c, pairs, value)) : ASK(value, whole);
}

/* Of a finite set or bag. */
OPERATION(run_term_size) {
    const value_t whole = KID(0);
    if (has_kind(c, whole, KIND_SET)) return small(object(c, whole)->size);
    const object_t *pairs = counts_of(c, whole);
    int64_t total = 0;
    for (size_t i = 1; pairs && i < pairs->size; i++) total += small_of(pairs->items[i]);
    return pairs ? term_number(c, total) : ASK(whole);
}

/* The second number says how the counts combine. */
OPERATION(run_bags) {
    const value_t left = KID(0), right = KID(1);
    const object_t *both[] = {counts_of(c, left), counts_of(c, right)};
    if (!both[0] || !both[1]) return ASK(left, right);
    const size_t start = c->stack.count;
    for (int side = 0; side <= (node->numbers[1] == BAGS_SUM); side++)
        for (size_t i = 1; i < both[side]->size; i++) {
            const value_t key = object(c, both[side]->items[0])->items[i - 1];
            const int64_t a = count_in(c, both[0], key), b = count_in(c, both[1], key);
            const int64_t count = node->numbers[1] == BAGS_SUM ? a + b : node->numbers[1] == BAGS_LEAST ? (a < b ? a : b) : a - b;
            if (count <= 0) continue;
            const value_t counted = term_number(c, count);
            push_all(c, (value_t[]){key, counted}, 2);
        }
    return bag_of_pushed(c, start);
}
