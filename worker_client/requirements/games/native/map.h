/* A map from numbers to numbers other than 0, which is a hash table or an array, whichever is smaller.
 *
 * Some nodes of a formula meet every state, and then an entry takes four bytes. Others meet a few, and there may be a
 * great many of those. Each time that a map grows, it picks its form anew.
 */

typedef struct {
    uint32_t key, value;
} map_entry_t;

typedef struct {
    span_t span;
    uint32_t count, highest_key;
    uint32_t slot_mask; /* 0 for an array */
} map_t;

/* Where the search for a key starts. */
INLINE size_t map_home(const map_t *map, uint32_t key) { return (key * 0x9e3779b97f4a7c15ull >> 32) & map->slot_mask; }

INLINE map_entry_t *map_entry(const map_t *map, uint32_t key) {
    map_entry_t *entries = (map_entry_t *)map->span.data;
    size_t slot = map_home(map, key);
    while (entries[slot].value && entries[slot].key != key) slot = (slot + 1) & map->slot_mask;
    return &entries[slot];
}

INLINE bool map_array_reaches(const map_t *map, uint32_t key) { return key < map->span.size / sizeof(uint32_t); }

/* 0 if the key is absent. */
INLINE uint32_t map_get(const map_t *map, uint32_t key) {
    if (map->slot_mask) return map_entry(map, key)->value;
    return map_array_reaches(map, key) ? WORDS(map->span)[key] : 0;
}

INLINE void map_prefetch(const map_t *map, uint32_t key) {
    size_t offset = map->slot_mask ? map_home(map, key) * sizeof(map_entry_t) : key * sizeof(uint32_t);
    __builtin_prefetch((void *)((uintptr_t)map->span.data + offset));
}

/* There must be room, as there is for a key that is present. */
INLINE void map_store(map_t *map, uint32_t key, uint32_t value) {
    if (map->slot_mask)
        *map_entry(map, key) = (map_entry_t){key, value};
    else
        WORDS(map->span)[key] = value;
}

static void map_copy(const map_t *from, map_t *to) {
    if (from->slot_mask) {
        const map_entry_t *entries = (map_entry_t *)from->span.data;
        for (size_t slot = 0; slot <= from->slot_mask; slot++)
            if (entries[slot].value) map_store(to, entries[slot].key, entries[slot].value);
    } else if (from->count) {
        for (size_t key = 0; key <= from->highest_key; key++)
            if (WORDS(from->span)[key]) map_store(to, key, WORDS(from->span)[key]);
    }
}

static bool map_lengthen_array(engine_t *engine, map_t *map, size_t bytes) {
    size_t before = map->span.size;
    if (!span_grow(engine, &map->span, bytes)) return false;
    memset(map->span.data + before, 0, map->span.size - before);
    return true;
}

static bool map_make_room(engine_t *engine, map_t *map, uint32_t key) {
    size_t slots = 8;
    while (slots < 2 * ((size_t)map->count + 1)) slots *= 2;
    size_t table_bytes = slots * sizeof(map_entry_t);
    size_t array_bytes = ((size_t)(key > map->highest_key ? key : map->highest_key) + 1) * sizeof(uint32_t);
    /* An array stays one for longer than it would be picked, so that no map keeps changing its form. */
    if (!map->slot_mask && array_bytes <= 2 * table_bytes) return map_lengthen_array(engine, map, array_bytes);

    bool is_array = array_bytes <= table_bytes;
    map_t larger = {.count = map->count, .highest_key = map->highest_key, .slot_mask = is_array ? 0 : slots - 1};
    if (!span_renew(engine, &larger.span, table_bytes)) return false;
    map_copy(map, &larger);
    span_free(engine, &map->span);
    *map = larger;
    return true;
}

/* For a key that is absent. False if there is no memory. */
INLINE bool map_add(engine_t *engine, map_t *map, uint32_t key, uint32_t value) {
    bool has_room = map->slot_mask ? map->count <= map->slot_mask / 2 : map_array_reaches(map, key);
    if (!has_room && !map_make_room(engine, map, key)) return false;
    map_store(map, key, value);
    map->count++;
    if (key > map->highest_key) map->highest_key = key;
    return true;
}

static void map_free(engine_t *engine, map_t *map) {
    span_free(engine, &map->span);
    *map = (map_t){0};
}
