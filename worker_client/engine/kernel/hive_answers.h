/* What Python has answered to questions of 64 bits. */
#ifndef HIVE_ANSWERS_H
#define HIVE_ANSWERS_H

#include "hive_index.h"

INLINE uint64_t hive_answers_hash(uint64_t key) { return key * 0x9e3779b97f4a7c15ull >> 32; }

/* False if the key is absent. */
INLINE bool hive_answers_find(const hive_answers_t *answers, uint64_t key, uint32_t *value) {
    if (UNLIKELY(!answers->index.slots)) return false;
    HIVE_INDEX_EACH(entry, &answers->index, hive_answers_hash(key))
        if (answers->items[entry - 1].key == key) return *value = answers->items[entry - 1].value, true;
    return false;
}

static __attribute__((cold)) uint64_t hive_answers_hash_of(const void *items, uint32_t entry) {
    return hive_answers_hash(((const hive_answer_t *)items)[entry - 1].key);
}

__attribute__((cold)) bool hive_answers_add(hive_answers_t *answers, uint64_t key, uint32_t value) {
    size_t count = answers->index.count;
    /* The items are full at each power of two. */
    if (!(count & (count - 1))) {
        hive_answer_t *items = realloc(answers->items, (count ? 2 * count : 1) * sizeof *items);
        if (!items) return false;
        answers->items = items;
    }
    if (!hive_index_reserve(&answers->index, hive_answers_hash_of, answers->items)) return false;
    answers->items[count] = (hive_answer_t){key, value};
    hive_index_add(&answers->index, hive_answers_hash(key), count + 1);
    return true;
}

__attribute__((cold)) void hive_answers_free(hive_answers_t *answers) {
    free(answers->index.slots);
    free(answers->items);
}

#endif
