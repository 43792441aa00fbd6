/* What Python calls in tables.c and encoding.c. A function that returns bool gives false when memory runs out. */

typedef struct product product_t;

/* `rules` holds, for each rule: its number of parts, whether keys must agree, then a component and shape per part. */
product_t *product_new(uint32_t shapes, const uint32_t *rules, size_t words);
void product_free(product_t *product);

/* As families.c reads them. `silent` holds a component and a shape for each step. A state may have `most_rules`. */
bool product_set_families(product_t *product, const uint32_t *families, size_t family_words, const uint32_t *pools,
                          size_t pool_words, const uint32_t *silent, size_t silent_words, size_t most_rules);
/* A component's slots: the number of their layout, and their words among those of all. It has none if `size` is 0. */
typedef struct {
    uint32_t layout, first, size;
} slotted_t;

/* `slotted` has one for each component, and is borrowed. Call it again when the machine's store has been emptied. */
bool product_set_slots(product_t *product, void *machine, slotted_t *slotted);

/* For the next label. Labels differ in their data if one of the four 16-bit lanes does, and is 0 in neither. */
bool product_add_lanes(product_t *product, uint64_t lanes);

/* The number of the local state with these canonical bytes, which is new if they are; negative if there is no room. */
int64_t product_local(product_t *product, const char *code, size_t length);
size_t product_locals(product_t *product);
void product_set_variable_bits(product_t *product, uint32_t local, uint64_t bits);
const char *product_code(product_t *product, uint32_t local, size_t *length);

/* `offers` holds a shape, label, target and key for each offer, with equal shapes next to each other. */
bool product_expand(product_t *product, uint32_t local, const uint32_t *offers, size_t words);
/* It is passing if it has the steps of a rule with a part in slots. */
bool product_answer(product_t *product, bool is_passing, const uint32_t *question, size_t words, const uint32_t *answer,
                    size_t length);

/* Hands over, and forgets, the questions since the last call. Each is its length, then its words. */
const uint32_t *product_questions(product_t *product, size_t *words);

/* Gives the block's size, and writes it if there is so much `room`; or a negative reason. Threads may call it at once,
 * each with two arrays of its own that have a word for every local state. `in_block` is all zero before and after. */
int64_t product_encode(const product_t *product, const char *states, size_t count, uint32_t *in_block, uint32_t *listed,
                       char *block, size_t room);
/* Gives 0, or a negative reason. The arrays have room for the block's local states, and for its states and a byte more.
 * Unless it `may_add` local states, threads may call it at once. */
int64_t product_decode(product_t *product, const char *block, size_t size, bool may_add, uint32_t *numbers, char *states);

/* Copies so many bytes of each of `count` rows, to part fields and slots or to put them together. */
void product_copy_rows(char *to, size_t to_stride, const char *from, size_t from_stride, size_t bytes, size_t count);
