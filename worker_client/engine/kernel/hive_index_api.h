/* What Python sees of hive_index.h. cffi reads this file too, so it has no preprocessor lines. Both start zeroed. */

typedef struct {
    uint32_t *slots;
    size_t mask, count;
} hive_index_t;

typedef struct {
    uint64_t key;
    uint32_t value;
} hive_answer_t;

/* A map from numbers to numbers, which Python fills while no thread reads it. */
typedef struct {
    hive_index_t index;
    hive_answer_t *items;
} hive_answers_t;

/* For a key that is absent. False if memory runs out. */
bool hive_answers_add(hive_answers_t *answers, uint64_t key, uint32_t value);
void hive_answers_free(hive_answers_t *answers);
