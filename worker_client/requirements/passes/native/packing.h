/* The stored forms of a chunk's numbers. Neighbouring states have neighbouring targets, so both hold differences. */

/* A word's difference from the last that was an exit, or was none, as it is. The lowest bit says which. */
void shuffle_words(const uint32_t *words, size_t count, uint8_t *planes) {
    uint32_t last[2] = {0, 0};
    for (size_t i = 0; i < count; i++) {
        const uint32_t is_exit = words[i] / IS_EXIT, doubled = 2 * (words[i] - last[is_exit]);
        const uint32_t stored = (doubled ^ -(doubled >> 31)) << 1 | is_exit;
        last[is_exit] = words[i];
        for (size_t byte = 0; byte < 4; byte++) planes[byte * count + i] = stored >> 8 * byte;
    }
}

void unshuffle_words(const uint8_t *restrict planes, size_t count, uint32_t *restrict words) {
    for (size_t i = 0; i < count; i++)
        words[i] = planes[i] | planes[count + i] << 8 | planes[2 * count + i] << 16 | (uint32_t)planes[3 * count + i] << 24;
    uint32_t local = 0, exit = 0;
    for (size_t i = 0; i < count; i++) {
        const uint32_t stored = words[i], is_exit = -(stored & 1), difference = stored >> 2 ^ -(stored >> 1 & 1);
        local += difference & ~is_exit;
        exit += difference & is_exit;
        words[i] = (local & ~IS_EXIT & ~is_exit) | ((exit | IS_EXIT) & is_exit);
    }
}

/* Seven bits in each byte. The lowest bit of a value says that it starts a block, and so is no difference. */
size_t pack_exits(const uint32_t *numbers, size_t count, uint64_t region_start, uint8_t *block) {
    uint8_t *end = block;
    for (size_t i = 0; i < count; i++) {
        const uint64_t difference = i ? (uint64_t)numbers[i] - numbers[i - 1] : region_start + numbers[0];
        uint64_t value = (difference << 1 ^ -(difference >> 63)) << 1 | !i;
        for (; value >= 0x80; value >>= 7) *end++ = value | 0x80;
        *end++ = value;
    }
    return end - block;
}

bool unpack_exits(const uint8_t *blocks, size_t bytes, size_t count, uint8_t *exits) {
    const uint8_t *end = blocks + bytes;
    for (uint64_t number = 0; count; count--, exits += EXIT_BYTES) {
        uint64_t value = 0;
        for (unsigned shift = 0, byte = 0x80; byte & 0x80; shift += 7) {
            if (blocks == end || shift >= 7 * MOST_PACKED_EXIT_BYTES) return false;
            byte = *blocks++;
            value |= (uint64_t)(byte & 0x7f) << shift;
        }
        number = (value & 1 ? 0 : number) + (value >> 2 ^ -(value >> 1 & 1));
        memcpy(exits, &number, sizeof number);
    }
    return blocks == end;
}
