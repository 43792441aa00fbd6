/* Buffered channels. A buffer holds its messages from the front, and zeros after them, so equal contents are equal
 * states. The generated code describes each in a constant table. */

/* An array with one field of every message. Values wrap into the range of their type before they are stored. */
typedef struct {
    uint32_t start, bits;
    int32_t low, type_low;
    uint32_t type_mask;
} column_t;

typedef struct {
    uint32_t capacity;
    column_t length, columns[MOST_FIELDS];
} buffer_t;

/* Code of its own for each use is faster if the buffer is known, and slower to compile. */
#if INLINES_BUFFERS
#define BUFFER_FUNCTION INLINE
#define EACH_FIELD(field, count) _Pragma("GCC unroll 4") for (uint32_t field = 0; field < (count); field++)
#else
#define BUFFER_FUNCTION static __attribute__((noinline, noclone))
#define EACH_FIELD(field, count) for (uint32_t field = 0; field < (count); field++)
#endif

BUFFER_FUNCTION const buffer_t *buffer_chosen(const buffer_t *buffers, const int16_t *by_key, uint32_t keys, int32_t key,
                                     uint32_t *fault, uint32_t number) {
    uint32_t index = (uint32_t)key < keys ? by_key[key] : 0;
    if (UNLIKELY(!index) && !*fault) *fault = number;
    return buffers + index;
}

INLINE int32_t buffer_length(const state_t *state, const buffer_t *buffer) {
    return GET(state, buffer->length.start, buffer->length.bits, 0);
}

INLINE bool buffer_has_room(const state_t *state, const buffer_t *buffer) {
    return (uint32_t)buffer_length(state, buffer) < buffer->capacity;
}

BUFFER_FUNCTION int32_t buffer_get(const state_t *state, const buffer_t *buffer, uint32_t field, uint32_t at) {
    const column_t *column = &buffer->columns[field];
    if (!at) return field_get(state, column->start, column->bits, column->low);
    return field_get(state, element(column->start, column->bits, buffer->capacity, at), column->bits, column->low);
}

BUFFER_FUNCTION void buffer_set(state_t *state, const buffer_t *buffer, uint32_t field, uint32_t at, int32_t value,
                       uint32_t *fault) {
    const column_t *column = &buffer->columns[field];
    uint32_t position = element(column->start, column->bits, buffer->capacity, at);
    field_set(state, position, column->bits, column->low, value, fault);
}

/* Moves up the messages from the first that is greater than `message`, and returns the position that this frees. */
static __attribute__((noinline)) uint32_t buffer_make_way(state_t *state, const buffer_t *buffer, uint32_t fields,
                                                          const int32_t *message) {
    uint32_t held = buffer_length(state, buffer), at = 0, fault = 0;
    for (; at < held; at++) {
        uint32_t field = 0;
        while (field < fields && buffer_get(state, buffer, field, at) == message[field]) field++;
        if (field < fields && buffer_get(state, buffer, field, at) > message[field]) break;
    }
    for (uint32_t field = 0; field < fields; field++)
        for (uint32_t to = held; to > at; to--)
            buffer_set(state, buffer, field, to, buffer_get(state, buffer, field, to - 1), &fault);
    return at;
}

BUFFER_FUNCTION void buffer_append(state_t *state, const buffer_t *buffer, uint32_t fields, int32_t *message, bool in_order,
                          uint32_t *fault) {
    /* The guard has seen to room, unless it failed. */
    if (UNLIKELY(!buffer_has_room(state, buffer))) return;
    uint32_t held = buffer_length(state, buffer), at = in_order ? buffer_make_way(state, buffer, fields, message) : held;
    EACH_FIELD(field, fields)
    message[field] = wrapped(message[field], buffer->columns[field].type_low, buffer->columns[field].type_mask);
    EACH_FIELD(field, fields) buffer_set(state, buffer, field, at, message[field], fault);
    field_set(state, buffer->length.start, buffer->length.bits, 0, held + 1, fault);
}

BUFFER_FUNCTION void buffer_remove(state_t *state, const buffer_t *buffer, uint32_t fields, uint32_t at) {
    uint32_t held = buffer_length(state, buffer), fault = 0;
    if (UNLIKELY(at >= held)) return;
    EACH_FIELD(field, fields) {
        const column_t *column = &buffer->columns[field];
        uint32_t offset = column->start % 64, width = buffer->capacity * column->bits;
        if (!width) continue;
        if (offset + width <= 64) {
            uint64_t *word = &state->w[column->start / 64];
            uint64_t moved = ~0ull >> (64 - offset - width) & ~0ull << (offset + at * column->bits);
            *word = (*word & ~moved) | ((*word & moved) >> column->bits & moved);
            buffer_set(state, buffer, field, buffer->capacity - 1, 0, &fault);
            continue;
        }
        for (uint32_t to = at; to + 1 < held; to++)
            buffer_set(state, buffer, field, to, buffer_get(state, buffer, field, to + 1), &fault);
        buffer_set(state, buffer, field, held - 1, 0, &fault);
    }
    field_set(state, buffer->length.start, buffer->length.bits, 0, held - 1, &fault);
}
