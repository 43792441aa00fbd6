/* The hash table of a model's own code: an index, by linear probing, of items of any length that its owner keeps.
 *
 * A slot holds an *entry*, which is any number but 0 by which the owner finds an item. Any number of threads may read
 * an index, but none while one changes it. The kernel does not include this file, so code that needs it does.
 */
#ifndef HIVE_INDEX_H
#define HIVE_INDEX_H

#include "hive_index_api.h"

/* Runs through the entries that may be of an item with this hash. The index must have slots. */
#define HIVE_INDEX_EACH(entry, index, hash) \
    for (uint64_t entry##_at = (hash), entry; (entry = (index)->slots[entry##_at & (index)->mask]); entry##_at++)

INLINE size_t hive_index_size(const hive_index_t *index) { return index->slots ? index->mask + 1 : 0; }

/* Empties the index, and gives it `size` slots, a power of two. The old ones go first, so there is no peak. */
static inline bool hive_index_renew(hive_index_t *index, size_t size) {
    free(index->slots);
    *index = (hive_index_t){calloc(size, sizeof *index->slots), size - 1, 0};
    return index->slots;
}

/* Some slot must stay empty. */
INLINE void hive_index_add(hive_index_t *index, uint64_t hash, uint32_t entry) {
    while (index->slots[hash & index->mask]) hash++;
    index->slots[hash & index->mask] = entry;
    index->count++;
}

/* Makes room for one more, at a load of a quarter at most: most probes then end at the first slot. */
static inline bool hive_index_reserve(hive_index_t *index, uint64_t (*hash_of)(const void *owner, uint32_t entry),
                                      const void *owner) {
    size_t size = hive_index_size(index);
    if (4 * index->count < size) return true;
    hive_index_t larger = {0};
    if (!hive_index_renew(&larger, size ? 2 * size : 512)) return false;
    for (size_t i = 0; i < size; i++)
        if (index->slots[i]) hive_index_add(&larger, hash_of(owner, index->slots[i]), index->slots[i]);
    free(index->slots);
    *index = larger;
    return true;
}

#endif
