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

INLINE uint32_t field(const char *states, size_t index) {
    uint32_t local = 0;
    memcpy(&local, states + index * LOCAL_BYTES, LOCAL_BYTES);
    return local;
}

static const char *failed(int64_t *length, int64_t reason) {
    *length = reason;
    return NULL;
}

static int64_t write_block(product_t *product, const char *states, size_t count) {
    size_t size = 8;
    for (size_t i = 0; i < count * COMPONENTS; i++) {
        uint32_t local = field(states, i);
        if (UNLIKELY(local >= product->identities.count)) return DAMAGED;
        identity_t *identity = &product->identities.at[local];
        if (identity->in_block) continue;
        if (!RESERVE(product->block_locals, 1)) return NO_MEMORY;
        product->block_locals.at[product->block_locals.count++] = local;
        identity->in_block = product->block_locals.count;
        size += 4 + identity->length;
    }
    size_t width = index_bytes(product->block_locals.count);
    size += count * COMPONENTS * width;
    /* Every index is written as four bytes, and the next one overwrites the excess. */
    if (count > UINT32_MAX || !RESERVE(product->buffer, size + 4)) return NO_MEMORY;
    char *out = put_number(put_number(product->buffer.at, count), product->block_locals.count);
    for (size_t i = 0; i < product->block_locals.count; i++) {
        const identity_t *identity = &product->identities.at[product->block_locals.at[i]];
        memcpy(out = put_number(out, identity->length), product->codes.at + identity->code, identity->length);
        out += identity->length;
    }
    for (size_t component = 0; component < COMPONENTS; component++)
        for (size_t i = 0; i < count; i++, out += width)
            put_number(out, product->identities.at[field(states, i * COMPONENTS + component)].in_block - 1);
    return size;
}

const char *product_encode(product_t *product, const char *states, size_t count, int64_t *length) {
    product->block_locals.count = 0;
    *length = write_block(product, states, count);
    for (size_t i = 0; i < product->block_locals.count; i++)
        product->identities.at[product->block_locals.at[i]].in_block = 0;
    return *length < 0 ? NULL : product->buffer.at;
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
    if (!RESERVE(product->buffer, (size_t)count * STATE_BYTES + 1)) return failed(length, NO_MEMORY);
    for (size_t component = 0; component < COMPONENTS; component++)
        for (size_t i = 0; i < count; i++, in += width) {
            uint32_t index = (uint8_t)in[0];
            if (width == 2) index |= (uint8_t)in[1] << 8;
            else if (width == 4) memcpy(&index, in, 4);
            if (UNLIKELY(index >= locals)) return failed(length, DAMAGED);
            memcpy(product->buffer.at + i * STATE_BYTES + component * LOCAL_BYTES, &product->block_locals.at[index],
                   LOCAL_BYTES);
        }
    *length = (size_t)count * STATE_BYTES;
    return product->buffer.at;
}
