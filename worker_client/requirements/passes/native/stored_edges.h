/* The edges of a chunk, and which of them a term has. This is all that the solver and the checker share. */

INLINE uint64_t low_bytes(const uint8_t *at, size_t bytes) {
    uint64_t word;
    memcpy(&word, at, sizeof word);
    return word & ~0ull >> (64 - 8 * bytes);
}

INLINE uint64_t letter_hash(const uint8_t *letter, size_t bytes) {
    uint64_t hash = 0;
    for (size_t at = 0; at < bytes; at += 8)
        hash = (hash ^ hash >> 31 ^ low_bytes(letter + at, bytes - at < 8 ? bytes - at : 8)) * 0x9e3779b97f4a7c15ull;
    return hash >> 32;
}

typedef struct {
    const uint8_t *letters;
    size_t bytes;
} distinct_t;

static uint64_t hash_of_distinct(const void *owner, uint32_t entry) {
    const distinct_t *distinct = owner;
    return letter_hash(distinct->letters + (entry - 1) * distinct->bytes, distinct->bytes);
}

/* One more than its place, or 0. */
INLINE uint32_t find_letter(const hive_index_t *index, const uint8_t *distinct, const uint8_t *letter, size_t bytes) {
    HIVE_INDEX_EACH(entry, index, letter_hash(letter, bytes)) {
        const uint8_t *known = distinct + (entry - 1) * bytes;
        if (bytes <= 8 ? low_bytes(known, bytes) == low_bytes(letter, bytes) : !memcmp(known, letter, bytes)) return entry;
    }
    return 0;
}

uint32_t bytes_for_places(size_t letters) { return letters <= 1 << 8 ? 1 : letters <= 1 << 16 ? 2 : 4; }

size_t place_letters(const uint8_t *letters, size_t count, size_t bytes, uint8_t *places, uint8_t *distinct) {
    const distinct_t owner = {distinct, bytes};
    hive_index_t index = {0};
    bool has_room = hive_index_reserve(&index, hash_of_distinct, &owner);
    for (size_t i = 0; has_room && i < count; i++, letters += bytes) {
        uint32_t entry = find_letter(&index, distinct, letters, bytes);
        if (!entry) {
            memcpy(distinct + index.count * bytes, letters, bytes);
            hive_index_add(&index, letter_hash(letters, bytes), entry = index.count + 1);
            has_room = hive_index_reserve(&index, hash_of_distinct, &owner);
        }
        ((uint32_t *)places)[i] = entry - 1;
    }
    free(index.slots);
    const size_t width = bytes_for_places(index.count);
    for (size_t i = 0; width == 1 && i < count; i++) places[i] = places[4 * i];
    for (size_t i = 0; width == 2 && i < count; i++) memmove(places + 2 * i, places + 4 * i, 2);
    return has_room ? index.count : 0;
}

INLINE uint64_t edge_target(const edge_chunk_t *chunk, size_t edge) {
    const uint32_t target = chunk->targets[edge];
    if (target & IS_EXIT) return low_bytes(chunk->exits + (size_t)(target & ~IS_EXIT) * EXIT_BYTES, EXIT_BYTES);
    return chunk->region_start + target;
}

INLINE uint32_t edge_letter(const edge_chunk_t *chunk, size_t edge) {
    return low_bytes(chunk->letters + edge * chunk->place_bytes, chunk->place_bytes);
}

uint64_t target_of_edge(const edge_chunk_t *chunk, size_t edge) { return edge_target(chunk, edge); }
uint32_t letter_of_edge(const edge_chunk_t *chunk, size_t edge) { return edge_letter(chunk, edge); }

INLINE bool bit_at(const void *bits, uint64_t place) { return ((const uint8_t *)bits)[place / 8] >> place % 8 & 1; }

INLINE bool mark_holds(const mark_t *mark, uint64_t state) {
    return (mark->plane ? bit_at(mark->plane, state) : state >> mark->bit & 1) == mark->value;
}

/* The edges that a term may have in a state, from `first` up to `end`. Within the state it has one. */
typedef struct {
    size_t first, end;
} edge_range_t;

INLINE edge_range_t range_of(const edge_chunk_t *chunk, const term_t *term, uint32_t place) {
    return term->is_step ? (edge_range_t){chunk->first[place], chunk->first[place + 1]} : (edge_range_t){0, 1};
}

/* Whether the term has the edge, and if so its target. */
INLINE bool term_has(const edge_chunk_t *chunk, const term_t *term, uint64_t source, size_t edge, uint64_t *target) {
    const uint8_t *guards = chunk->guards + (term->is_step ? edge_letter(chunk, edge) : 0);
    if (!guards[(size_t)term->guard * chunk->letter_count]) return false;
    *target = term->is_step ? edge_target(chunk, edge) : source;
    for (const veto_t *veto = term->vetoes, *end = veto + term->veto_count; veto < end; veto++)
        if (guards[(size_t)veto->guard * chunk->letter_count] && mark_holds(&veto->source, source) &&
            mark_holds(&veto->target, *target) && (!veto->of_loops || *target == source))
            return false;
    return true;
}

/* Of 64 states from `start` on, of which `states` exist: those that are within the rule. */
INLINE uint64_t within_word(const rule_t *rule, uint64_t start, int64_t states) {
    uint64_t word = states >= 64 ? ~0ull : states > 0 ? (1ull << states) - 1 : 0;
    for (const mark_t *mark = rule->within; mark < rule->within + rule->within_count; mark++)
        word &= ((const uint64_t *)mark->plane)[start / 64] ^ (mark->value ? 0 : ~0ull);
    return word;
}

INLINE uint64_t published_word(const rule_t *rule, uint64_t start) {
    return ((const uint64_t *)rule->published)[start / 64];
}

INLINE uint32_t vertex_at(const part_t *part, size_t unknown, uint64_t state) {
    return unknown * part->size + (state - part->start);
}

INLINE bool part_has(const part_t *part, uint64_t state) { return state - part->start < part->size; }
