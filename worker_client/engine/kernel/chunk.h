/* Numbers for the items that threads add to one table. A thread takes many at once, so the counter stays cold. */

#define MOST_IN_CHUNK 512
/* What threads write goes on cache lines of its own. Some processors fetch lines in pairs. */
#define APART __attribute__((aligned(128)))

typedef struct {
    size_t next APART;
    size_t low_mark; /* whoever takes a number past this one sets *stop */
    bool *stop;
} counter_t;

typedef struct {
    size_t next, end;
    size_t taken; /* in all chunks so far */
    counter_t *counter;
} chunk_t;

/* Chunks grow with use, so that the numbers left over at the end are few beside those that were used. */
static __attribute__((noinline)) void chunk_refill(chunk_t *chunk) {
    size_t size = 8 + chunk->taken / 16;
    if (size > MOST_IN_CHUNK) size = MOST_IN_CHUNK;
    chunk->taken += size;
    chunk->next = __atomic_fetch_add(&chunk->counter->next, size, __ATOMIC_RELAXED);
    chunk->end = chunk->next + size;
    if (chunk->end > chunk->counter->low_mark) __atomic_store_n(chunk->counter->stop, true, __ATOMIC_RELAXED);
}
