/* The operations on sets, and those that go through a set's elements. A binder's slot is its first number. */

static value_t range(context_t *c, int64_t low, int64_t high) {
    const int64_t size = high < low ? 0 : high - low + 1;
    value_t unkept = 0, *known = low == 1 && size < SHORT_RANGES ? &c->ranges[size] : &unkept;
    if (*known) return *known;
    if (size > MOST_ELEMENTS) fail_with(c, FAILED_TOO_MANY, 0, 0, 0);
    value_t *items = room_in(c, &c->stack, size);
    for (int64_t i = 0; i < size; i++) items[i] = integer(c, low + i);
    return *known = intern(c, KIND_SET, items, size);
}

OPERATION(run_range) {
    OPERANDS;
    c->at = node;
    return range(c, a, b);
}

INLINE size_t push_kids(const node_t *node, context_t *c) {
    const size_t start = c->stack.count;
    for (uint32_t i = 0; i < node->count; i++) push(c, KID(i));
    c->at = node;
    return start;
}

OPERATION(run_set) { return set_of_pushed(c, push_kids(node, c)); }
OPERATION(run_cardinality) { return small(set_of(c, node, KID(0))->size); }

/* A value of another kind than the set's last element fails, as comparing the two would. */
INLINE bool is_member(context_t *c, const node_t *at, value_t value, const object_t *set) {
    c->at = at;
    if (place_in(c, set, value) >= 0) return true;
    if (!set->size) return false;
    const value_t last = set->items[set->size - 1];
    if (UNLIKELY(kind_of(c, last) != kind_of(c, value))) compare_unequal(c, value, last);
    return false;
}

OPERATION(run_member) {
    const value_t value = KID(0);
    return truth(is_member(c, node, value, set_of(c, node, KID(1))));
}

OPERATION(run_insert) {
    const value_t whole = KID(0), value = KID(1);
    const object_t *set = set_of(c, node, whole);
    c->at = node;
    if (place_in(c, set, value) >= 0) return whole;
    const size_t rank = rank_of(c, set->items, set->size, value);
    value_t *items = room_in(c, &c->stack, set->size + 1);
    copy(items, set->items, rank);
    items[rank] = value;
    copy(items + rank + 1, set->items + rank, set->size - rank);
    return intern(c, KIND_SET, items, set->size + 1);
}

OPERATION(run_union) {
    const value_t left = KID(0), right = KID(1);
    const object_t *a = set_of(c, node, left), *b = set_of(c, node, right);
    if (!a->size || !b->size || a == b) return a->size ? left : right;
    c->at = node;
    value_t *items = room_in(c, &c->stack, a->size + b->size);
    size_t i = 0, j = 0, size = 0;
    while (i < a->size && j < b->size) {
        const int order = compare(c, a->items[i], b->items[j]);
        items[size++] = order <= 0 ? a->items[i] : b->items[j];
        i += order <= 0, j += order >= 0;
    }
    c->work += 2 * size;
    while (i < a->size) items[size++] = a->items[i++];
    while (j < b->size) items[size++] = b->items[j++];
    return size == a->size ? left : size == b->size ? right : intern(c, KIND_SET, items, size);
}

INLINE value_t those_that_are(const node_t *node, context_t *c, bool inside) {
    const value_t left = KID(0);
    const object_t *b = set_of(c, node, KID(1)), *a = set_of(c, node, left);
    value_t *items = room_in(c, &c->stack, a->size);
    size_t size = 0;
    for (size_t i = 0; i < a->size; i++)
        if (is_member(c, node, a->items[i], b) == inside) items[size++] = a->items[i];
    spend(c, a->size);
    return size == a->size ? left : intern(c, KIND_SET, items, size);
}

OPERATION(run_intersection) { return those_that_are(node, c, true); }
OPERATION(run_difference) { return those_that_are(node, c, false); }

OPERATION(run_subset) {
    const object_t *a = set_of(c, node, KID(0)), *b = set_of(c, node, KID(1));
    spend(c, a->size);
    for (size_t i = 0; a != b && i < a->size; i++)
        if (!is_member(c, node, a->items[i], b)) return FALSE_VALUE;
    return TRUE_VALUE;
}

OPERATION(run_flatten) {
    const object_t *sets = set_of(c, node, KID(0));
    const size_t start = c->stack.count;
    c->at = node;
    for (size_t i = 0; i < sets->size; i++) {
        const object_t *set = set_of(c, node, sets->items[i]);
        if (c->stack.count - start > MOST_ELEMENTS) fail(c, node, FAILED_TOO_MANY, 0, 0);
        push_all(c, set->items, set->size);
    }
    return set_of_pushed(c, start);
}

/* The subsets come out in their order: by size, and then as their elements do. */
OPERATION(run_powerset) {
    const object_t *set = set_of(c, node, KID(0));
    const size_t start = c->stack.count, most = set->size;
    if (most > 31 || (size_t)1 << most > MOST_ELEMENTS) fail(c, node, FAILED_TOO_MANY, 0, 0);
    c->at = node;
    for (size_t size = 0; size <= most; size++) {
        value_t items[32];
        size_t places[32], moved;
        for (size_t i = 0; i < size; i++) places[i] = i;
        do {
            for (size_t i = 0; i < size; i++) items[i] = set->items[places[i]];
            push(c, intern(c, KIND_SET, items, size));
            for (moved = size; moved && places[moved - 1] == most - size + moved - 1;) moved--;
            if (moved) places[moved - 1]++;
            for (size_t i = moved; moved && i < size; i++) places[i] = places[i - 1] + 1;
        } while (moved);
    }
    return intern_pushed(c, KIND_SET, start);
}

/* For a function whose values are sets: all functions on its domain that pick from those. They come out in order. */
OPERATION(run_product) {
    const object_t *sets = function_of(c, node, KID(0));
    const size_t size = sets->size;
    size_t total = 1;
    for (size_t i = 1; i < size; i++)
        if ((total *= set_of(c, node, sets->items[i])->size) > MOST_ELEMENTS) total = MOST_ELEMENTS + 1;
    if (total > MOST_ELEMENTS) fail(c, node, FAILED_TOO_MANY, 0, 0);
    c->at = node;
    value_t *items = room_in(c, &c->stack, 2 * size + total), *places = items + size, *all = places + size;
    memset(places, 0, size * sizeof *places);
    items[0] = sets->items[0];
    for (size_t made = 0; made < total; made++) {
        for (size_t i = 1; i < size; i++) items[i] = object(c, sets->items[i])->items[places[i]];
        all[made] = intern(c, KIND_FUNCTION, items, size);
        for (size_t i = size - 1; i && ++places[i] == object(c, sets->items[i])->size; i--) places[i] = 0;
    }
    return intern(c, KIND_SET, all, total);
}

#define FOR_EACH_ELEMENT(set)                      \
    const object_t *set = set_of(c, node, KID(0)); \
    for (size_t i = 0; i < set->size && (c->slots[node->numbers[0]] = set->items[i], spend(c, 2), true); i++)

OPERATION(run_forall) {
    FOR_EACH_ELEMENT(set) if (!holds(node->kids[1], c)) return FALSE_VALUE;
    return TRUE_VALUE;
}

OPERATION(run_exists) {
    FOR_EACH_ELEMENT(set) if (holds(node->kids[1], c)) return TRUE_VALUE;
    return FALSE_VALUE;
}

OPERATION(run_exists_all) {
    bool is_any = false;
    FOR_EACH_ELEMENT(set) is_any |= holds(node->kids[1], c);
    return truth(is_any);
}

OPERATION(run_choose) {
    FOR_EACH_ELEMENT(set) if (holds(node->kids[1], c)) return set->items[i];
    fail(c, node, FAILED_CHOICE, ((const char *)set - c->heap) / 2, 0);
}

OPERATION(run_filter) {
    const size_t start = c->stack.count;
    FOR_EACH_ELEMENT(set) if (holds(node->kids[1], c)) push(c, set->items[i]);
    return intern_pushed(c, KIND_SET, start);
}

/* Pushes its values for the image around it, and so has none itself. */
OPERATION(run_gather) {
    FOR_EACH_ELEMENT(set) {
        const value_t value = KID(1);
        if (value) push(c, value);
        if (UNLIKELY(c->stack.count > 4 * (size_t)MOST_ELEMENTS)) fail(c, node, FAILED_TOO_MANY, 0, 0);
    }
    return 0;
}

OPERATION(run_image) {
    const size_t start = c->stack.count;
    run_gather(node, c);
    c->at = node;
    return set_of_pushed(c, start);
}
