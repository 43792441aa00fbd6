/* Terms: values that equations define. Here are their form, their logic and their numbers.
 *
 * A term is a row of its *head* and its arguments, or the head alone. A head is an atom. It is a name if its terms are
 * *irregular*: they may equal a term with other bits, as a function may, or one that no equation rewrites. So a value is
 * regular just if it has no names. A list is a sequence, and a finite set is a set.
 *
 * No operation on terms has a meaning of its own for the rare operands. It *asks* Python, which has the whole meaning. A
 * question is an object whose note is the answer, so each is asked once. An operation's first number says what it asks.
 */

#define NOTHING atom(KIND_STRING, HEAD_NOTHING)
#define LONG_HEAD atom(KIND_STRING, HEAD_LONG)
#define LIMB_BITS 20

INLINE bool is_regular(const context_t *c, value_t value) {
    return is_object(value) ? !object(c, value)->has_names : !is_name(value);
}

INLINE bool is_boolean(value_t value) { return (value | 16) == TRUE_VALUE; }

INLINE value_t head_of(const context_t *c, value_t value) {
    return !is_object(value) ? value : object(c, value)->kind == KIND_ROW ? object(c, value)->items[0] : NOTHING;
}

static value_t answer_to_pushed(context_t *c, size_t start) {
    const value_t question = question_of_pushed(c, start), answer = answer_of(c, question);
    if (UNLIKELY(!answer)) want_answer(c, question), fail_with(c, FAILED_UNANSWERED, 0, 0, 0);
    if (UNLIKELY(answer == NOTHING)) fail_with(c, FAILED_RAISED, 0, 0, 0);
    return answer;
}

static __attribute__((noinline)) value_t asked(context_t *c, value_t subject, const value_t *operands, size_t count) {
    const size_t start = c->stack.count;
    push(c, subject);
    push_all(c, operands, count);
    return answer_to_pushed(c, start);
}

#define ASK(...) asked(c, node->numbers[0], (value_t[]){__VA_ARGS__}, sizeof((value_t[]){__VA_ARGS__}) / sizeof(value_t))

OPERATION(run_ask) { return answer_to_pushed(c, push_kids(node, c)); }

OPERATION(run_term) { return intern_pushed(c, KIND_ROW, push_kids(node, c)); }
OPERATION(run_head_of) { return head_of(c, KID(0)); }
OPERATION(run_has_head) { return truth(head_of(c, KID(0)) == node->numbers[0]); }
/* A pattern has shown that the object has this item. */
OPERATION(run_part) { return object(c, KID(0))->items[node->numbers[0]]; }

OPERATION(run_identical) {
    const value_t a = KID(0);
    return truth(a == KID(1));
}

/* Whether all kids are regular, and of the kind that it has as its number, if any. */
OPERATION(run_are_regular) {
    for (uint32_t i = 0; i < node->count; i++) {
        const value_t value = KID(i);
        if (!is_regular(c, value) || (node->number_count && !has_kind(c, value, node->numbers[0]))) return FALSE_VALUE;
    }
    return TRUE_VALUE;
}

OPERATION(run_term_equal) {
    const value_t a = KID(0), b = KID(1);
    if (a == b) return TRUE_VALUE;
    return is_regular(c, a) && is_regular(c, b) ? FALSE_VALUE : ASK(a, b);
}

OPERATION(run_term_not) {
    const value_t value = KID(0);
    return is_boolean(value) ? value ^ 16 : ASK(value);
}

OPERATION(run_term_if) {
    const value_t condition = KID(0);
    c->work++;
    if (is_boolean(condition)) return KID(condition == TRUE_VALUE ? 1 : 2);
    const value_t then = KID(1), otherwise = KID(2);
    return ASK(condition, then, otherwise);
}

INLINE value_t connected(const node_t *node, context_t *c, value_t decisive) {
    const value_t left = KID(0);
    c->work++;
    if (left == decisive) return left;
    const value_t right = KID(1);
    return left == (decisive ^ 16) || right == decisive ? right : ASK(left, right);
}

OPERATION(run_term_and) { return connected(node, c, FALSE_VALUE); }
OPERATION(run_term_or) { return connected(node, c, TRUE_VALUE); }

/* An integer that is not small is a row of limbs, the highest first. Those of 64 bits have three. */
INLINE bool number_of(const context_t *c, value_t value, int64_t *number) {
    if (!UNLIKELY(!is_small(value))) return *number = small_of(value), true;
    if (head_of(c, value) != LONG_HEAD || object(c, value)->size != 4) return false;
    const value_t *limbs = object(c, value)->items + 1;
    *number = (uint64_t)small_of(limbs[0]) << 2 * LIMB_BITS | (uint64_t)small_of(limbs[1]) << LIMB_BITS | small_of(limbs[2]);
    return true;
}

static __attribute__((noinline)) value_t long_number(context_t *c, int64_t number) {
    const int32_t limb = (1 << LIMB_BITS) - 1;
    const value_t items[] = {LONG_HEAD, small(number >> 2 * LIMB_BITS), small(number >> LIMB_BITS & limb), small(number & limb)};
    return intern(c, KIND_ROW, items, 4);
}

INLINE value_t term_number(context_t *c, int64_t number) {
    return UNLIKELY(number < -(1 << 30) || number >= 1 << 30) ? long_number(c, number) : small(number);
}

#define ARITHMETIC(name, is_defined, result)                                              \
    OPERATION(name) {                                                                     \
        const value_t left = KID(0), right = KID(1);                                      \
        int64_t a, b, exact;                                                              \
        if (number_of(c, left, &a) && number_of(c, right, &b) && (is_defined)) return result; \
        return ASK(left, right);                                                          \
    }

ARITHMETIC(run_term_add, !__builtin_add_overflow(a, b, &exact), term_number(c, exact))
ARITHMETIC(run_term_subtract, !__builtin_sub_overflow(a, b, &exact), term_number(c, exact))
ARITHMETIC(run_term_multiply, !__builtin_mul_overflow(a, b, &exact), term_number(c, exact))
ARITHMETIC(run_term_divide, b > 0, term_number(c, a / b - (a % b < 0)))
ARITHMETIC(run_term_modulo, b > 0, term_number(c, a % b + (a % b < 0 ? b : 0)))
ARITHMETIC(run_term_less, true, truth(a < b))
ARITHMETIC(run_term_at_most, true, truth(a <= b))
ARITHMETIC(run_term_least, true, a <= b ? left : right)
ARITHMETIC(run_term_greatest, true, a >= b ? left : right)
/* The first, if it is an integer and at least the second. */
ARITHMETIC(run_term_narrowed, a >= b, left)
