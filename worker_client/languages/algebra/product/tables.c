/* The tables of a product of sequential components, which Python fills on demand.
 *
 * A state has one field of LOCAL_BYTES per component: the number of its local state. All components share the
 * numbers, so instances of one process share their tables. The numbers mean something in this process only.
 */
#include <pthread.h>

#include "hive_index.h"
#include "machine_seam.h"
#include "product.h"

#define LOCAL_BITS (8 * LOCAL_BYTES)
#define FIRST_SLOT_WORD ((COMPONENTS * LOCAL_BYTES + 3) / 4)
#define SEAM(machine) ((const seam_t *)(machine))
#define MOST_COMPONENTS AT_MOST(COMPONENTS, MOST_STATE_BYTES / 3)
#define MAX_LOCALS (LOCAL_BITS < 32 ? 1u << (LOCAL_BITS & 31) : 1u << 31)

/* Python knows these too. */
enum { TERMINATED_LOCALS = 2 }; /* the first local states: before and after the step that shows termination */
enum { NO_MEMORY = -1, TOO_MANY_LOCALS = -2, DAMAGED = -3, NEW_LOCAL = -4 };
#define OPEN_OFFER 0x80000000u  /* marks a target that is the number of an open offer */
#define ASK_EXPAND 0xffffffffu  /* a question for the offers of a local state */
#define ASK_JOIN 0x80000000u    /* marks the rule in a question for the steps of open offers */
#define ASK_WHOLE 0x40000000u   /* marks the rule in a question for all its steps from some local states */
#define ASK_RULE 0x20000000u    /* marks the family in a question for its rule with some components */
#define ASK_CROWDED 0xfffffffeu /* says that a state has too many rules */
#define NO_MOVE 0xffffffffu     /* the answer for labels that do not fit a rule */
#define NEEDS_JOIN 0xfffffffeu  /* the answer for labels that may fit, depending on their offers */
#define NEEDS_WHOLE 0xfffffffdu /* the answer for labels with data that cannot be compared */

#define VECTOR(type) struct { type *at; size_t count, capacity; }
#define RESERVE(vector, more) \
    ((vector).count + (more) <= (vector).capacity || \
     grow((void **)&(vector).at, &(vector).capacity, (vector).count + (more), sizeof *(vector).at))

/* Two offers with different keys, neither 0, have different data. */
typedef struct {
    uint32_t label, target, key;
} offer_t;

/* The offers of one shape. A local state's groups lie one after the other. */
typedef struct {
    uint32_t shape, count;
    offer_t offers[];
} group_t;

typedef struct {
    uint64_t shapes;        /* bit (shape % 64) for each group */
    uint32_t first, groups; /* `first` is a position among the lasting words, and 0 until the state is expanded */
} local_t;

typedef struct {
    uint64_t digest[2];
    size_t code;     /* position in `codes` */
    uint32_t length, hash; /* of the code */
} identity_t;

typedef struct {
    uint32_t number, parts, keyed;
    struct { uint32_t component, shape; } part[];
} rule_t;

typedef VECTOR(uint32_t) words_t;

/* An entry in `words` is the length of a question, the question and the answer. The index has their positions. */
typedef struct {
    words_t words;
    hive_index_t index;
} answers_t;

#define ASKED_PLACES 128

struct product {
    VECTOR(local_t) locals;
    VECTOR(identity_t) identities;
    VECTOR(uint64_t) cut_bits;
    VECTOR(char) codes;
    hive_index_t by_code; /* 1 + number of a local state */

    answers_t lasting; /* the groups lie among its words too */
    answers_t passing; /* those with values of the machine, which go when its store is emptied */
    VECTOR(uint32_t) questions;
    uint32_t asked[ASKED_PLACES]; /* by hash: 1 + the position of a question in `questions`, else 0 */

    uint32_t shapes;
    uint32_t *rules; /* sorted by the component and shape of their first part */
    uint32_t *leads; /* for component * shapes + shape: where its rules start in `rules`; the next entry ends them */

    words_t families, pools, silent;
    size_t most_rules;
    VECTOR(uint64_t) lanes; /* by label, if there are families */

    machine_t *machine;
    slotted_t *slotted;
};

static bool grow(void **at, size_t *capacity, size_t wanted, size_t item) {
    size_t larger = wanted + wanted / 2 + 64;
    void *moved = realloc(*at, larger * item);
    if (!moved) return false;
    *at = moved;
    *capacity = larger;
    return true;
}

INLINE uint64_t hash_words(const uint32_t *words, size_t count) {
    uint64_t hash = 0;
    for (size_t i = 0; i < count; i++) hash = (hash + words[i]) * 0x9e3779b97f4a7c15ull + (hash >> 29);
    return hash >> 32;
}

static uint64_t hash_of_answer(const void *answers, uint32_t entry) {
    const uint32_t *words = ((const answers_t *)answers)->words.at + entry;
    return hash_words(words + 1, words[0]);
}

static bool answers_renew(answers_t *answers) {
    free(answers->words.at);
    free(answers->index.slots);
    *answers = (answers_t){0};
    if (!RESERVE(answers->words, 1)) return false;
    answers->words.count = 1; /* position 0 means none */
    return hive_index_reserve(&answers->index, hash_of_answer, answers);
}

static uint64_t hash_of_local(const void *product, uint32_t entry) {
    return ((const product_t *)product)->identities.at[entry - 1].hash;
}

INLINE size_t rule_words(uint32_t parts) { return 3 + 2 * (size_t)parts; }

product_t *product_new(uint32_t shapes, const uint32_t *rules, size_t words) {
    size_t leads = (size_t)COMPONENTS * shapes;
    product_t *product = calloc(1, sizeof *product);
    if (!product) return NULL;
    product->shapes = shapes;
    product->rules = malloc((2 * words + 1) * sizeof *product->rules);
    product->leads = calloc(leads + 2, sizeof *product->leads);
    if (!product->rules || !product->leads || !answers_renew(&product->lasting)) {
        product_free(product);
        return NULL;
    }

    /* A counting sort. Sizes go two entries up, so that filling leaves each start in its own entry. */
    const uint32_t *end = rules + words;
    for (const uint32_t *rule = rules; rule < end; rule += rule_words(rule[0]) - 1)
        product->leads[(size_t)rule[2] * shapes + rule[3] + 2] += rule_words(rule[0]);
    for (size_t i = 2; i < leads + 2; i++) product->leads[i] += product->leads[i - 1];
    uint32_t number = 0;
    for (const uint32_t *rule = rules; rule < end; rule += rule_words(rule[0]) - 1) {
        uint32_t *next = &product->leads[(size_t)rule[2] * shapes + rule[3] + 1];
        product->rules[*next] = number++;
        memcpy(product->rules + *next + 1, rule, (rule_words(rule[0]) - 1) * sizeof *rule);
        *next += rule_words(rule[0]);
    }
    return product;
}

void product_free(product_t *product) {
    void *owned[] = {
        product->locals.at, product->identities.at, product->codes.at, product->by_code.slots, product->questions.at,
        product->lasting.words.at, product->lasting.index.slots, product->passing.words.at, product->passing.index.slots,
        product->rules, product->leads, product->cut_bits.at, product->families.at, product->pools.at, product->silent.at,
        product->lanes.at};
    for (size_t i = 0; i < sizeof owned / sizeof *owned; i++) free(owned[i]);
    free(product);
}

static bool copy_words(words_t *vector, const uint32_t *words, size_t count) {
    if (!RESERVE(*vector, count)) return false;
    for (vector->count = 0; vector->count < count; vector->count++) vector->at[vector->count] = words[vector->count];
    return true;
}

bool product_set_families(product_t *product, const uint32_t *families, size_t family_words, const uint32_t *pools,
                          size_t pool_words, const uint32_t *silent, size_t silent_words, size_t most_rules) {
    product->most_rules = most_rules;
    return copy_words(&product->families, families, family_words) && copy_words(&product->pools, pools, pool_words) &&
           copy_words(&product->silent, silent, silent_words);
}

bool product_set_slots(product_t *product, void *machine, slotted_t *slotted) {
    product->machine = machine, product->slotted = slotted;
    return answers_renew(&product->passing);
}

bool product_add_lanes(product_t *product, uint64_t lanes) {
    if (!RESERVE(product->lanes, 1)) return false;
    product->lanes.at[product->lanes.count++] = lanes;
    return true;
}

/* Each word goes through a bijection of both halves, so that a difference cannot vanish from one of them. */
INLINE void digest_absorb(uint64_t digest[2], uint64_t first, uint64_t second) {
    uint64_t mixed = hash_mix(digest[0] ^ first);
    digest[1] = hash_mix((digest[1] ^ second) + mixed);
    digest[0] = mixed + digest[1];
}

size_t product_locals(product_t *product) { return product->identities.count; }

void product_set_variable_bits(product_t *product, uint32_t local, uint64_t bits) {
    product->cut_bits.at[local] = bits << 8 | (uint8_t)product->identities.at[local].digest[0];
}

INLINE uint64_t code_word(const char *code, size_t at, size_t length) {
    uint64_t word = 0;
    if (length - at >= 8) memcpy(&word, code + at, 8);
    else memcpy(&word, code + at, length - at);
    return word;
}

/* Much quicker than the digest: every block has hundreds of codes to look up. */
static uint32_t hash_of_code(const char *code, size_t length) {
    uint64_t hash = length;
    for (size_t at = 0; at < length; at += 8)
        hash = ((hash << 23 | hash >> 41) ^ code_word(code, at, length)) * 0x9e3779b97f4a7c15ull;
    return hash_mix(hash);
}

static int64_t known_local(const product_t *product, const char *code, size_t length, uint32_t code_hash) {
    if (!product->by_code.slots) return NEW_LOCAL;
    HIVE_INDEX_EACH(entry, &product->by_code, code_hash) {
        uint32_t local = entry - 1;
        const identity_t *known = &product->identities.at[local];
        if (known->hash == code_hash && known->length == length && !memcmp(product->codes.at + known->code, code, length))
            return local;
    }
    return NEW_LOCAL;
}

int64_t product_local(product_t *product, const char *code, size_t length) {
    identity_t identity = {{length, 0x243f6a8885a308d3ull}, product->codes.count, length, hash_of_code(code, length)};
    int64_t local = known_local(product, code, length, identity.hash);
    if (local != NEW_LOCAL) return local;
    hive_index_t *index = &product->by_code;
    if (!hive_index_reserve(index, hash_of_local, product)) return NO_MEMORY;
    if (product->locals.count == MAX_LOCALS) return TOO_MANY_LOCALS;
    if (!RESERVE(product->locals, 1) || !RESERVE(product->identities, 1) || !RESERVE(product->cut_bits, 1) ||
        !RESERVE(product->codes, length + 1))
        return NO_MEMORY;
    for (size_t at = 0; at < length; at += 8) digest_absorb(identity.digest, code_word(code, at, length), 0);
    memcpy(product->codes.at + product->codes.count, code, length);
    product->codes.count += length;
    product->identities.at[product->identities.count++] = identity;
    product->cut_bits.at[product->cut_bits.count++] = 0;
    product->locals.at[product->locals.count++] = (local_t){0};
    hive_index_add(index, identity.hash, product->locals.count);
    return product->locals.count - 1;
}

const char *product_code(product_t *product, uint32_t local, size_t *length) {
    if (local >= product->identities.count) return NULL;
    *length = product->identities.at[local].length;
    return product->codes.at + product->identities.at[local].code;
}

static bool reserve_words(words_t *words, size_t more) { return words->count + more < UINT32_MAX && RESERVE(*words, more); }

bool product_expand(product_t *product, uint32_t local, const uint32_t *offers, size_t words) {
    words_t *kept = &product->lasting.words;
    if (!reserve_words(kept, words / 4 * 5)) return false;
    local_t result = {.first = kept->count};
    group_t *group = NULL;
    for (const uint32_t *offer = offers; offer < offers + words; offer += 4) {
        if (!group || group->shape != offer[0]) {
            group = (group_t *)(kept->at + kept->count);
            group->shape = offer[0];
            group->count = 0;
            kept->count += sizeof *group / 4;
            result.shapes |= 1ull << offer[0] % 64;
            result.groups++;
        }
        group->offers[group->count++] = (offer_t){offer[1], offer[2], offer[3]};
        kept->count += sizeof(offer_t) / 4;
    }
    product->locals.at[local] = result;
    return true;
}

bool product_answer(product_t *product, bool is_passing, const uint32_t *question, size_t words, const uint32_t *answer,
                    size_t length) {
    answers_t *answers = is_passing ? &product->passing : &product->lasting;
    if (!reserve_words(&answers->words, 1 + words + length) || !hive_index_reserve(&answers->index, hash_of_answer, answers))
        return false;
    uint32_t *entry = answers->words.at + answers->words.count;
    entry[0] = words;
    memcpy(entry + 1, question, words * sizeof *entry);
    memcpy(entry + 1 + words, answer, length * sizeof *entry);
    hive_index_add(&answers->index, hash_words(question, words), answers->words.count);
    answers->words.count += 1 + words + length;
    return true;
}

const uint32_t *product_questions(product_t *product, size_t *words) {
    *words = product->questions.count;
    product->questions.count = 0;
    memset(product->asked, 0, sizeof product->asked);
    return product->questions.at;
}

/* States that are expanded one after the other tend to have the same question. Most repeats stop here. */
static int note_question(product_t *product, const uint32_t *question, size_t words) {
    uint32_t *asked = &product->asked[hash_words(question, words) % ASKED_PLACES];
    if (*asked) {
        const uint32_t *earlier = product->questions.at + *asked - 1;
        if (earlier[0] == words && !memcmp(earlier + 1, question, words * sizeof *question)) return MODEL_MISSING;
    }
    if (!RESERVE(product->questions, 1 + words)) return MODEL_NO_MEMORY;
    *asked = product->questions.count + 1;
    product->questions.at[product->questions.count] = words;
    memcpy(product->questions.at + product->questions.count + 1, question, words * sizeof *question);
    product->questions.count += 1 + words;
    return MODEL_MISSING;
}

/* The only change that expanding a state makes to the tables, and so the only one that threads make side by side. */
static __attribute__((noinline)) int ask(product_t *product, const uint32_t *question, size_t words) {
    static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    pthread_mutex_lock(&lock);
    int status = note_question(product, question, words);
    pthread_mutex_unlock(&lock);
    return status;
}

INLINE const uint32_t *answer_in(const answers_t *answers, const uint32_t *question, size_t words) {
    HIVE_INDEX_EACH(slot, &answers->index, hash_words(question, words)) {
        const uint32_t *entry = answers->words.at + slot;
        if (entry[0] != words) continue;
        size_t i = 0;
        while (i < words && entry[1 + i] == question[i]) i++;
        if (i == words) return entry + 1 + words;
    }
    return NULL;
}

INLINE const uint32_t *answer_to(const product_t *product, const uint32_t *question, size_t words) {
    return answer_in(&product->lasting, question, words);
}
