/* The operations on the lists of terms. Where no list stands in a list's place, they ask. */

INLINE const object_t *list_of(const context_t *c, value_t value) {
    return has_kind(c, value, KIND_FUNCTION) ? object(c, value) : NULL;
}

/* For a pattern: whether a list has at least so many elements, and with the second number, no more. */
OPERATION(run_has_elements) {
    const value_t value = KID(0);
    const object_t *list = list_of(c, value);
    if (UNLIKELY(!list) && head_of(c, value) == atom(KIND_NAME, HEAD_CONS)) fail(c, node, FAILED_RAISED, 0, 0);
    return truth(list && (node->numbers[1] ? list->size - 1 == node->numbers[0] : list->size > node->numbers[0]));
}

/* A recursion over a list drops its first elements again and again, and that is quicker to recall than to look up. */
static value_t dropped(context_t *c, value_t whole, uint32_t count) {
    const uint64_t hash = fold(whole + count, 0x9e3779b97f4a7c15ull);
    const uint32_t *known = cache_entry(c, &c->caches[DROPPED_CACHE], hash, 4);
    c->work += 2;
    if (known[0] == whole && known[1] == count) return known[2];
    const object_t *list = object(c, whole);
    const value_t rest = sequence_of_two(c, list->items + 1 + count, list->size - 1 - count, NULL, 0);
    copy(cache_entry(c, &c->caches[DROPPED_CACHE], hash, 4), (uint32_t[]){whole, count, rest}, 3);
    return rest;
}

/* A pattern has shown that the list has so many. */
OPERATION(run_drop) { return dropped(c, KID(0), node->numbers[0]); }

/* One list of all kids. A kid's number is 0 if it is an element, and else 1 more than the elements to leave out of it. */
OPERATION(run_join) {
    const size_t start = c->stack.count;
    push(c, 0);
    for (uint32_t i = 0; i < node->count; i++) {
        const value_t value = KID(i);
        const object_t *list = node->numbers[i] ? list_of(c, value) : NULL;
        if (list)
            push_all(c, list->items + node->numbers[i], list->size - node->numbers[i]);
        else if (node->numbers[i])
            fail(c, node, FAILED_RAISED, 0, 0);
        else
            push(c, value);
    }
    if (UNLIKELY(c->stack.count - start - 1 > c->machine->system.most_list_length)) fail(c, node, FAILED_TOO_MANY, 0, 0);
    return sequence_of_pushed(c, start);
}

#define OF_A_LIST(name, least_length, result)                  \
    OPERATION(name) {                                          \
        const value_t whole = KID(0);                          \
        const object_t *list = list_of(c, whole);              \
        return list && list->size > least_length ? result : ASK(whole); \
    }

OF_A_LIST(run_list_length, 0, small(list->size - 1))
OF_A_LIST(run_list_head, 1, list->items[1])
OF_A_LIST(run_list_last, 1, list->items[list->size - 1])
OF_A_LIST(run_list_tail, 1, dropped(c, whole, 1))
OF_A_LIST(run_list_front, 1, sequence_of_two(c, list->items + 1, list->size - 2, NULL, 0))

/* It counts from 0. */
OPERATION(run_list_element) {
    const value_t whole = KID(0), index = KID(1);
    const object_t *list = list_of(c, whole);
    c->work++;
    return list && is_small(index) && index >> 1 < list->size - 1 ? list->items[1 + (index >> 1)] : ASK(whole, index);
}

INLINE int64_t index_in(const object_t *list, value_t value) {
    for (size_t i = 1; i < list->size; i++)
        if (list->items[i] == value) return i - 1;
    return -1;
}

OPERATION(run_list_contains) {
    const value_t value = KID(0), whole = KID(1);
    const object_t *list = list_of(c, whole);
    if (list && (spend(c, list->size / 2), index_in(list, value) >= 0)) return TRUE_VALUE;
    return list && !list->has_names && is_regular(c, value) ? FALSE_VALUE : ASK(value, whole);
}

/* Of the first kid in the second, which is a list. It fails if that does not have it. */
OPERATION(run_list_index) {
    const value_t value = KID(0);
    const int64_t index = index_in(object(c, KID(1)), value);
    if (UNLIKELY(index < 0)) fail(c, node, FAILED_RAISED, 0, 0);
    return small(index);
}

/* The elements of a regular list or finite set as a list, and else false. With its number, all must be small. */
OPERATION(run_elements) {
    const value_t whole = KID(0);
    const bool is_set = has_kind(c, whole, KIND_SET);
    if (!(is_set || list_of(c, whole)) || !is_regular(c, whole)) return FALSE_VALUE;
    const object_t *parts = object(c, whole);
    for (size_t i = !is_set; node->numbers[0] && i < parts->size; i++)
        if (!is_small(parts->items[i])) return FALSE_VALUE;
    return is_set ? sequence_of_two(c, parts->items, parts->size, NULL, 0) : whole;
}
