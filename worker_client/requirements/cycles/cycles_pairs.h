/* What a search stores: the pairs that all threads share, and each walker's own stacks and marks.
 *
 * A pair is the key of a state, as a set would have it, followed by the tag. The search borrows a team with an empty
 * set: for its threads, its members' sinks and chunks, and the leaves and branches that keys refer to.
 */

#define PAIR_BYTES (KEY_BYTES + sizeof(pair_tag_t))
#define NO_PAIR UINT32_MAX

/* Shared by all walkers, and never taken back. A finished pair needs no search from it. A cleared one leads to no
 * accepting cycle inside its component of the automaton. In the literature they are blue and red. */
enum { PAIR_FINISHED = 1, PAIR_CLEARED = 2 };
/* A walker's own. Its sweep ends at a goal, which in the search itself is any pair on its path. */
enum { PAIR_GOAL = 1, PAIR_SWEPT = 2 };

typedef struct {
    uint64_t w[WORDS_OF(PAIR_BYTES)];
} pair_t;

typedef struct {
    uint32_t number;
    pair_tag_t tag;
    bool is_new;
} reached_pair_t;

/* The successors that are still to be tried lie in `untried`, from `first_untried` on. */
typedef struct {
    uint32_t number;
    pair_tag_t tag;
    size_t first_untried;
} path_pair_t;

typedef struct {
    uint32_t number;
    uint32_t before; /* the place in the sweep of the pair that led here */
} swept_pair_t;

/* Grows only between rounds. */
typedef struct {
    span_t span;
    size_t count;
} pile_t;

#define PILE(pile, type) ((type *)(pile).span.data)
#define PILE_HAS_ROOM(pile, type, more) (((pile).count + (more)) * sizeof(type) <= (pile).span.size)

/* One thread's search. It lasts from round to round, whichever thread then takes it up. */
typedef struct {
    member_t *member APART;
    uint64_t random; /* 0 for the model's own order */
    size_t expansions_left;
    /* Its share of the table: the pairs to expand breadth-first, and then the same again as roots. */
    size_t next_broad, next_root, share_end;

    pile_t path, untried, sweep, reached;
    size_t next_to_sweep, next_to_await;
    span_t marks;        /* two bits for each pair */
    size_t zeroed_marks; /* in bytes */

    /* After FOUND: the goal that the path or the sweep leads to, or NO_PAIR and the pair that violates at once. */
    uint32_t goal, violating;

    batch_t batch;
    /* For the keys in the batch. */
    pair_t pairs[BATCH];
    pair_tag_t tags[BATCH];
    uint32_t parents[BATCH];
    pair_successors_t next;
} walker_t;

struct cycles_t {
    const buchi_t *buchi;
    state_t initial;
    team_t *team;
    walker_t *walkers;
    size_t walker_count; /* only the first `team->seats + 1` take part in a round, and no other one is busy */
    walker_t *finder;

    table_t pairs;
    size_t room;     /* in all that is kept by pair */
    span_t colours;  /* a byte for each pair */
    span_t parents;  /* for each pair, the number of the one from which it was first reached */
    size_t cursor;   /* the pairs before it have been shared out */
    size_t share;    /* so many pairs at a time, in this round */
    size_t rounds;   /* so far */
    size_t next_walker APART;
    int walkers_at_work;
};

INLINE pair_t pair_of(const set_key_t *key, pair_tag_t tag) {
    const size_t word = KEY_BYTES / 8, shift = 8 * (KEY_BYTES % 8);
    pair_t pair = {0};
    memcpy(pair.w, key->w, sizeof key->w);
    pair.w[word] |= (uint64_t)tag << shift;
    if (shift > 32) pair.w[WORDS_OF(PAIR_BYTES) - 1] = (uint64_t)tag >> (64 - shift) % 64;
    return pair;
}

INLINE pair_tag_t pair_tag(const cycles_t *search, uint32_t number) {
    pair_tag_t tag;
    memcpy(&tag, table_item(&search->pairs, number, PAIR_BYTES) + KEY_BYTES, sizeof tag);
    return tag;
}

INLINE void pair_load(const cycles_t *search, uint32_t number, keyed_t *keyed) {
    item_load(keyed->key.w, table_item(&search->pairs, number, PAIR_BYTES), KEY_BYTES);
    key_unfold(&search->team->set->shared, keyed);
}

INLINE bool pair_is(const cycles_t *search, uint32_t number, uint8_t colour) {
    return __atomic_load_n(&search->colours.data[number], __ATOMIC_SEQ_CST) & colour;
}

INLINE void pair_colour(cycles_t *search, uint32_t number, uint8_t colour) {
    __atomic_fetch_or(&search->colours.data[number], colour, __ATOMIC_SEQ_CST);
}

INLINE bool walker_has(const walker_t *walker, uint32_t number, uint8_t mark) {
    return walker->marks.data[number / 4] & mark << 2 * (number % 4);
}

INLINE void walker_mark(walker_t *walker, uint32_t number, uint8_t mark) {
    walker->marks.data[number / 4] |= mark << 2 * (number % 4);
}

INLINE void walker_unmark(walker_t *walker, uint32_t number, uint8_t mark) {
    walker->marks.data[number / 4] &= ~(mark << 2 * (number % 4));
}

INLINE void walker_hash(const cycles_t *search, walker_t *walker, size_t place) {
    batch_t *batch = &walker->batch;
    pair_t pair = walker->pairs[place] = pair_of(&batch->keys[place], walker->tags[place]);
    table_prefetch(&search->pairs, batch->hashes[place] = item_hash(pair.w, PAIR_BYTES));
}

INLINE size_t chunk_used(const chunk_t *chunk) { return chunk->taken - (chunk->end - chunk->next); }

/* Puts the batch in the table. With `keep`, its pairs are appended to `reached` too. */
static void walker_flush(cycles_t *search, walker_t *walker, bool keep) {
    batch_t *batch = &walker->batch;
    chunks_t *chunks = &walker->member->chunks;
    size_t count = batch->count;
    key_finish(&search->team->set->shared, chunks, &batch->queue, true);
    for (size_t i = 0; BRANCHING && i < count; i++) walker_hash(search, walker, i);
    table_t pairs = search->pairs;
    if (pairs.items.size >= HUGE_PAGE / 4)
        for (size_t i = 0; i < count; i++) table_prefetch_item(&pairs, batch->hashes[i], PAIR_BYTES);
    for (size_t i = 0; i < count; i++) {
        size_t used = chunk_used(&chunks->keys);
        uint32_t number =
            table_lookup_in(&pairs, &chunks->keys, walker->pairs[i].w, batch->hashes[i], PAIR_BYTES, true);
        bool is_new = chunk_used(&chunks->keys) != used;
        if (is_new) ((uint32_t *)search->parents.data)[number] = walker->parents[i];
        if (!keep) continue;
        __builtin_prefetch(&search->colours.data[number]);
        reached_pair_t reached = {number, walker->tags[i], is_new};
        PILE(walker->reached, reached_pair_t)[walker->reached.count++] = reached;
    }
    batch->count = 0;
}

/* `near` is the parent's state, or null. */
INLINE void walker_add(cycles_t *search, walker_t *walker, const state_t *state, pair_tag_t tag, uint32_t parent,
                       const keyed_t *near, bool keep) {
    batch_t *batch = &walker->batch;
    size_t place = batch->count++;
    walker->tags[place] = tag;
    walker->parents[place] = parent;
    shared_t *shared = &search->team->set->shared;
    key_begin(shared, &walker->member->chunks, state, near, &batch->keys[place], &batch->queue, true);
    if (!BRANCHING) walker_hash(search, walker, place);
    if (batch->count == BATCH) walker_flush(search, walker, keep);
}
