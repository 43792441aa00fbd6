/* What Python calls in tables.c and encoding.c. A function that returns bool gives false when memory runs out. */

typedef struct product product_t;

/* `rules` holds, for each rule: its number of parts, whether keys must agree, then a component and shape per part. */
product_t *product_new(uint32_t shapes, const uint32_t *rules, size_t words);
void product_free(product_t *product);

/* As families.c reads them. `silent` holds a component and a shape for each step. A state may have `most_rules`. */
bool product_set_families(product_t *product, const uint32_t *families, size_t family_words, const uint32_t *pools,
                          size_t pool_words, const uint32_t *silent, size_t silent_words, size_t most_rules);
/* For the next label. Labels differ in their data if one of the four 16-bit lanes does, and is 0 in neither. */
bool product_add_lanes(product_t *product, uint64_t lanes);

/* The number of the local state with these canonical bytes, which is new if they are; negative if there is no room. */
int64_t product_local(product_t *product, const char *code, size_t length);
size_t product_locals(product_t *product);
void product_set_variable_bits(product_t *product, uint32_t local, uint64_t bits);
const char *product_code(product_t *product, uint32_t local, size_t *length);

/* `offers` holds a shape, label, target and key for each offer, with equal shapes next to each other. */
bool product_expand(product_t *product, uint32_t local, const uint32_t *offers, size_t words);
bool product_answer(product_t *product, const uint32_t *question, size_t words, const uint32_t *answer, size_t length);

/* Hands over, and forgets, the questions since the last call. Each is its length, then its words. */
const uint32_t *product_questions(product_t *product, size_t *words);

/* Both return a buffer that lasts until the next call, or NULL with the reason in `length`.
 * A block of more than `most` bytes is not written: the answer is NULL, with its size in `length`. */
const char *product_encode(product_t *product, const char *states, size_t count, size_t most, int64_t *length);
const char *product_decode(product_t *product, const char *block, size_t size, int64_t *length);
