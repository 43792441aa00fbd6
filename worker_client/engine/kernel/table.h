/* An exact set of fixed-width items, numbered in the order of arrival.
 *
 * Items lie packed, end to end. A slot holds an item's number plus one in its low bits and a hash tag in the
 * rest, so that a probe seldom has to look at an item that is not the one. Every function takes the width as an
 * argument and is inlined, which makes it a constant in a tuned kernel.
 *
 * Threads can add items side by side. Each writes an item under a number from its own chunk, and then claims the
 * first empty slot that it saw. Every slot before that one was seen with its final value, so no item gets in twice.
 */

#define REHASH_BATCH 64

typedef struct {
    span_t items, slots;
    size_t count, room; /* `room` items fit with no growth */
    uint32_t number_mask;
} table_t;

INLINE uint64_t word_at(const uint8_t *item, size_t word, size_t bytes) {
    uint64_t value = 0;
    /* The sanitizer cannot know that the bytes of the next item are dropped. */
    memcpy(&value, item + 8 * word, SANITIZING && 8 * word + 8 > bytes ? bytes % 8 : 8);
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

/* Of an item as it lies in a table. */
INLINE uint64_t packed_hash(const uint8_t *item, size_t bytes) {
    uint64_t hash = 0x243f6a8885a308d3ull;
    for (size_t i = 0; i < WORDS_OF(bytes); i++) hash = fold(hash ^ word_at(item, i, bytes), 0x9e3779b97f4a7c15ull);
    return hash * 0xd1342543de82ef95ull;
}

INLINE uint64_t item_hash(const uint64_t *words, size_t bytes) {
    return packed_hash((const uint8_t *)words, 8 * WORDS_OF(bytes));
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

/* Once the bucket is in the cache: prefetches the item that its first matching tag points to, with no branch. */
INLINE void table_prefetch_item(const table_t *table, uint64_t hash, size_t bytes) {
    const uint32_t *bucket = table_bucket(table, table_home(table, hash)), numbers = table->number_mask;
    unsigned same = bucket_match(bucket_read(bucket), ~numbers, (uint32_t)hash & ~numbers);
    uint32_t slot = __atomic_load_n(&bucket[__builtin_ctz(same | 1 << (BUCKET_SLOTS - 1))], __ATOMIC_RELAXED);
    __builtin_prefetch(table_item(table, slot & numbers & -(uint32_t)!!same, bytes) - bytes);
}

/* Adds an item beside other threads. False if one of them took the slot first; the number then stays unused. */
INLINE bool table_publish(table_t *table, chunk_t *chunk, uint32_t *slot, uint32_t tag, const uint64_t *words,
                          size_t bytes) {
    if (UNLIKELY(chunk->next == chunk->end)) chunk_refill(chunk);
    /* Not a byte more, since the next item may be another thread's. */
    memcpy(table_item(table, chunk->next, bytes), words, bytes);
    return slot_claim(slot, tag | (uint32_t)(chunk->next + 1));
}

/* The item's number. One that is absent is added, for which there must be room, or else gives -1.
 * `chunk` is null where this thread has the table to itself. */
INLINE int64_t table_lookup_in(table_t *table, chunk_t *chunk, const uint64_t *words, uint64_t hash, size_t bytes,
                               bool add) {
    uint32_t numbers = table->number_mask, tag = (uint32_t)hash & ~numbers;
    for (size_t slot = table_home(table, hash);;) {
        uint32_t *bucket = table_bucket(table, slot);
        bucket_t seen = bucket_read(bucket);
        unsigned empty = bucket_match(seen, ~0u, 0);
        for (unsigned same = bucket_match(seen, ~numbers, tag) & ~empty; same; same &= same - 1) {
            size_t number = (__atomic_load_n(&bucket[__builtin_ctz(same)], __ATOMIC_ACQUIRE) & numbers) - 1;
            if (item_equals(table_item(table, number, bytes), words, bytes)) return number;
        }
        if (!empty) {
            slot = (slot + BUCKET_SLOTS) & numbers;
        } else if (!add) {
            return -1;
        } else if (!chunk) {
            size_t number = table->count++;
            item_append(table_item(table, number, bytes), words, bytes);
            bucket[__builtin_ctz(empty)] = tag | (uint32_t)(number + 1);
            return number;
        } else if (table_publish(table, chunk, &bucket[__builtin_ctz(empty)], tag, words, bytes)) {
            return chunk->next++;
        }
    }
}

INLINE int64_t table_lookup(table_t *table, const uint64_t *words, uint64_t hash, size_t bytes, bool add) {
    return table_lookup_in(table, NULL, words, hash, bytes, add);
}

/* Gives slots to the items from `first` up to `end`, which have none. */
INLINE void table_rehash(const table_t *original, size_t first, size_t end, size_t bytes, bool concurrent) {
    const table_t table = *original;
    uint32_t numbers = table.number_mask;
    uint64_t hashes[REHASH_BATCH];
    for (size_t i = first; i < end + REHASH_BATCH; i++) {
        if (i >= first + REHASH_BATCH) {
            uint64_t hash = hashes[i % REHASH_BATCH];
            uint32_t value = ((uint32_t)hash & ~numbers) | (i - REHASH_BATCH + 1);
            for (size_t slot = table_home(&table, hash);;) {
                uint32_t *bucket = table_bucket(&table, slot);
                unsigned empty = bucket_match(bucket_read(bucket), ~0u, 0);
                if (!empty) {
                    slot = (slot + BUCKET_SLOTS) & numbers;
                } else if (!concurrent) {
                    bucket[__builtin_ctz(empty)] = value;
                    break;
                } else if (slot_claim(&bucket[__builtin_ctz(empty)], value)) {
                    break;
                }
            }
        }
        if (i >= end) continue;
        table_prefetch(&table, hashes[i % REHASH_BATCH] = packed_hash(table_item(&table, i, bytes), bytes));
    }
}

/* A slot has 32 bits, so a set holds about 3.5 billion states. Tests set a lower limit. */
#ifndef MOST_SLOTS
#define MOST_SLOTS ((size_t)1 << 32)
#endif

INLINE size_t slots_hold(size_t slots) { return slots / 16 * 13; }

enum { NOT_GROWN, GROWN, SLOTS_EMPTIED };

/* Makes room for `wanted` items in all. After SLOTS_EMPTIED, the caller must rehash them.
 * `far_to_go` says that the table is likely to grow several times over. */
static int table_make_room(engine_t *engine, table_t *table, size_t wanted, size_t bytes, bool far_to_go) {
    if (!span_grow(engine, &table->items, wanted * bytes + 8)) return NOT_GROWN;
    size_t slots = table->slots.size / sizeof(uint32_t);
    bool renew = wanted > slots_hold(slots);
    if (renew) {
        /* A table that is small beside the budget skips every other size, which saves rehashing. */
        size_t held = table->slots.size;
        bool small = far_to_go ? slots < (1 << 30) && held < engine->limit / 64
                               : slots < (1 << 24) && held < engine->limit / 256;
        slots = !slots ? 64 : small ? slots * 4 : slots * 2;
        while (wanted > slots_hold(slots)) slots *= 2;
        if (slots > MOST_SLOTS || !span_renew(engine, &table->slots, slots * sizeof(uint32_t))) return NOT_GROWN;
        table->number_mask = slots - 1;
    }
    size_t items = (table->items.size - 8) / bytes;
    table->room = items < slots_hold(slots) ? items : slots_hold(slots);
    return renew ? SLOTS_EMPTIED : GROWN;
}

INLINE bool table_grow(engine_t *engine, table_t *table, size_t wanted, size_t bytes) {
    int outcome = table_make_room(engine, table, wanted, bytes, false);
    if (outcome == SLOTS_EMPTIED) table_rehash(table, 0, table->count, bytes, false);
    return outcome != NOT_GROWN;
}

static size_t table_bytes(const table_t *table) { return table->items.size + table->slots.size; }

static void table_free(engine_t *engine, table_t *table) {
    span_free(engine, &table->items);
    span_free(engine, &table->slots);
    *table = (table_t){0};
}
