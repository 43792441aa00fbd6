/* Remembers results by the values that they depend on, for as long as that pays.
 *
 * An entry has a site's number, its keys and the result. Each thread has caches of its own. They grow with their misses,
 * up to a share of the budget. A site that saves less work than its look-ups cost is skipped, for ever longer.
 */

#define LEAST_CACHE_ENTRIES 1024
#define TRIES_PER_VERDICT 512
#define LOOK_UP_WORK 5
#define MISS_WORK 8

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

static __attribute__((cold, noinline)) void site_judge(site_t *site) {
    const uint64_t hits = site->tries - site->misses;
    const uint64_t cost = (uint64_t)site->tries * LOOK_UP_WORK + site->misses * MISS_WORK;
    const bool pays = site->misses < site->tries / 16 || hits * site->missed_work >= cost * site->misses;
    site->last_skipped = pays ? site->last_skipped / 2 : site->last_skipped < 1u << 20 ? 2 * site->last_skipped + 32 : 1u << 20;
    *site = (site_t){.to_skip = pays ? 0 : site->last_skipped, .last_skipped = site->last_skipped};
}

typedef struct {
    uint32_t words[MOST_KEYS + 2];
    uint64_t hash, work;
} question_t;

/* The node's first number is its site, its second the number of keys, and their slots follow. Gives the result, or 0. */
INLINE uint32_t memo_find(const node_t *node, context_t *c, question_t *question) {
    const uint32_t *slots = node->numbers + 2, keys = node->numbers[1], stride = keys <= 6 ? 8 : 16;
    site_t *site = &c->sites[node->numbers[0]];
    uint64_t hash = node->id * 0x9e3779b97f4a7c15ull;
    for (uint32_t i = 0; i < keys; i++) hash = (hash + (question->words[i] = c->slots[slots[i]])) * 0xd1342543de82ef95ull;
    question->hash = hash = fold(hash, 0xda942042e4dd58b5ull);
    const uint32_t *entry = cache_entry(c, &c->caches[keys > 6], hash, stride);
    uint32_t difference = entry[0] ^ node->id;
    for (uint32_t i = 0; i < keys; i++) difference |= entry[2 + i] ^ question->words[i];
    if (UNLIKELY(++site->tries > TRIES_PER_VERDICT)) site_judge(site), site->tries++;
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
