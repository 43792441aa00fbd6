/* Eight slots of a table, compared all at once. A slot is 0 while it is empty, and threads fill it only once. */

#define BUCKET_SLOTS 8

#if defined(__SANITIZE_THREAD__)
#define SANITIZING 1
#elif defined(__has_feature)
#define SANITIZING __has_feature(thread_sanitizer)
#else
#define SANITIZING 0
#endif

/* A copy, in which each slot has a value that it really had. */
#if defined(__SSE2__) && !SANITIZING
#ifdef __AVX2__
#define LANES 8
#define LANE_SIGNS __builtin_ia32_movmskps256
#else
#define LANES 4
#define LANE_SIGNS __builtin_ia32_movmskps
#endif

/* The header with the usual names for these takes longer to compile than the kernel does. */
typedef uint32_t lanes_t __attribute__((vector_size(4 * LANES)));
typedef float signs_t __attribute__((vector_size(4 * LANES)));

typedef struct {
    lanes_t low, high;
} bucket_t;

INLINE bucket_t bucket_read(const uint32_t *slots) {
    const volatile lanes_t *lanes = (const volatile lanes_t *)slots;
    return (bucket_t){lanes[0], LANES < BUCKET_SLOTS ? lanes[1] : (lanes_t){0}};
}

/* Bit i is set where (slot i & mask) == value. */
INLINE unsigned bucket_match(bucket_t bucket, uint32_t mask, uint32_t value) {
    unsigned bits = LANE_SIGNS((signs_t)((bucket.low & mask) == value));
    if (LANES < BUCKET_SLOTS) bits |= LANE_SIGNS((signs_t)((bucket.high & mask) == value)) << LANES;
    return bits;
}
#else
typedef struct {
    uint32_t slots[BUCKET_SLOTS];
} bucket_t;

INLINE bucket_t bucket_read(const uint32_t *slots) {
    bucket_t bucket;
    for (int i = 0; i < BUCKET_SLOTS; i++) bucket.slots[i] = __atomic_load_n(&slots[i], __ATOMIC_RELAXED);
    return bucket;
}

INLINE unsigned bucket_match(bucket_t bucket, uint32_t mask, uint32_t value) {
    unsigned bits = 0;
    for (int i = 0; i < BUCKET_SLOTS; i++) bits |= (unsigned)((bucket.slots[i] & mask) == value) << i;
    return bits;
}
#endif

/* Fills a slot unless another thread has. Whoever acquires the value also sees the item that it points to. */
INLINE bool slot_claim(uint32_t *slot, uint32_t value) {
    uint32_t empty = 0;
    return __atomic_compare_exchange_n(slot, &empty, value, false, __ATOMIC_RELEASE, __ATOMIC_RELAXED);
}
