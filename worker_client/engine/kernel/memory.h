/* Memory that is counted against the engine's limit, on huge pages once it is large. */

#define HUGE_PAGE ((size_t)2 << 20)

typedef struct {
    uint8_t *data;
    size_t size;
} span_t;

static size_t span_rounded(size_t size) {
    return size < HUGE_PAGE ? size : (size + HUGE_PAGE - 1) & ~(HUGE_PAGE - 1);
}

static bool affordable(const engine_t *engine, const span_t *span, size_t size) {
    return engine->used - span->size + span_rounded(size) <= engine->limit;
}

static uint8_t *map_huge(size_t size) {
    uint8_t *wide = mmap(NULL, size + HUGE_PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (wide == MAP_FAILED) return NULL;
    size_t lead = -(uintptr_t)wide & (HUGE_PAGE - 1);
    if (lead) munmap(wide, lead);
    munmap(wide + lead + size, HUGE_PAGE - lead);
#ifdef MADV_HUGEPAGE
    madvise(wide + lead, size, MADV_HUGEPAGE);
#endif
    return wide + lead;
}

static void span_free(engine_t *engine, span_t *span) {
    if (span->size >= HUGE_PAGE)
        munmap(span->data, span->size);
    else
        free(span->data);
    engine->used -= span->size;
    *span = (span_t){0};
}

/* Replaces the span by a zeroed one. The old pages go before the new ones are touched, so there is no peak. */
static bool span_renew(engine_t *engine, span_t *span, size_t size) {
    if (!affordable(engine, span, size)) return false;
    size = span_rounded(size);
    uint8_t *data = size >= HUGE_PAGE ? map_huge(size) : aligned_alloc(64, size);
    if (!data) return false;
    span_free(engine, span);
    if (size < HUGE_PAGE) memset(data, 0, size);
    *span = (span_t){data, size};
    engine->used += size;
    return true;
}

static bool span_move(const span_t *span, uint8_t *target, size_t size) {
#ifdef MREMAP_FIXED
    if (span->size >= HUGE_PAGE)
        return mremap(span->data, span->size, size, MREMAP_MAYMOVE | MREMAP_FIXED, target) != MAP_FAILED;
#endif
    if (span->size) memcpy(target, span->data, span->size);
    if (span->size >= HUGE_PAGE)
        munmap(span->data, span->size);
    else
        free(span->data);
    return true;
}

/* Makes room for `wanted` bytes and keeps the contents. Large spans grow in small steps, because moving one only
 * moves page tables, and what is counted should be resident. */
static bool span_grow(engine_t *engine, span_t *span, size_t wanted) {
    if (wanted <= span->size) return true;
    size_t size = span_rounded(wanted < HUGE_PAGE ? wanted * 2 : wanted + wanted / 32);
    if (size > HUGE_PAGE && wanted <= HUGE_PAGE) size = HUGE_PAGE;
    if (!affordable(engine, span, size)) return false;
    uint8_t *data = size < HUGE_PAGE ? realloc(span->data, size) : map_huge(size);
    if (!data) return false;
    if (size >= HUGE_PAGE && !span_move(span, data, size)) {
        munmap(data, size);
        return false;
    }
    engine->used += size - span->size;
    *span = (span_t){data, size};
    return true;
}
