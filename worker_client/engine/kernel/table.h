/* An exact set of fixed-width items, numbered in the order of arrival.
 *
 * Items lie packed, end to end. A slot holds an item's number plus one in its low bits and a hash tag in the
 * rest, so that a probe seldom has to look at an item that is not the one. Every function takes the width as an
 * argument and is inlined, which makes it a constant.
 */

#define BUCKET_SLOTS 8
#define REHASH_BATCH 64
#define WORDS_OF(bytes) (((bytes) + 7) / 8)

typedef struct {
    span_t items, slots;
    size_t count, room; /* `room` items fit with no growth */
    uint32_t number_mask;
} table_t;

INLINE uint64_t word_at(const uint8_t *item, size_t word, size_t bytes) {
    uint64_t value;
    memcpy(&value, item + 8 * word, 8);
    return 8 * word + 8 <= bytes ? value : value & (~0ull >> (-(8 * bytes) & 63));
}

/* These two touch up to 7 bytes past the item; a table leaves room for that. */
INLINE void item_load(uint64_t *words, const uint8_t *item, size_t bytes) {
    for (size_t i = 0; i < WORDS_OF(bytes); i++) words[i] = word_at(item, i, bytes);
}

INLINE void item_append(uint8_t *item, const uint64_t *words, size_t bytes) {
    memcpy(item, words, 8 * WORDS_OF(bytes));
}

INLINE bool item_equals(const uint8_t *item, const uint64_t *words, size_t bytes) {
    uint64_t difference = 0;
    for (size_t i = 0; i < WORDS_OF(bytes); i++) difference |= word_at(item, i, bytes) ^ words[i];
    return !difference;
}

INLINE uint64_t fold(uint64_t a, uint64_t b) {
    __uint128_t product = (__uint128_t)a * b;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

INLINE uint64_t item_hash(const uint64_t *words, size_t bytes) {
    uint64_t hash = 0x243f6a8885a308d3ull;
    for (size_t i = 0; i < WORDS_OF(bytes); i++) hash = fold(hash ^ words[i], 0x9e3779b97f4a7c15ull);
    return hash * 0xd1342543de82ef95ull;
}

INLINE uint8_t *table_item(const table_t *table, size_t number, size_t bytes) {
    return table->items.data + number * bytes;
}

INLINE size_t table_home(const table_t *table, uint64_t hash) {
    return (hash >> 32) & table->number_mask & -BUCKET_SLOTS;
}

INLINE uint32_t *table_bucket(const table_t *table, size_t slot) { return (uint32_t *)table->slots.data + slot; }

INLINE void table_prefetch(const table_t *table, uint64_t hash) {
    __builtin_prefetch(table_bucket(table, table_home(table, hash)));
}

/* Bit i is set where (bucket[i] & mask) == value. */
INLINE unsigned bucket_match(const uint32_t *bucket, uint32_t mask, uint32_t value) {
#ifdef __SSE2__
    __m128i masks = _mm_set1_epi32(mask), values = _mm_set1_epi32(value);
    __m128i low = _mm_cmpeq_epi32(_mm_and_si128(_mm_load_si128((const __m128i *)bucket), masks), values);
    __m128i high = _mm_cmpeq_epi32(_mm_and_si128(_mm_load_si128((const __m128i *)bucket + 1), masks), values);
    return _mm_movemask_epi8(_mm_packs_epi16(_mm_packs_epi32(low, high), _mm_setzero_si128()));
#else
    unsigned bits = 0;
    for (int i = 0; i < BUCKET_SLOTS; i++) bits |= (unsigned)((bucket[i] & mask) == value) << i;
    return bits;
#endif
}

/* Once the bucket is in the cache: prefetches the item that its first matching tag points to, with no branch. */
INLINE void table_prefetch_item(const table_t *table, uint64_t hash, size_t bytes) {
    const uint32_t *bucket = table_bucket(table, table_home(table, hash)), numbers = table->number_mask;
    unsigned same = bucket_match(bucket, ~numbers, (uint32_t)hash & ~numbers);
    uint32_t number = bucket[__builtin_ctz(same | 1 << (BUCKET_SLOTS - 1))] & numbers & -(uint32_t)!!same;
    __builtin_prefetch(table_item(table, number, bytes) - bytes);
}

/* The item's number. One that is absent is added, for which there must be room, or else gives -1. */
INLINE int64_t table_lookup(table_t *table, const uint64_t *words, uint64_t hash, size_t bytes, bool add) {
    uint32_t numbers = table->number_mask, tag = (uint32_t)hash & ~numbers;
    for (size_t slot = table_home(table, hash);; slot = (slot + BUCKET_SLOTS) & numbers) {
        uint32_t *bucket = table_bucket(table, slot);
        unsigned empty = bucket_match(bucket, ~0u, 0);
        for (unsigned same = bucket_match(bucket, ~numbers, tag) & ~empty; same; same &= same - 1) {
            size_t number = (bucket[__builtin_ctz(same)] & numbers) - 1;
            if (item_equals(table_item(table, number, bytes), words, bytes)) return number;
        }
        if (!empty) continue;
        if (!add) return -1;
        size_t number = table->count++;
        item_append(table_item(table, number, bytes), words, bytes);
        bucket[__builtin_ctz(empty)] = tag | (uint32_t)(number + 1);
        return number;
    }
}

INLINE void table_rehash(table_t *table, size_t bytes) {
    uint32_t numbers = table->number_mask;
    uint64_t hashes[REHASH_BATCH], words[WORDS_OF(bytes)];
    for (size_t i = 0; i < table->count + REHASH_BATCH; i++) {
        if (i >= REHASH_BATCH) {
            uint64_t hash = hashes[i % REHASH_BATCH];
            size_t slot = table_home(table, hash);
            unsigned empty;
            while (!(empty = bucket_match(table_bucket(table, slot), ~0u, 0))) slot = (slot + BUCKET_SLOTS) & numbers;
            table_bucket(table, slot)[__builtin_ctz(empty)] = ((uint32_t)hash & ~numbers) | (i - REHASH_BATCH + 1);
        }
        if (i < table->count) {
            item_load(words, table_item(table, i, bytes), bytes);
            table_prefetch(table, hashes[i % REHASH_BATCH] = item_hash(words, bytes));
        }
    }
}

INLINE size_t slots_hold(size_t slots) { return slots / 16 * 13; }

/* Makes room for `wanted` items in all. */
INLINE bool table_grow(engine_t *engine, table_t *table, size_t wanted, size_t bytes) {
    if (!span_grow(engine, &table->items, wanted * bytes + 8)) return false;
    size_t slots = table->slots.size / sizeof(uint32_t);
    if (wanted > slots_hold(slots)) {
        /* A table that is small beside the budget skips every other size, which saves rehashing. */
        bool small = slots < (1 << 24) && slots * sizeof(uint32_t) < engine->limit / 256;
        slots = !slots ? 64 : small ? slots * 4 : slots * 2;
        while (wanted > slots_hold(slots)) slots *= 2;
        if (slots > (size_t)1 << 32 || !span_renew(engine, &table->slots, slots * sizeof(uint32_t))) return false;
        table->number_mask = slots - 1;
        table_rehash(table, bytes);
    }
    size_t items = (table->items.size - 8) / bytes;
    table->room = items < slots_hold(slots) ? items : slots_hold(slots);
    return true;
}

static size_t table_bytes(const table_t *table) { return table->items.size + table->slots.size; }

static void table_free(engine_t *engine, table_t *table) {
    span_free(engine, &table->items);
    span_free(engine, &table->slots);
    *table = (table_t){0};
}
