/* The key by which a set knows a state.
 *
 * A narrow state is its own key. A wide one is cut into leaves that all states of the set share, and its key has
 * four numbers: those of its leaves, or where there are more, of four branches that list them. Neighbouring leaves
 * go to different branches, because the busy parts of a state tend to lie together, and a branch that held them
 * all would differ in every state.
 */

#define BATCH 128
#define SHARING (STATE_BYTES > 32)
#define LEAF_WORDS (MOST_STATE_BYTES <= 512 || STATE_BYTES <= 512 ? 2 : (STATE_WORDS + 31) / 32)
#define LEAF_BYTES (8 * LEAF_WORDS)
#define LEAVES ((STATE_WORDS + LEAF_WORDS - 1) / LEAF_WORDS)
#define BRANCHING (LEAVES > 4)
#define BRANCH_BYTES (4 * ((LEAVES + 3) / 4))
#define KEY_BYTES (!SHARING ? STATE_BYTES : BRANCHING ? 16 : 4 * LEAVES)
#define MOST_LEAF_WORDS (MOST_STATE_BYTES <= 512 ? 2 : (WORDS_OF(MOST_STATE_BYTES) + 31) / 32)
#define MOST_KEY_WORDS AT_MOST(WORDS_OF(KEY_BYTES), 4)
#define MOST_BRANCH_WORDS AT_MOST(WORDS_OF(BRANCH_BYTES), 4)

typedef struct {
    table_t leaves, branches;
} shared_t;

/* Where one of several threads gets the numbers of new items. Null stands for a thread that is alone. */
typedef struct {
    chunk_t keys, leaves, branches;
} chunks_t;

#define CHUNK_OF(chunks, table) ((chunks) ? &(chunks)->table : NULL)

typedef union {
    uint64_t w[MOST_KEY_WORDS];
    uint32_t number[2 * MOST_KEY_WORDS];
} set_key_t;

typedef union {
    uint64_t w[MOST_BRANCH_WORDS];
    uint32_t leaf[2 * MOST_BRANCH_WORDS];
} branch_t;

/* Branches are too many for the cache, so their look-ups wait in a queue while the table is prefetched. */
typedef struct {
    branch_t branch;
    uint64_t hash;
    uint32_t *number;
} queued_t;

typedef struct {
    size_t count;
    queued_t branches[AT_MOST(BRANCHING ? 4 * BATCH : 1, 4 * BATCH)];
} queue_t;

/* A state with its key. What a similar state has in common with it needs no look-up. */
typedef struct {
    state_t state;
    set_key_t key;
} keyed_t;

INLINE size_t leaf_bytes(size_t leaf) { return leaf < LEAVES - 1 ? LEAF_BYTES : 8 * STATE_WORDS - leaf * LEAF_BYTES; }

INLINE void branch_load(const shared_t *shared, uint32_t number, branch_t *branch) {
    item_load(branch->w, table_item(&shared->branches, number, BRANCH_BYTES), BRANCH_BYTES);
}

/* By whole words, which lets the branch stay in registers. */
INLINE void branch_set(branch_t *branch, size_t place, uint32_t leaf) {
    for (size_t i = 0; i < WORDS_OF(BRANCH_BYTES); i++) {
        uint64_t mask = i == place / 2 ? 0xffffffffull << 32 * (place % 2) : 0;
        branch->w[i] ^= (branch->w[i] ^ (uint64_t)leaf << 32 * (place % 2)) & mask;
    }
}

/* Fills in the state from the key. */
INLINE void key_unfold(const shared_t *shared, keyed_t *keyed) {
    state_clear_rest(&keyed->state);
    if (!SHARING) {
        memcpy(&keyed->state, &keyed->key, 8 * STATE_WORDS);
        return;
    }
    branch_t branches[4];
    for (size_t i = 0; BRANCHING && i < 4; i++) branch_load(shared, keyed->key.number[i], &branches[i]);
    UNROLLED
    for (size_t i = 0; i < LEAVES; i++) {
        uint32_t number = BRANCHING ? branches[i % 4].leaf[i / 4] : keyed->key.number[i];
        memcpy(keyed->state.w + i * LEAF_WORDS, table_item(&shared->leaves, number, LEAF_BYTES), leaf_bytes(i));
    }
}

INLINE uint32_t changed_leaves(const state_t *a, const state_t *b) {
    uint32_t changed = 0;
    UNROLLED
    for (size_t i = 0; i < LEAVES; i++) {
        const uint8_t *leaf = (const uint8_t *)(a->w + i * LEAF_WORDS);
        changed |= (uint32_t)!item_equals(leaf, b->w + i * LEAF_WORDS, leaf_bytes(i)) << i;
    }
    return changed;
}

INLINE int64_t leaf_number(shared_t *shared, chunks_t *chunks, const state_t *state, size_t leaf, bool add) {
    uint64_t words[MOST_LEAF_WORDS];
    for (size_t i = 0, word = leaf * LEAF_WORDS; i < LEAF_WORDS; i++, word++)
        words[i] = STATE_WORDS % LEAF_WORDS == 0 || word < STATE_WORDS ? state->w[word] : 0;
    uint64_t hash = item_hash(words, LEAF_BYTES);
    return table_lookup_in(&shared->leaves, CHUNK_OF(chunks, leaves), words, hash, LEAF_BYTES, add);
}

static bool wide_key_begin(shared_t *shared, chunks_t *chunks, const state_t *state, const keyed_t *near,
                           set_key_t *key, queue_t *queue, bool add) {
    uint32_t changed = near ? changed_leaves(state, &near->state) : ~0u >> (32 - LEAVES);
    *key = near ? near->key : (set_key_t){0};
    while (changed) {
        size_t place = __builtin_ctz(changed) % 4;
        uint32_t leaves = changed & 0x11111111u << place;
        changed ^= leaves;
        branch_t branch = {0};
        if (BRANCHING && near) branch_load(shared, near->key.number[place], &branch);
        for (; leaves; leaves &= leaves - 1) {
            int64_t number = leaf_number(shared, chunks, state, __builtin_ctz(leaves), add);
            if (number < 0) return false;
            if (BRANCHING)
                branch_set(&branch, __builtin_ctz(leaves) / 4, number);
            else
                key->number[place] = number;
        }
        if (!BRANCHING) continue;
        uint64_t hash = item_hash(branch.w, BRANCH_BYTES);
        table_prefetch(&shared->branches, hash);
        queue->branches[queue->count++] = (queued_t){branch, hash, &key->number[place]};
    }
    return true;
}

/* Begins the key of a state. `near` may be null. The branches that it needs go to `queue`, and key_finish ends it.
 * Without `add`, false if the state has a leaf that no state of the set has. */
INLINE bool key_begin(shared_t *shared, chunks_t *chunks, const state_t *state, const keyed_t *near, set_key_t *key,
                      queue_t *queue, bool add) {
    if (SHARING) return wide_key_begin(shared, chunks, state, near, key, queue, add);
    memcpy(key, state, sizeof *key);
    return true;
}

/* Ends all keys that were begun with this queue. Without `add`, false if one of them is of no state of the set. */
INLINE bool key_finish(shared_t *shared, chunks_t *chunks, queue_t *queue, bool add) {
    for (size_t i = 0; BRANCHING && i < queue->count; i++)
        table_prefetch_item(&shared->branches, queue->branches[i].hash, BRANCH_BYTES);
    for (size_t i = 0; BRANCHING && i < queue->count; i++) {
        const queued_t *queued = &queue->branches[i];
        int64_t number = table_lookup_in(&shared->branches, CHUNK_OF(chunks, branches), queued->branch.w, queued->hash,
                                         BRANCH_BYTES, add);
        if (number < 0) return false;
        *queued->number = number;
    }
    queue->count = 0;
    return true;
}

/* Whether the parts of `more` new states are sure to fit, beside a full queue. */
INLINE bool shared_has_room(const shared_t *shared, size_t more) {
    return !SHARING || (shared->leaves.count + more * LEAVES <= shared->leaves.room &&
                        (!BRANCHING || shared->branches.count + (BATCH + more) * 4 <= shared->branches.room));
}
