/* Expressions and statements in bytecode, as `bytecode/assembler.py` writes them.
 *
 * An instruction is its kind and then its operands, which are numbers or the positions of other words. A *list* is a
 * count, followed by so many rows.
 */

static const int32_t *code;

#define ROWS(type, list) ((const type *)(code + (list) + 1))
#define EACH_ROW(type, row, list) \
    for (const type *row = ROWS(type, list), *row##_end = row + code[list]; row < row##_end; row++)

enum {
    VALUE_NUMBER = 1,  /* the number */
    VALUE_FIELD,       /* position, bits, low */
    VALUE_ELEMENT,     /* index, start, bits, length, low */
    VALUE_TABLE,       /* index, the constants */
    VALUE_CHAIN,       /* first value, list of operation_t */
    VALUE_UNARY,       /* operator, value */
    VALUE_CONDITIONAL, /* condition, then, otherwise */
    VALUE_CHECKED,     /* value, length, fault */
    VALUE_RECEIVED,    /* field */
    VALUE_TIMEOUT,
    VALUE_STUCK,       /* despite timeout, fault */
    VALUE_LENGTH,      /* choice_t */
    VALUE_ROOM,        /* choice_t */
    VALUE_MESSAGE      /* choice_t, anywhere, list of field_t with values */
};
enum {
    DO_ENTER = 1, /* position, bits, control state */
    DO_STORE,     /* value, target_t */
    DO_RESET,     /* list of reset_t */
    DO_APPEND,    /* choice_t, list of values, in order */
    DO_TAKE,      /* a VALUE_MESSAGE, list of field_t with targets, fields, keeps */
    DO_ASSERT,    /* condition, fault */
    DO_FAIL,      /* fault */
    DO_COMPUTE,   /* list of values */
    DO_OUTGROW,   /* limit */
    DO_MARK       /* site */
};
enum {
    OP_AND, OP_OR, OP_IMPLY, OP_EQUAL, OP_UNEQUAL, OP_LESS, OP_AT_MOST, OP_MORE, OP_AT_LEAST, OP_ADD, OP_SUBTRACT,
    OP_MULTIPLY, OP_DIVIDE, OP_REMAINDER, OP_BIT_AND, OP_BIT_OR, OP_BIT_XOR, OP_LEFT, OP_RIGHT
};
enum { OP_NOT, OP_NEGATE, OP_INVERT };

typedef struct {
    int32_t kind, operand, fault;
} operation_t;

/* Of a buffer. `buffers` lists them by key, from `first_key` on, with 0 where there is none. */
typedef struct {
    int32_t selector, first_key, buffers, no_buffer, fault;
} choice_t;

typedef struct {
    int32_t field, operand;
} field_t;

typedef struct {
    int32_t index, start, bits, length, low, type_low, type_mask;
} target_t;

typedef struct {
    uint32_t half_word, mask, initial;
} reset_t;

/* What one transition is computed with. */
typedef struct {
    step_t *step;
    const int32_t *message;
    bool timeout;
    uint32_t fault;
} context_t;

static bool is_stuck(void *tables, const state_t *s, bool despite_timeout, uint32_t *fault, uint32_t no_memory);
static int32_t value_of(context_t *context, const state_t *s, int32_t at);

static const buffer_t *buffer_of(context_t *context, const state_t *s, int32_t at) {
    const choice_t *choice = (const choice_t *)(code + at);
    uint32_t key = value_of(context, s, choice->selector) - choice->first_key;
    int32_t buffer = key < (uint32_t)code[choice->buffers] ? ROWS(int32_t, choice->buffers)[key] : 0;
    if (!buffer && !context->fault) context->fault = choice->fault;
    return (const buffer_t *)(code + (buffer ? buffer : choice->no_buffer));
}

/* The position of the first message that fits a VALUE_MESSAGE, or else the length of the buffer. */
static int32_t find_message(context_t *context, const state_t *s, const buffer_t *buffer, const int32_t *match) {
    const int32_t held = buffer_length(s, buffer);
    for (int32_t at = 0; at < held && (!at || match[2]); at++) {
        bool fits = true;
        EACH_ROW(field_t, part, match[3])
            fits = fits && buffer_get(s, buffer, part->field, at) == value_of(context, s, part->operand);
        if (fits) return at;
    }
    return held;
}

INLINE int32_t applied(context_t *context, const state_t *s, int32_t a, const operation_t *operation) {
    if (operation->kind <= OP_IMPLY) {
        if (operation->kind == OP_OR ? a : !a) return operation->kind != OP_AND;
        return !!value_of(context, s, operation->operand);
    }
    const int32_t *operand = code + operation->operand;
    const int32_t b = operand[0] == VALUE_NUMBER ? operand[1] : value_of(context, s, operation->operand);
    switch (operation->kind) {
    case OP_EQUAL: return a == b;
    case OP_UNEQUAL: return a != b;
    case OP_LESS: return a < b;
    case OP_AT_MOST: return a <= b;
    case OP_MORE: return a > b;
    case OP_AT_LEAST: return a >= b;
    case OP_ADD: return a + b;
    case OP_SUBTRACT: return a - b;
    case OP_MULTIPLY: return a * b;
    case OP_DIVIDE: return quotient(a, checked_divisor(b, &context->fault, operation->fault));
    case OP_REMAINDER: return remainder_of(a, checked_divisor(b, &context->fault, operation->fault));
    case OP_BIT_AND: return a & b;
    case OP_BIT_OR: return a | b;
    case OP_BIT_XOR: return a ^ b;
    case OP_LEFT: return (int32_t)((uint32_t)a << (b & 31));
    default: return a >> (b & 31);
    }
}

static int32_t value_of(context_t *context, const state_t *s, int32_t at) {
    const int32_t *op = code + at;
    int32_t a;
    switch (op[0]) {
    case VALUE_NUMBER: return op[1];
    case VALUE_FIELD: return GET(s, op[1], op[2], op[3]);
    case VALUE_ELEMENT: return field_get(s, element(op[2], op[3], op[4], value_of(context, s, op[1])), op[3], op[5]);
    case VALUE_TABLE: return code[op[2] + value_of(context, s, op[1])];
    case VALUE_CHAIN:
        a = value_of(context, s, op[1]);
        EACH_ROW(operation_t, operation, op[2]) a = applied(context, s, a, operation);
        return a;
    case VALUE_UNARY:
        a = value_of(context, s, op[2]);
        return op[1] == OP_NOT ? !a : op[1] == OP_NEGATE ? -a : ~a;
    case VALUE_CONDITIONAL: return value_of(context, s, op[value_of(context, s, op[1]) ? 2 : 3]);
    case VALUE_CHECKED: return checked_index(value_of(context, s, op[1]), op[2], &context->fault, op[3]);
    case VALUE_RECEIVED: return context->message[op[1]];
    case VALUE_TIMEOUT: return context->timeout;
    case VALUE_STUCK: return is_stuck((void *)context->step->supplies, s, op[1], &context->fault, op[2]);
    }
    const buffer_t *buffer = buffer_of(context, s, op[1]);
    if (op[0] == VALUE_LENGTH) return buffer_length(s, buffer);
    return op[0] == VALUE_ROOM ? buffer_has_room(s, buffer) : find_message(context, s, buffer, op) < buffer_length(s, buffer);
}

static void store(context_t *context, state_t *t, int32_t at, int32_t value) {
    const target_t *target = (const target_t *)(code + at);
    uint32_t position = element(target->start, target->bits, target->length, value_of(context, t, target->index));
    field_set(t, position, target->bits, target->low, wrapped(value, target->type_low, target->type_mask), &context->fault);
}

static void append(context_t *context, state_t *t, const int32_t *op) {
    const buffer_t *buffer = buffer_of(context, t, op[1]);
    int32_t message[MOST_FIELDS], count = 0;
    EACH_ROW(int32_t, value, op[2]) message[count++] = value_of(context, t, *value);
    buffer_append(t, buffer, count, message, op[3], &context->fault);
}

static void take(context_t *context, state_t *t, const int32_t *op) {
    const int32_t *match = code + op[1];
    const buffer_t *buffer = buffer_of(context, t, match[1]);
    const int32_t at = match[2] ? find_message(context, t, buffer, match) : 0;
    EACH_ROW(field_t, part, op[2]) store(context, t, part->operand, buffer_get(t, buffer, part->field, at));
    if (!op[4]) buffer_remove(t, buffer, op[3], at);
}

/* Stops at a failure, since the target then counts for nothing. */
static void run_statements(context_t *context, state_t *t, sink_t *sink, int32_t list) {
    context->timeout = false;
    EACH_ROW(int32_t, at, list) {
        const int32_t *op = code + *at;
        if (context->fault) return;
        switch (op[0]) {
        case DO_ENTER: PUT(t, op[1], op[2], op[3]); break;
        case DO_STORE: store(context, t, op[2], value_of(context, t, op[1])); break;
        case DO_RESET:
            EACH_ROW(reset_t, part, op[1]) {
                uint64_t *word = &t->w[part->half_word / 2], shift = part->half_word % 2 * 32;
                *word = (*word & ~((uint64_t)part->mask << shift)) | (uint64_t)part->initial << shift;
            }
            break;
        case DO_APPEND: append(context, t, op); break;
        case DO_TAKE: take(context, t, op); break;
        case DO_ASSERT:
            if (!value_of(context, t, op[1]) && !context->fault) note_broken(sink, op[2]);
            break;
        case DO_FAIL: context->fault = op[1]; break;
        case DO_COMPUTE: EACH_ROW(int32_t, value, op[1]) value_of(context, t, *value); break;
        case DO_OUTGROW: context->step->limit = op[1]; break;
        case DO_MARK: mark_site(context->step, op[1]); break;
        }
    }
}
