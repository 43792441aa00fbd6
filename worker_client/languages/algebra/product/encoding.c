/* Runs of states as bytes that any process can read.
 *
 * A block is: the number of states; the number of local states it uses; each of those, in order of first use, as a
 * length and its canonical bytes; then, component by component, each state's index into that list. Numbers take four
 * bytes, and indices as few as the list needs. Columns compress better than rows.
 */

static size_t index_bytes(size_t locals) { return locals <= 1 << 8 ? 1 : locals <= 1 << 16 ? 2 : 4; }

static char *put_number(char *out, uint32_t number) {
    memcpy(out, &number, 4);
    return out + 4;
}

static bool take_number(const char **in, const char *end, uint32_t *number) {
    if (end - *in < 4) return false;
    memcpy(number, *in, 4);
    *in += 4;
    return true;
}

/* In two loads: three bytes copied into a word would stall the load of that word. */
INLINE uint32_t field(const char *states, size_t index) {
    uint16_t low, high;
    memcpy(&low, states + index * LOCAL_BYTES, 2);
    memcpy(&high, states + (index + 1) * LOCAL_BYTES - 2, 2);
    return low | (uint32_t)high << (LOCAL_BITS - 16);
}

INLINE void put_columns(char *restrict out, const char *states, size_t count, const uint32_t *in_block, size_t width) {
    for (size_t i = 0; i < count; i++)
        for (size_t component = 0; component < COMPONENTS; component++) {
            uint32_t index = in_block[field(states, i * COMPONENTS + component)] - 1;
            memcpy(out + (component * count + i) * width, &index, width);
        }
}

/* Each field is written as four bytes, and the next one overwrites the excess. */
INLINE bool take_columns(char *restrict states, const char *in, size_t count, const uint32_t *locals, size_t listed,
                         size_t width) {
    for (size_t i = 0; i < count; i++)
        for (size_t component = 0; component < COMPONENTS; component++) {
            uint32_t index = 0;
            memcpy(&index, in + (component * count + i) * width, width);
            if (UNLIKELY(index >= listed)) return false;
            put_number(states + (i * COMPONENTS + component) * LOCAL_BYTES, locals[index]);
        }
    return true;
}

static void write_block(const product_t *product, const char *states, size_t count, const uint32_t *in_block,
                        const uint32_t *listed, size_t locals, char *block) {
    char *out = put_number(put_number(block, count), locals);
    for (size_t i = 0; i < locals; i++) {
        const identity_t *identity = &product->identities.at[listed[i]];
        memcpy(out = put_number(out, identity->length), product->codes.at + identity->code, identity->length);
        out += identity->length;
    }
    /* Spelled out, so that the width is a constant. */
    if (index_bytes(locals) == 1) put_columns(out, states, count, in_block, 1);
    else if (index_bytes(locals) == 2) put_columns(out, states, count, in_block, 2);
    else put_columns(out, states, count, in_block, 4);
}

int64_t product_encode(const product_t *product, const char *states, size_t count, uint32_t *in_block, uint32_t *listed,
                       char *block, size_t room) {
    size_t size = 8, locals = 0, known = product->identities.count, at = 0;
    for (uint32_t local; at < count * COMPONENTS && !UNLIKELY((local = field(states, at)) >= known); at++) {
        if (!UNLIKELY(!in_block[local])) continue;
        listed[locals++] = local;
        in_block[local] = locals;
        size += 4 + product->identities.at[local].length;
    }
    size += count * COMPONENTS * index_bytes(locals);
    int64_t answer = at < count * COMPONENTS ? DAMAGED : count > UINT32_MAX ? NO_MEMORY : (int64_t)size;
    if (answer > 0 && size <= room) write_block(product, states, count, in_block, listed, locals, block);
    for (size_t i = 0; i < locals; i++) in_block[listed[i]] = 0;
    return answer;
}

int64_t product_decode(product_t *product, const char *block, size_t size, bool may_add, uint32_t *numbers, char *states) {
    const char *in = block, *end = block + size;
    uint32_t count, locals;
    if (!take_number(&in, end, &count) || !take_number(&in, end, &locals)) return DAMAGED;
    for (uint32_t i = 0; i < locals; i++) {
        uint32_t bytes;
        if (!take_number(&in, end, &bytes) || (size_t)(end - in) < bytes) return DAMAGED;
        int64_t local = may_add ? product_local(product, in, bytes) : known_local(product, in, bytes, hash_of_code(in, bytes));
        if (local < 0) return local;
        numbers[i] = local;
        in += bytes;
    }
    size_t width = index_bytes(locals);
    if ((size_t)(end - in) != (size_t)count * COMPONENTS * width) return DAMAGED;
    bool whole = width == 1   ? take_columns(states, in, count, numbers, locals, 1)
                 : width == 2 ? take_columns(states, in, count, numbers, locals, 2)
                              : take_columns(states, in, count, numbers, locals, 4);
    return whole ? 0 : DAMAGED;
}

void product_copy_rows(char *to, size_t to_stride, const char *from, size_t from_stride, size_t bytes, size_t count) {
    for (; count; count--, to += to_stride, from += from_stride) {
        size_t at = 0;
        for (; at + 4 <= bytes; at += 4) memcpy(to + at, from + at, 4);
        for (; at < bytes; at++) to[at] = from[at];
    }
}
