/* The operations on truth values and integers. Integers have 32 bits, and passing those fails. */

#define OPERATION(name) static value_t name(const node_t *node, context_t *c)
#define KID(number) evaluate(node->kids[number], c)

OPERATION(run_if) { return evaluate(node->kids[holds(node->kids[0], c) ? 1 : 2], c); }
OPERATION(run_not) { return truth(!holds(node->kids[0], c)); }

OPERATION(run_and) {
    for (uint32_t i = 0; i < node->count; i++)
        if (!holds(node->kids[i], c)) return c->work += i + 1, FALSE_VALUE;
    return c->work += node->count, TRUE_VALUE;
}

OPERATION(run_or) {
    for (uint32_t i = 0; i < node->count; i++)
        if (holds(node->kids[i], c)) return c->work += i + 1, TRUE_VALUE;
    return c->work += node->count, FALSE_VALUE;
}

OPERATION(run_or_all) {
    bool is_any = false;
    for (uint32_t i = 0; i < node->count; i++) is_any |= holds(node->kids[i], c);
    return c->work += node->count, truth(is_any);
}

/* Fails for values that have no order. */
INLINE bool are_equal(context_t *c, const node_t *at, value_t a, value_t b) {
    if (a == b) return true;
    if (a & b & 1 || (a & 3 && !((a ^ b) & 15))) return false;
    c->at = at;
    return !compare_unequal(c, a, b);
}

OPERATION(run_equal) {
    const value_t a = KID(0);
    return truth(are_equal(c, node, a, KID(1)));
}

/* False for a name, and a failure for any other value of another kind. */
OPERATION(run_has_kind) {
    const value_t value = KID(0);
    if (kind_of(c, value) == (int)node->numbers[0]) return TRUE_VALUE;
    if (!is_name(value)) fail(c, node, FAILED_RAISED, value, 0);
    return FALSE_VALUE;
}

OPERATION(run_is_sequence) { return truth(function_of(c, node, KID(0))->counts_from_one); }
OPERATION(run_integer) { return c->slots[node->slot] = integer(c, (int32_t)node->numbers[0]); }

#define OPERANDS                               \
    const value_t left = KID(0), right = KID(1); \
    const int64_t a = integer_of(c, node, left), b = integer_of(c, node, right)

INLINE value_t result_of(context_t *c, const node_t *node, int64_t number, value_t left, value_t right) {
    if (UNLIKELY(!fits_32_bits(number))) fail(c, node, FAILED_OVERFLOW, left, right);
    return integer(c, number);
}

OPERATION(run_less) { OPERANDS; return truth(a < b); }
OPERATION(run_at_most) { OPERANDS; return truth(a <= b); }
OPERATION(run_add) { OPERANDS; return result_of(c, node, a + b, left, right); }
OPERATION(run_subtract) { OPERANDS; return result_of(c, node, a - b, left, right); }
OPERATION(run_multiply) { OPERANDS; return result_of(c, node, a * b, left, right); }
OPERATION(run_bit_and) { OPERANDS; return integer(c, a & b); }

/* Rounds down. */
OPERATION(run_divide) {
    OPERANDS;
    if (!b) fail(c, node, FAILED_OPERAND, left, right);
    return result_of(c, node, a / b - (a % b && (a < 0) != (b < 0)), left, right);
}

OPERATION(run_modulo) {
    OPERANDS;
    if (b <= 0) fail(c, node, FAILED_OPERAND, left, right);
    const int32_t rest = (int32_t)a % (int32_t)b;
    return integer(c, rest < 0 ? rest + b : rest);
}

OPERATION(run_power) {
    OPERANDS;
    if (b < 0 || (!a && !b)) fail(c, node, FAILED_OPERAND, left, right);
    int64_t power = 1;
    /* Past 32 factors it has overflowed, or else repeats. */
    for (int64_t i = b > 34 ? 34 + b % 2 : b; i && fits_32_bits(power); i--) power *= a;
    return result_of(c, node, power, left, right);
}
