/* The kinds of values, and their order, which is the same in every process.
 *
 * Names come before all else. Other values of different kinds have no order, and comparing them fails, unless
 * they are terms. Sets and functions go by their size, and then by their items. Strings go by their number, and
 * those that a run makes come last.
 */

INLINE int kind_of(const context_t *c, value_t value) {
    return is_small(value) ? KIND_INTEGER : is_object(value) ? object(c, value)->kind : (int)(value >> 2 & 3);
}

INLINE bool has_kind(const context_t *c, value_t value, int kind) {
    return is_object(value) && object(c, value)->kind == kind;
}

INLINE const object_t *set_of(context_t *c, const node_t *at, value_t value) {
    if (UNLIKELY(!has_kind(c, value, KIND_SET))) fail(c, at, FAILED_SET, value, 0);
    return object(c, value);
}

INLINE const object_t *function_of(context_t *c, const node_t *at, value_t value) {
    if (UNLIKELY(!has_kind(c, value, KIND_FUNCTION))) fail(c, at, FAILED_FUNCTION, value, 0);
    return object(c, value);
}

INLINE const object_t *sequence_of(context_t *c, const node_t *at, value_t value) {
    if (UNLIKELY(!has_kind(c, value, KIND_FUNCTION) || !object(c, value)->counts_from_one))
        fail(c, at, FAILED_SEQUENCE, value, 0);
    return object(c, value);
}

INLINE bool is_true(context_t *c, const node_t *at, value_t value) {
    if (UNLIKELY((value | 16) != TRUE_VALUE)) fail(c, at, FAILED_BOOLEAN, value, 0);
    return value == TRUE_VALUE;
}

INLINE bool holds(const node_t *node, context_t *c) { return is_true(c, node, evaluate(node, c)); }

static __attribute__((noinline)) int64_t wide_of(context_t *c, const node_t *at, value_t value) {
    if (!has_kind(c, value, KIND_INTEGER)) fail(c, at, FAILED_INTEGER, value, 0);
    return (int64_t)small_of(object(c, value)->items[0]) * 65536 + small_of(object(c, value)->items[1]);
}

INLINE int64_t integer_of(context_t *c, const node_t *at, value_t value) {
    return UNLIKELY(!is_small(value)) ? wide_of(c, at, value) : small_of(value);
}

INLINE bool fits_32_bits(int64_t number) { return number == (int32_t)number; }

/* The number has 32 bits. */
INLINE value_t integer(context_t *c, int64_t number) {
    if (!UNLIKELY(number < -(1 << 30) || number >= 1 << 30)) return small(number);
    return intern(c, KIND_INTEGER, (value_t[]){small(number >> 16), small(number & 65535)}, 2);
}

static int compare_unequal(context_t *c, value_t a, value_t b) {
    for (;;) {
        if (a & b & 1) return (int32_t)a < (int32_t)b ? -1 : 1;
        if (!is_object(a) && !is_small(a) && !((a ^ b) & 15)) return a < b ? -1 : 1;
        const int kind = kind_of(c, a);
        if (kind != kind_of(c, b)) {
            if (c->machine->system.has_terms) return kind < kind_of(c, b) ? -1 : 1;
            if (!is_name(a) && !is_name(b)) fail_with(c, FAILED_COMPARISON, a, b, 0);
            return is_name(a) ? -1 : 1;
        }
        if (kind == KIND_INTEGER) return integer_of(c, c->at, a) < integer_of(c, c->at, b) ? -1 : 1;
        if (!is_object(a) || !is_object(b)) return is_object(b) ? -1 : 1;
        const object_t *left = object(c, a), *right = object(c, b);
        if (left->size != right->size) return left->size < right->size ? -1 : 1;
        size_t i = 0;
        while (left->items[i] == right->items[i]) i++;
        a = left->items[i], b = right->items[i];
    }
}

INLINE int compare(context_t *c, value_t a, value_t b) { return a == b ? 0 : compare_unequal(c, a, b); }

/* The place of the first item that is not less. */
static size_t rank_of(context_t *c, const value_t *items, size_t size, value_t value) {
    size_t low = 0;
    for (size_t high = size; low < high;) {
        const size_t middle = (low + high) / 2;
        if (compare(c, items[middle], value) < 0)
            low = middle + 1;
        else
            high = middle;
        c->work += 2;
    }
    return low;
}

#define LONGEST_SCAN 256

/* A value's place in a set, or -1. */
INLINE int64_t scan_for(const object_t *set, value_t value) {
    const size_t size = set->size;
#if defined(__AVX2__) && !SANITIZING
    typedef int lanes_t __attribute__((vector_size(32), aligned(4)));
    typedef float signs_t __attribute__((vector_size(32)));
    for (size_t i = 0; i < size; i += 8) {
        const unsigned same = __builtin_ia32_movmskps256((signs_t)(*(const lanes_t *)(set->items + i) == (int)value));
        if (same) return i + __builtin_ctz(same) < size ? (int64_t)(i + __builtin_ctz(same)) : -1;
    }
#else
    for (size_t i = 0; i < size; i++)
        if (set->items[i] == value) return i;
#endif
    return -1;
}

/* The same, but it may fail for a value that cannot be compared with the elements. */
INLINE int64_t place_in(context_t *c, const object_t *set, value_t value) {
    if (!UNLIKELY(set->size > LONGEST_SCAN)) return scan_for(set, value);
    const size_t rank = rank_of(c, set->items, set->size, value);
    return rank < set->size && set->items[rank] == value ? (int64_t)rank : -1;
}

/* Sorts entries of `stride` values, at most two, by their first, and keeps the order of equal ones. */
static void sort_entries(context_t *c, value_t *entries, value_t *spare, size_t count, size_t stride) {
    if (count <= 8) {
        for (size_t i = stride; i < count * stride; i += stride) {
            const value_t key = entries[i], last = entries[i + stride - 1];
            size_t j = i;
            for (; j && compare(c, entries[j - stride], key) > 0; j -= stride)
                entries[j + stride - 1] = entries[j - 1], entries[j] = entries[j - stride];
            entries[j + stride - 1] = last, entries[j] = key;
        }
        return spend(c, 3 * count);
    }
    const size_t half = count / 2 * stride, end = count * stride;
    sort_entries(c, entries, spare, count / 2, stride);
    sort_entries(c, entries + half, spare, count - count / 2, stride);
    if (compare(c, entries[half - stride], entries[half]) <= 0) return;
    memcpy(spare, entries, half * sizeof *spare);
    for (size_t left = 0, right = half, out = 0; left < half; out += stride) {
        const bool takes_right = right < end && compare(c, entries[right], spare[left]) < 0;
        const value_t *taken = takes_right ? entries + right : spare + left;
        entries[out + stride - 1] = taken[stride - 1], entries[out] = taken[0];
        *(takes_right ? &right : &left) += stride;
    }
    spend(c, 2 * count);
}

/* Sorts what has been pushed since `start`, and keeps the first of equal entries. */
static void sort_pushed(context_t *c, size_t start, size_t stride) {
    const size_t size = c->stack.count - start;
    value_t *spare = room_in(c, &c->stack, size / 2 + 1), *entries = c->stack.items + start;
    sort_entries(c, entries, spare, size / stride, stride);
    size_t kept = 0;
    for (size_t i = 0; i < size; i += stride) {
        if (kept && entries[kept - stride] == entries[i]) continue;
        entries[kept + stride - 1] = entries[i + stride - 1], entries[kept] = entries[i];
        kept += stride;
    }
    c->stack.count = start + kept;
}

static value_t set_of_pushed(context_t *c, size_t start) {
    sort_pushed(c, start, 1);
    return intern_pushed(c, KIND_SET, start);
}

/* Of pairs of an argument and a value. */
static value_t function_of_pushed(context_t *c, size_t start) {
    sort_pushed(c, start, 2);
    const size_t size = (c->stack.count - start) / 2;
    value_t *items = room_in(c, &c->stack, size + 1);
    const value_t *pairs = c->stack.items + start;
    for (size_t i = 0; i < size; i++) items[i] = pairs[2 * i];
    const value_t domain = intern(c, KIND_SET, items, size);
    for (size_t i = 0; i < size; i++) items[i + 1] = pairs[2 * i + 1];
    items[0] = domain;
    c->stack.count = start;
    return intern(c, KIND_FUNCTION, items, size + 1);
}
