/* A parity game, and a solution of it. Vertex 0 is the initial one. */

#define INLINE static inline __attribute__((always_inline))
#define WORDS(span) ((uint32_t *)(span).data)

/* How many entries ahead of a scan its data is prefetched. */
enum { AHEAD = 16 };

/* A player who has no successor to pick loses. The edges of a vertex start with those that stay in its state. */
typedef struct {
    uint32_t count;
    const uint16_t *kinds;
    const uint32_t *first, *targets; /* the edges of v are those from first[v] up to first[v + 1] */
    const bool *is_abandoned;        /* set by another thread when nobody waits for the outcome any more */
} arena_t;

/* `order` lists the vertices as they were decided, and `place` is its inverse. checker.h says what that proves. */
typedef struct {
    uint8_t *winners;
    uint32_t *choices; /* for a vertex that the winner of vertex 0 owns and wins: which of its edges to take */
    uint32_t *order, *place;
} solution_t;

INLINE int owner_of(const arena_t *arena, uint32_t vertex) { return arena->kinds[vertex] & OF_REFUTER; }
INLINE bool is_open(const arena_t *arena, uint32_t vertex) { return arena->kinds[vertex] & IS_OPEN; }
INLINE int priority_of(const arena_t *arena, uint32_t vertex) { return arena->kinds[vertex] >> PRIORITY_SHIFT; }
INLINE bool is_abandoned(const arena_t *arena) { return __atomic_load_n(arena->is_abandoned, __ATOMIC_RELAXED); }

INLINE uint32_t degree_of(const arena_t *arena, uint32_t vertex) {
    return arena->first[vertex + 1] - arena->first[vertex];
}

INLINE const uint32_t *successors_of(const arena_t *arena, uint32_t vertex) {
    return arena->targets + arena->first[vertex];
}

INLINE bool span_reserve(engine_t *engine, span_t *span, size_t bytes) {
    return bytes <= span->size || span_grow(engine, span, bytes);
}

/* As span_renew, for any size. */
static bool span_zeroed(engine_t *engine, span_t *span, size_t bytes) {
    return span_renew(engine, span, (bytes + 64) / 64 * 64);
}
