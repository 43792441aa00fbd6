/* Remembers results by the values that they depend on, for as long as that pays.
 *
 * An entry has a site's number, its keys and the result. Each thread has caches of its own. They grow with their misses,
 * up to a share of the budget. A site that saves less work than its look-ups cost is skipped, for ever longer.
 */

#define LEAST_CACHE_ENTRIES 1024
#define TRIES_PER_VERDICT 512
#define LOOK_UP_WORK 5
#define MISS_WORK 24

static __attribute__((cold, noinline)) void cache_grow(context_t *c, cache_t *cache, size_t stride) {
    machine_t *machine = c->machine;
    const size_t entries = cache->words ? cache->mask + 1 : 0, wanted = entries ? 4 * entries : LEAST_CACHE_ENTRIES;
    const size_t more = (wanted - entries) * stride * sizeof(uint32_t), bytes = wanted * stride * sizeof(uint32_t);
    cache->misses = 0;
    if (entries && (bytes > MOST_CACHE_BYTES ||
                    __atomic_load_n(&machine->cache_bytes, __ATOMIC_RELAXED) + more > machine->system.cache_bytes))
        return;
    uint32_t *words = aligned_alloc(bytes % HUGE_PAGE ? 64 : HUGE_PAGE, bytes);
    if (!words && !entries) fail_with(c, FAILED_MEMORY, 0, 0, 0);
    if (!words) return;
    if (!(bytes % HUGE_PAGE)) advise(words, bytes, true);
    /* An entry belongs in one of its four copies, and is never found in the others by mistake, since it has its keys. */
    for (size_t i = 0; entries && i < 4; i++) memcpy(words + i * entries * stride, cache->words, bytes / 4);
    if (!entries) memset(words, 0, bytes);
    free(cache->words);
    *cache = (cache_t){words, wanted - 1, 0};
    __atomic_add_fetch(&machine->cache_bytes, more, __ATOMIC_RELAXED);
}

INLINE uint32_t *cache_entry(context_t *c, cache_t *cache, uint64_t hash, size_t stride) {
    if (UNLIKELY(!cache->words)) cache_grow(c, cache, stride);
    return cache->words + (hash & cache->mask) * stride;
}

/* The entry to write after a miss. */
INLINE uint32_t *cache_new_entry(context_t *c, cache_t *cache, uint64_t hash, size_t stride) {
    if (UNLIKELY(++cache->misses > cache->mask / 2)) cache_grow(c, cache, stride);
    return cache_entry(c, cache, hash, stride);
}

static __attribute__((cold, noinline)) void site_judge(site_t *site, uint32_t key_words) {
    const uint64_t hits = site->tries - site->misses;
    const uint64_t cost = (uint64_t)site->tries * (LOOK_UP_WORK + key_words / 3) + site->misses * MISS_WORK;
    const bool pays = !site->misses || hits * site->missed_work >= cost * site->misses;
    site->last_skipped = pays ? site->last_skipped / 2 : site->last_skipped < 1u << 20 ? 2 * site->last_skipped + 32 : 1u << 20;
    *site = (site_t){.to_skip = pays ? 0 : site->last_skipped, .last_skipped = site->last_skipped};
}

/* 0 unless it is a function with this argument. It never fails. */
INLINE value_t peek_at(const context_t *c, value_t whole, value_t argument) {
    if (UNLIKELY(!whole || !has_kind(c, whole, KIND_FUNCTION))) return 0;
    const object_t *function = object(c, whole);
    const size_t place = !function->counts_from_one                            ? scan_for(object(c, function->items[0]), argument) + 1
                         : is_small(argument) && argument >> 1 < function->size ? argument >> 1
                                                                                : 0;
    return place ? function->items[place] : 0;
}

/* A set without the elements in which the field is another atom of the same kind. Any other value stays as it is. */
static value_t sifted(context_t *c, value_t whole, value_t field, value_t wanted) {
    if (UNLIKELY(!whole || !has_kind(c, whole, KIND_SET))) return whole;
    const uint64_t hash = fold((whole | (uint64_t)wanted << 32) + field * 0xda942042e4dd58b5ull, 0x9e3779b97f4a7c15ull);
    const uint32_t *known = cache_entry(c, &c->caches[SIFTED_CACHE], hash, 4);
    if (known[0] == whole && known[1] == field && known[2] == wanted) return known[3];
    const object_t *set = object(c, whole);
    value_t *items = room_in(c, &c->stack, set->size);
    size_t size = 0;
    for (size_t i = 0; i < set->size; i++) {
        const value_t found = peek_at(c, items[size] = set->items[i], field);
        size += found == wanted || (found ^ wanted) & 15;
    }
    const value_t result = size == set->size ? whole : intern(c, KIND_SET, items, size);
    copy(cache_new_entry(c, &c->caches[SIFTED_CACHE], hash, 4), (uint32_t[]){whole, field, wanted, result}, 4);
    return result;
}

OPERATION(run_sift) { return sifted(c, KID(0), node->numbers[0], node->numbers[1]); }

/* A step is its kind and two operands. */
INLINE value_t after_step(context_t *c, value_t value, const uint32_t *step) {
    if (step[0] <= AT_VARIABLE) return peek_at(c, value, step[0] == AT_CONSTANT ? step[1] : c->slots[step[1]]);
    if (step[0] == TO_SIFTED) return sifted(c, value, step[1], step[2]);
    /* A string stands for its own length. */
    if (!value || !has_kind(c, value, KIND_FUNCTION)) return step[0] == TO_LENGTH && value && kind_of(c, value) == KIND_STRING ? value : 0;
    return object(c, value)->items[0];
}

typedef struct {
    uint32_t words[MOST_KEYS + 2];
    uint64_t hash, work;
} question_t;

/* The node's numbers are its site, how many keys it has, one that a recall uses, and then the keys: of each a slot, how
 * many steps it has, and those. Gives the result, or 0. */
INLINE uint32_t memo_find(const node_t *node, context_t *c, question_t *question) {
    const uint32_t *next = node->numbers + 3, keys = node->numbers[1], stride = keys <= 6 ? 8 : 16;
    site_t *site = &c->sites[node->numbers[0]];
    uint64_t hash = node->id * 0x9e3779b97f4a7c15ull;
    for (uint32_t i = 0; i < keys; i++) {
        value_t key = c->slots[*next++];
        for (uint32_t steps = *next++; steps; steps--, next += 3) key = after_step(c, key, next);
        hash = (hash + (question->words[i] = key)) * 0xd1342543de82ef95ull;
    }
    question->hash = hash = fold(hash, 0xda942042e4dd58b5ull);
    const uint32_t *entry = cache_entry(c, &c->caches[keys > 6], hash, stride);
    uint32_t difference = entry[0] ^ node->id;
    for (uint32_t i = 0; i < keys; i++) difference |= entry[2 + i] ^ question->words[i];
    if (UNLIKELY(++site->tries > TRIES_PER_VERDICT)) site_judge(site, node->number_count), site->tries++;
    question->work = c->work += LOOK_UP_WORK;
    return difference ? 0 : entry[1];
}

INLINE void memo_keep(const node_t *node, context_t *c, const question_t *question, uint32_t result) {
    const uint32_t keys = node->numbers[1];
    site_t *site = &c->sites[node->numbers[0]];
    site->misses += site->misses < site->tries;
    site->missed_work += c->work - question->work;
    uint32_t *entry = cache_new_entry(c, &c->caches[keys > 6], question->hash, keys <= 6 ? 8 : 16);
    entry[0] = node->id, entry[1] = result;
    copy(entry + 2, question->words, keys);
}

INLINE bool memo_is_skipped(const node_t *node, context_t *c) {
    site_t *site = &c->sites[node->numbers[0]];
    return site->to_skip && (site->to_skip--, true);
}

static __attribute__((noinline)) value_t remembered(const node_t *node, context_t *c) {
    question_t question;
    value_t value = memo_find(node, c, &question);
    if (!value) memo_keep(node, c, &question, value = KID(0));
    return value;
}

OPERATION(run_memo) { return memo_is_skipped(node, c) ? KID(0) : remembered(node, c); }
