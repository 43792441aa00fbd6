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

static const char *failed(int64_t *length, int64_t reason) {
    *length = reason;
    return NULL;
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

static int64_t write_block(product_t *product, const char *states, size_t count, size_t most) {
    size_t size = 8, known = product->identities.count;
    uint32_t *in_block = product->in_block.at;
    for (size_t i = 0; i < count * COMPONENTS; i++) {
        uint32_t local = field(states, i);
        if (UNLIKELY(local >= known)) return DAMAGED;
        if (!UNLIKELY(!in_block[local])) continue;
        if (!RESERVE(product->block_locals, 1)) return NO_MEMORY;
        product->block_locals.at[product->block_locals.count++] = local;
        in_block[local] = product->block_locals.count;
        size += 4 + product->identities.at[local].length;
    }
    size_t width = index_bytes(product->block_locals.count);
    size += count * COMPONENTS * width;
    if (size > most) return size;
    if (count > UINT32_MAX || !RESERVE(product->buffer, size)) return NO_MEMORY;
    char *out = put_number(put_number(product->buffer.at, count), product->block_locals.count);
    for (size_t i = 0; i < product->block_locals.count; i++) {
        const identity_t *identity = &product->identities.at[product->block_locals.at[i]];
        memcpy(out = put_number(out, identity->length), product->codes.at + identity->code, identity->length);
        out += identity->length;
    }
    /* Spelled out, so that the width is a constant. */
    if (width == 1) put_columns(out, states, count, in_block, 1);
    else if (width == 2) put_columns(out, states, count, in_block, 2);
    else put_columns(out, states, count, in_block, 4);
    return size;
}

const char *product_encode(product_t *product, const char *states, size_t count, size_t most, int64_t *length) {
    product->block_locals.count = 0;
    *length = write_block(product, states, count, most);
    for (size_t i = 0; i < product->block_locals.count; i++) product->in_block.at[product->block_locals.at[i]] = 0;
    return *length < 0 || (size_t)*length > most ? NULL : product->buffer.at;
}

const char *product_decode(product_t *product, const char *block, size_t size, int64_t *length) {
    const char *in = block, *end = block + size;
    uint32_t count, locals;
    if (!take_number(&in, end, &count) || !take_number(&in, end, &locals)) return failed(length, DAMAGED);
    product->block_locals.count = 0;
    for (uint32_t i = 0; i < locals; i++) {
        uint32_t bytes;
        if (!take_number(&in, end, &bytes) || (size_t)(end - in) < bytes) return failed(length, DAMAGED);
        int64_t local = RESERVE(product->block_locals, 1) ? product_local(product, in, bytes) : NO_MEMORY;
        if (local < 0) return failed(length, local);
        product->block_locals.at[product->block_locals.count++] = local;
        in += bytes;
    }
    size_t width = index_bytes(locals);
    if ((size_t)(end - in) != (size_t)count * COMPONENTS * width) return failed(length, DAMAGED);
    if (!RESERVE(product->buffer, (size_t)count * COMPONENTS * LOCAL_BYTES + 1)) return failed(length, NO_MEMORY);
    char *states = product->buffer.at;
    const uint32_t *numbers = product->block_locals.at;
    bool whole = width == 1   ? take_columns(states, in, count, numbers, locals, 1)
                 : width == 2 ? take_columns(states, in, count, numbers, locals, 2)
                              : take_columns(states, in, count, numbers, locals, 4);
    if (!whole) return failed(length, DAMAGED);
    *length = (size_t)count * COMPONENTS * LOCAL_BYTES;
    return product->buffer.at;
}
