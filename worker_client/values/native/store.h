/* The store: immutable objects, each held once, which many threads add side by side.
 *
 * Objects lie in one range of addresses that is reserved at the start, so none ever moves. The index is a hash table, which
 * takes turns between two more ranges as it grows. A reader takes no lock. Whatever it sees of a table that is being built
 * or given up, it either finds an object with the right contents, which is the one, or finds none. It then takes the lock
 * that the hash picks and looks again, before it adds one. Growing takes all locks.
 */

#define LOCKS 64
#define LEAST_INDEX_BITS 13
#define CHUNK_BYTES ((size_t)64 << 10)
#define HUGE_PAGE ((size_t)2 << 20)
/* A value has 30 bits for an object's place, in units of eight bytes. */
#ifndef MOST_HEAP_BYTES
#define MOST_HEAP_BYTES ((size_t)8 << 30)
#endif

#define FALSE_VALUE 2u
#define TRUE_VALUE 18u

typedef struct {
    pthread_mutex_t lock __attribute__((aligned(64)));
    size_t count;
} writer_t;

typedef struct {
    char *mapping, *heap;
    size_t room;
    /* The index has 2 to the power of this many entries, each a hash and below it a value. */
    uint32_t index_bits;
    writer_t writers[LOCKS];
    size_t used __attribute__((aligned(64)));
} store_t;

/* The part of the heap that one thread is filling. */
typedef struct {
    size_t next, end;
} chunk_t;

INLINE bool is_small(value_t value) { return value & 1; }
INLINE bool is_object(value_t value) { return !(value & 3); }
INLINE value_t small(int32_t number) { return (uint32_t)number << 1 | 1; }
INLINE int32_t small_of(value_t value) { return (int32_t)value >> 1; }
INLINE value_t truth(bool is_true) { return is_true ? TRUE_VALUE : FALSE_VALUE; }
INLINE value_t atom(int kind, uint32_t number) { return number << 4 | kind << 2 | 2; }
INLINE bool is_name(value_t value) { return (value & 15) == atom(KIND_NAME, 0); }

INLINE object_t *object_in(const char *heap, value_t value) { return (object_t *)(heap + 2 * (size_t)value); }

INLINE uint64_t mix(uint64_t x) {
    x = (x ^ (x >> 32)) * 0x9e3779b97f4a7c15ull;
    x = (x ^ (x >> 29)) * 0xbf58476d1ce4e5b9ull;
    return x ^ (x >> 32);
}

INLINE uint64_t fold(uint64_t a, uint64_t b) {
    __uint128_t product = (__uint128_t)a * b;
    return (uint64_t)product ^ (uint64_t)(product >> 64);
}

/* Of the bits, and so for this process only. */
INLINE uint64_t hash_of(uint64_t seed, const value_t *items, size_t size) {
    uint64_t hash = 0x243f6a8885a308d3ull + (seed << 32) + size;
    size_t i = 0;
    /* Item by item, since a wider load of items that were just written would stall. */
    for (; i + 2 <= size; i += 2) hash = (hash ^ hash >> 29) * 0x9e3779b97f4a7c15ull + (items[i] * 0xda942042e4dd58b5ull + items[i + 1]);
    return fold(hash + (i < size ? items[i] * 0xda942042e4dd58b5ull : 0), 0xd1342543de82ef95ull);
}

/* The same in every process. */
INLINE uint64_t digest_of(const char *heap, value_t value, int lane) {
    return is_object(value) ? object_in(heap, value)->digest[lane] : mix(value + (lane ? 0x6a09e667f3bcc909ull : 0));
}

INLINE void digest_add(const char *heap, uint64_t digest[2], value_t value) {
    digest[0] = mix(digest[0] * 0xd1342543de82ef95ull ^ digest_of(heap, value, 0));
    digest[1] = mix(digest[1] * 0xda942042e4dd58b5ull + digest_of(heap, value, 1));
}

static void advise(void *start, size_t size, bool wants_huge_pages) {
#ifdef MADV_HUGEPAGE
    madvise(start, size, wants_huge_pages ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
#endif
}

/* Gives them back. They read as zeros afterwards. */
static void clear_pages(void *start, size_t size) {
#ifdef __linux__
    if (!madvise(start, size, MADV_DONTNEED)) return;
#endif
    memset(start, 0, size);
}

static void store_close(store_t *store) {
    if (store->mapping) munmap(store->mapping, 3 * store->room + HUGE_PAGE);
    store->mapping = NULL;
}

/* Takes fewer addresses where the system refuses that many. An index needs no more of them than the heap. */
static bool store_open(store_t *store) {
    const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
    char *mapping = MAP_FAILED;
    size_t room = 2 * MOST_HEAP_BYTES;
    while (mapping == MAP_FAILED && (room /= 2) >= 8 * HUGE_PAGE)
        mapping = mmap(NULL, 3 * room + HUGE_PAGE, PROT_READ | PROT_WRITE, flags, -1, 0);
    if (mapping == MAP_FAILED) return false;
    *store = (store_t){.mapping = mapping, .heap = mapping + (-(uintptr_t)mapping & (HUGE_PAGE - 1)), .room = room};
    store->used = 64, store->index_bits = LEAST_INDEX_BITS;
    advise(store->heap, 3 * room, false);
    advise(store->heap + HUGE_PAGE, room - HUGE_PAGE, true);
    for (size_t i = 0; i < LOCKS; i++) pthread_mutex_init(&store->writers[i].lock, NULL);
    return true;
}

INLINE uint32_t index_bits(const store_t *store) { return __atomic_load_n(&store->index_bits, __ATOMIC_ACQUIRE); }
INLINE uint64_t *index_of(const store_t *store, uint32_t bits) { return (uint64_t *)(store->heap + (store->room << bits % 2)); }

static size_t store_bytes(const store_t *store) {
    return __atomic_load_n(&store->used, __ATOMIC_RELAXED) + (sizeof(uint64_t) << index_bits(store));
}

/* What the index will add when it next grows, if it has more than so many sixteenths of its entries. It grows at ten. */
static size_t store_bytes_to_come(const store_t *store, size_t sixteenths) {
    size_t most = 0;
    for (size_t i = 0; i < LOCKS; i++) {
        const size_t count = __atomic_load_n(&store->writers[i].count, __ATOMIC_RELAXED);
        most = count > most ? count : most;
    }
    const size_t entries = (size_t)1 << index_bits(store);
    return most * LOCKS * 16 > entries * sixteenths ? entries * sizeof(uint64_t) : 0;
}

INLINE bool items_equal(const value_t *a, const value_t *b, size_t size) {
    if (size > 16) return !memcmp(a, b, size * sizeof *a);
    for (size_t i = 0; i < size; i++)
        if (a[i] != b[i]) return false;
    return true;
}

INLINE value_t store_find(const store_t *store, uint64_t hash, int kind, const value_t *items, size_t size) {
    const uint32_t bits = index_bits(store);
    const uint64_t *index = index_of(store, bits), mask = ((uint64_t)1 << bits) - 1;
    for (size_t place = hash >> (64 - bits);; place = (place + 1) & mask) {
        const uint64_t entry = __atomic_load_n(&index[place], __ATOMIC_ACQUIRE);
        if (!entry) return 0;
        if ((entry ^ hash) >> 32) continue;
        const object_t *object = object_in(store->heap, (value_t)entry);
        if (object->size == size && object->kind == kind && items_equal(object->items, items, size)) return entry;
    }
}

/* The upper bits pick the place, so that growing reads and writes in order. */
static void index_put(uint64_t *index, uint32_t bits, uint64_t entry, bool is_alone) {
    for (size_t place = entry >> (64 - bits);; place = (place + 1) & (((size_t)1 << bits) - 1)) {
        uint64_t seen = __atomic_load_n(&index[place], __ATOMIC_RELAXED);
        if (seen) continue;
        if (is_alone) return __atomic_store_n(&index[place], entry, __ATOMIC_RELEASE);
        if (__atomic_compare_exchange_n(&index[place], &seen, entry, false, __ATOMIC_RELEASE, __ATOMIC_RELAXED)) return;
    }
}

/* Unless another thread has done so. It holds no lock. False if there are no addresses left. */
static __attribute__((cold)) bool index_grow(store_t *store, uint32_t bits) {
    const size_t bytes = sizeof(uint64_t) << bits;
    if (2 * bytes > store->room) return false;
    for (size_t i = 0; i < LOCKS; i++) pthread_mutex_lock(&store->writers[i].lock);
    if (index_bits(store) == bits) {
        uint64_t *old = index_of(store, bits), *new = index_of(store, bits + 1);
        if (2 * bytes >= HUGE_PAGE) advise(new, store->room, true);
        for (size_t done = 0; done < bytes; done += HUGE_PAGE) {
            const size_t size = bytes < HUGE_PAGE ? bytes : HUGE_PAGE;
            for (size_t place = done / 8; place < (done + size) / 8; place++)
                if (old[place]) index_put(new, bits + 1, old[place], true);
            clear_pages((char *)old + done, size);
        }
        __atomic_store_n(&store->index_bits, bits + 1, __ATOMIC_RELEASE);
    }
    for (size_t i = 0; i < LOCKS; i++) pthread_mutex_unlock(&store->writers[i].lock);
    return true;
}

/* Where the next object of this size goes; 0 if the heap is full. It leaves a little to spare, which scans read. */
static value_t chunk_place(store_t *store, chunk_t *chunk, size_t bytes) {
    if (chunk->next + bytes > chunk->end) {
        size_t size = bytes > CHUNK_BYTES / 4 ? bytes : CHUNK_BYTES;
        size_t start = __atomic_fetch_add(&store->used, size, __ATOMIC_RELAXED);
        if (start + size + 64 > store->room) return 0;
        *chunk = (chunk_t){start, start + size};
    }
    return chunk->next / 2;
}

static void object_describe(const char *heap, object_t *object) {
    uint64_t digest[2] = {object->kind + 1, object->size};
    uint16_t depth = 0;
    bool has_names = false;
    for (size_t i = 0; i < object->size; i++) {
        const value_t item = object->items[i];
        digest_add(heap, digest, item);
        has_names |= is_name(item);
        if (!is_object(item)) continue;
        has_names |= object_in(heap, item)->has_names;
        if (object_in(heap, item)->depth > depth) depth = object_in(heap, item)->depth;
    }
    memcpy(object->digest, digest, sizeof digest);
    object->depth = depth + (depth < UINT16_MAX);
    object->has_names = has_names;
    if (object->kind == KIND_FUNCTION) object->counts_from_one = object_in(heap, object->items[0])->counts_from_one;
    if (object->kind == KIND_SET)
        object->counts_from_one =
            !object->size || (object->items[0] == small(1) && object->items[object->size - 1] == small(object->size));
}

/* `notes` more items follow those that count, and stay as the first thread to add the object gave them.
 * Gives 0, and the cause, if it cannot be added. */
static value_t store_add(store_t *store, chunk_t *chunk, uint64_t hash, int kind, const value_t *items, size_t size,
                         size_t notes, uint32_t most_depth, int *cause) {
    const size_t bytes = (sizeof(object_t) + (size + notes) * sizeof *items + 7) & ~(size_t)7;
    const value_t value = chunk_place(store, chunk, bytes);
    *cause = FAILED_MEMORY;
    if (!value) return 0;
    object_t *object = object_in(store->heap, value);
    *object = (object_t){.size = size, .kind = kind};
    memcpy(object->items, items, (size + notes) * sizeof *items);
    object_describe(store->heap, object);
    if (object->depth > most_depth) return *cause = FAILED_NESTING, 0;

    for (writer_t *writer = &store->writers[hash % LOCKS];;) {
        pthread_mutex_lock(&writer->lock);
        const uint32_t bits = index_bits(store);
        value_t found = store_find(store, hash, kind, items, size);
        if (!found && writer->count < ((size_t)1 << bits) / LOCKS / 8 * 5) {
            index_put(index_of(store, bits), bits, hash >> 32 << 32 | (found = value), false);
            __atomic_store_n(&writer->count, writer->count + 1, __ATOMIC_RELAXED);
            chunk->next += bytes;
        }
        pthread_mutex_unlock(&writer->lock);
        if (found || !index_grow(store, bits)) return found;
    }
}
