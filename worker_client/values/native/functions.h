/* The operations on functions, of which tuples, sequences and records are some, and on strings. */

/* Of the values since `start`, before which one place has been left for the domain. */
INLINE value_t sequence_of_pushed(context_t *c, size_t start) {
    const value_t domain = range(c, 1, c->stack.count - start - 1);
    c->stack.items[start] = domain;
    return intern_pushed(c, KIND_FUNCTION, start);
}

static value_t sequence_of_two(context_t *c, const value_t *a, size_t a_size, const value_t *b, size_t b_size) {
    const value_t domain = range(c, 1, a_size + b_size);
    value_t *items = room_in(c, &c->stack, 1 + a_size + b_size);
    items[0] = domain;
    copy(items + 1, a, a_size);
    copy(items + 1 + a_size, b, b_size);
    return intern(c, KIND_FUNCTION, items, 1 + a_size + b_size);
}

/* The place of an argument's value among a function's items, or 0. */
INLINE size_t place_of(context_t *c, const node_t *at, const object_t *function, value_t argument) {
    if (!function->counts_from_one) return c->at = at, place_in(c, object(c, function->items[0]), argument) + 1;
    return is_small(argument) && argument >> 1 < function->size ? argument >> 1 : 0;
}

OPERATION(run_apply) {
    const value_t whole = KID(0), argument = KID(1);
    const object_t *function = function_of(c, node, whole);
    const size_t place = place_of(c, node, function, argument);
    c->work++;
    if (UNLIKELY(!place)) fail(c, node, FAILED_DOMAIN, whole, argument);
    return function->items[place];
}

/* An application to a constant, which is the first number. The second is where it keeps the last domain and place. */
OPERATION(run_field) {
    const value_t whole = KID(0);
    const object_t *function = function_of(c, node, whole);
    value_t *hint = c->slots + node->numbers[1];
    if (UNLIKELY(hint[0] != function->items[0])) {
        const size_t place = place_of(c, node, function, node->numbers[0]);
        if (!place) fail(c, node, FAILED_DOMAIN, whole, node->numbers[0]);
        hint[0] = function->items[0], hint[1] = place;
    }
    return c->work++, function->items[hint[1]];
}

OPERATION(run_domain) { return function_of(c, node, KID(0))->items[0]; }
OPERATION(run_build) { return intern_pushed(c, KIND_FUNCTION, push_kids(node, c)); }

OPERATION(run_tuple) {
    push(c, 0);
    return sequence_of_pushed(c, push_kids(node, c) - 1);
}

OPERATION(run_function) {
    const size_t start = c->stack.count;
    push(c, 0);
    FOR_EACH_ELEMENT(set) push(c, KID(1));
    c->stack.items[start] = ((const char *)set - c->heap) / 2;
    c->at = node;
    return intern_pushed(c, KIND_FUNCTION, start);
}

/* The binder has the old value. An argument outside the domain changes nothing. */
OPERATION(run_except) {
    const value_t whole = KID(0), argument = KID(1);
    const object_t *function = function_of(c, node, whole);
    const size_t place = place_of(c, node, function, argument);
    if (UNLIKELY(!place)) return whole;
    c->slots[node->numbers[0]] = function->items[place];
    const value_t value = KID(2);
    if (value == function->items[place]) return whole;
    value_t *items = room_in(c, &c->stack, function->size);
    copy(items, function->items, function->size);
    items[place] = value;
    c->at = node;
    return intern(c, KIND_FUNCTION, items, function->size);
}

/* The same for several pairs of an argument and a value, in turn. */
OPERATION(run_updates) {
    const object_t *function = function_of(c, node, KID(0));
    const size_t start = c->stack.count;
    push_all(c, function->items, function->size);
    for (uint32_t i = 0; i < node->number_count; i++) {
        const size_t place = place_of(c, node, function, KID(1 + 2 * i));
        if (UNLIKELY(!place)) continue;
        c->slots[node->numbers[i]] = c->stack.items[start + place];
        const value_t value = KID(2 + 2 * i);
        c->stack.items[start + place] = value;
    }
    c->work += 2 * node->number_count, c->at = node;
    return intern_pushed(c, KIND_FUNCTION, start);
}

/* Where both have a value, that of the first counts. */
OPERATION(run_merge) {
    const value_t first = KID(0), second = KID(1);
    const object_t *both[] = {function_of(c, node, first), function_of(c, node, second)};
    const size_t start = c->stack.count;
    for (int side = 0; side < 2; side++)
        for (size_t i = 1; i < both[side]->size; i++) {
            push(c, object(c, both[side]->items[0])->items[i - 1]);
            push(c, both[side]->items[i]);
        }
    c->at = node;
    return function_of_pushed(c, start);
}

OPERATION(run_listed) {
    const object_t *set = set_of(c, node, KID(0));
    c->at = node;
    return sequence_of_two(c, set->items, set->size, NULL, 0);
}

/* Goes through a set's elements or a function's values. The second binder has the result so far. */
OPERATION(run_fold) {
    const value_t whole = KID(0);
    const bool is_set = has_kind(c, whole, KIND_SET);
    const object_t *parts = is_set ? object(c, whole) : function_of(c, node, whole);
    value_t result = KID(1);
    for (size_t i = !is_set; i < parts->size; i++) {
        c->slots[node->numbers[0]] = parts->items[i], c->slots[node->numbers[1]] = result;
        spend(c, 2);
        result = KID(2);
    }
    return result;
}

OPERATION(run_select) {
    const object_t *sequence = sequence_of(c, node, KID(0));
    const size_t start = c->stack.count;
    push(c, 0);
    for (size_t i = 1; i < sequence->size; i++) {
        c->slots[node->numbers[0]] = sequence->items[i];
        spend(c, 2);
        if (holds(node->kids[1], c)) push(c, sequence->items[i]);
    }
    return sequence_of_pushed(c, start);
}

/* An atom's text is an object too, whose note is the atom. */
INLINE const object_t *text_of(const context_t *c, value_t value) {
    return object(c, is_object(value) ? value : c->machine->texts.items[value >> 4]);
}

static value_t string_of_pushed(context_t *c, size_t start) {
    const size_t size = c->stack.count - start;
    push(c, 0);
    c->stack.count = start;
    const value_t text = intern_with_notes(c, KIND_STRING, c->stack.items + start, size, 1);
    return object(c, text)->items[size] ? object(c, text)->items[size] : text;
}

/* A string or a sequence, or a part of one. */
typedef struct {
    const value_t *items;
    size_t size;
    bool is_string;
} run_t;

INLINE run_t run_of(context_t *c, const node_t *at, value_t value) {
    if (UNLIKELY(kind_of(c, value) == KIND_STRING)) return (run_t){text_of(c, value)->items, text_of(c, value)->size, true};
    const object_t *sequence = sequence_of(c, at, value);
    return (run_t){sequence->items + 1, sequence->size - 1, false};
}

static value_t joined(context_t *c, const node_t *at, run_t a, run_t b) {
    c->at = at;
    if (!a.is_string) return sequence_of_two(c, a.items, a.size, b.items, b.size);
    const size_t start = c->stack.count;
    push_all(c, a.items, a.size);
    push_all(c, b.items, b.size);
    return string_of_pushed(c, start);
}

OPERATION(run_length) { return small(run_of(c, node, KID(0)).size); }

OPERATION(run_append) {
    const value_t whole = KID(0), value = KID(1);
    const object_t *sequence = sequence_of(c, node, whole);
    c->at = node;
    return sequence_of_two(c, sequence->items + 1, sequence->size - 1, &value, 1);
}

OPERATION(run_concatenate) {
    const value_t left = KID(0), right = KID(1);
    const run_t a = run_of(c, node, left), b = run_of(c, node, right);
    if (a.is_string != b.is_string) fail(c, node, FAILED_SEQUENCE, a.is_string ? left : right, 0);
    return joined(c, node, a, b);
}

OPERATION(run_slice) {
    const value_t whole = KID(0), from = KID(1), to = KID(2);
    const run_t run = run_of(c, node, whole);
    const int64_t first = integer_of(c, node, from), last = integer_of(c, node, to);
    if (first > last) return joined(c, node, (run_t){.is_string = run.is_string}, (run_t){0});
    if (first < 1 || last > (int64_t)run.size) c->at = node, fail_with(c, FAILED_SLICE, whole, from, to);
    return joined(c, node, (run_t){run.items + first - 1, last - first + 1, run.is_string}, (run_t){0});
}

OPERATION(run_head) {
    const object_t *sequence = sequence_of(c, node, KID(0));
    if (UNLIKELY(sequence->size == 1)) fail(c, node, FAILED_EMPTY, 0, 0);
    return sequence->items[1];
}

OPERATION(run_tail) {
    const run_t run = run_of(c, node, KID(0));
    if (UNLIKELY(!run.size)) fail(c, node, FAILED_EMPTY, 0, 0);
    return joined(c, node, (run_t){run.items + 1, run.size - 1, run.is_string}, (run_t){0});
}

static void push_text(context_t *c, const char *text) {
    while (*text) push(c, small(*text++));
}

static void push_spelling(context_t *c, value_t value) {
    const int kind = kind_of(c, value);
    char digits[16];
    spend(c, 4);
    if (kind == KIND_BOOLEAN) return push_text(c, value == TRUE_VALUE ? "TRUE" : "FALSE");
    if (kind == KIND_INTEGER) return sprintf(digits, "%d", (int)integer_of(c, c->at, value)), push_text(c, digits);
    if (kind == KIND_NAME) return push_all(c, text_of(c, value)->items, text_of(c, value)->size);
    if (kind == KIND_STRING) {
        push_text(c, "\"");
        for (size_t i = 0; i < text_of(c, value)->size; i++) {
            const value_t character = text_of(c, value)->items[i];
            if (character == small('"') || character == small('\\')) push_text(c, "\\");
            push(c, character);
        }
        return push_text(c, "\"");
    }
    const object_t *whole = object(c, value), *domain = kind == KIND_SET ? NULL : object(c, whole->items[0]);
    const bool has_keys = domain && !whole->counts_from_one;
    const bool is_record = has_keys && kind_of(c, domain->items[0]) == KIND_STRING;
    push_text(c, !domain ? "{" : !has_keys ? "<<" : is_record ? "[" : "(");
    for (size_t first = !!domain, i = first; i < whole->size; i++) {
        if (i > first) push_text(c, has_keys && !is_record ? " @@ " : ", ");
        if (is_record) push_all(c, text_of(c, domain->items[i - 1])->items, text_of(c, domain->items[i - 1])->size);
        if (has_keys && !is_record) push_spelling(c, domain->items[i - 1]);
        if (has_keys) push_text(c, is_record ? " |-> " : " :> ");
        push_spelling(c, whole->items[i]);
    }
    push_text(c, !domain ? "}" : !has_keys ? ">>" : is_record ? "]" : ")");
}

OPERATION(run_spelled) {
    const value_t value = KID(0);
    const size_t start = c->stack.count;
    c->at = node;
    push_spelling(c, value);
    return string_of_pushed(c, start);
}
