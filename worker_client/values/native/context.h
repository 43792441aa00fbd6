/* The machine, which all threads share, and the context that each has of its own. */

/* The clock is read after so much work, and Python is asked after so much time or growth. */
#define WORK_PER_LOOK 32768
#define NANOSECONDS_PER_QUESTION 50000000
#define BYTES_PER_QUESTION ((size_t)2 << 20)
#define SHORT_RANGES 64
#define STACK_MARGIN ((size_t)256 << 10)

typedef struct context context_t;
typedef struct node node_t;

/* An expression gives its value. An action goes on with `next` for each way to take it, and gives 1 to stop all. */
struct node {
    value_t (*run)(const node_t *node, context_t *c);
    /* Where its value may be already. Slot 0 never has one. */
    uint32_t slot;
    uint32_t count, number_count, id;
    const uint32_t *numbers;
    const node_t *next;
    const node_t *kids[];
};

typedef struct {
    value_t *items;
    size_t count, room;
} values_t;

/* Entries of one size, of which a new one takes the place of whichever is in its way. */
typedef struct {
    uint32_t *words;
    size_t mask, misses;
} cache_t;

/* How well remembering pays at one node. */
typedef struct {
    uint32_t to_skip, last_skipped, tries, misses;
    uint64_t missed_work;
} site_t;

enum { NARROW_CACHE, WIDE_CACHE, SIFTED_CACHE, RENAMED_CACHE, SIGNATURE_CACHE, DROPPED_CACHE, CACHES };

/* An action that has been entered, and is still to return. */
typedef struct frame {
    const node_t *call;
    size_t saved;
    struct frame *outer;
} frame_t;

struct context {
    value_t *slots;
    const char *heap;
    machine_t *machine;
    const node_t *at; /* what a failure is put down to */
    uint64_t work, next_look;
    uint64_t last_work; /* if not 0, it fails there */
    uint64_t expanded, next_sample;
    value_t *spare_slots;
    values_t stack, steps, rows, outcomes;
    site_t *sites;
    cache_t caches[CACHES];
    uint32_t calls, slot_count, site_count;
    const char *stack_floor;
    frame_t *frame;
    jmp_buf *catcher;
    failure_t failure, deferred, fault, objection;
    chunk_t chunk;
    value_t ranges[SHORT_RANGES];
    bool is_taken, takes_samples;
    context_t *older;
} __attribute__((aligned(64)));

struct machine {
    seam_t seam;
    system_t system;
    store_t store;
    node_t **nodes;
    uint32_t node_count, slot_count, site_count;
    const uint32_t *characters;
    size_t character_count;
    values_t texts; /* by an atom's number */
    uint8_t *moves_taken;
    bool checks_steps;
    pthread_key_t key;
    bool (*may_go_on)(size_t bytes);

    pthread_mutex_t lock __attribute__((aligned(64)));
    context_t *contexts;
    values_t questions, samples;
    size_t cache_bytes;
    int64_t next_question;
    size_t bytes_at_question;
    bool is_interrupted, lacks_memory;
    /* The root's expansion, which searches ask for again and again. */
    values_t start_rows;
    expanded_t start;
    bool has_start;
};

static __attribute__((noreturn, cold)) void fail_again(context_t *c) { _longjmp(*c->catcher, 1); }

static __attribute__((noreturn, cold)) void fail_with(context_t *c, int cause, value_t a, value_t b, value_t third) {
    c->failure = (failure_t){cause, c->at ? c->at->id : 0, {a, b, third}};
    fail_again(c);
}

static __attribute__((noreturn, cold)) void fail(context_t *c, const node_t *at, int cause, value_t a, value_t b) {
    c->at = at;
    fail_with(c, cause, a, b, 0);
}

/* For a failure that reaches the caller of the machine. */
static void note_stoppage(context_t *c) {
    if (c->failure.cause == FAILED_MEMORY) __atomic_store_n(&c->machine->lacks_memory, true, __ATOMIC_RELAXED);
}

/* Runs the task. False if it fails, and `c->failure` then says why. */
static __attribute__((noinline)) bool attempt(context_t *c, void (*task)(context_t *c, void *argument), void *argument) {
    jmp_buf catcher, *outer = c->catcher;
    const size_t stack = c->stack.count;
    const uint32_t calls = c->calls;
    frame_t *frame = c->frame;
    c->catcher = &catcher;
    if (_setjmp(catcher)) {
        c->stack.count = stack, c->calls = calls, c->frame = frame, c->catcher = outer;
        return false;
    }
    task(c, argument);
    c->catcher = outer;
    return true;
}

static __attribute__((cold, noinline)) void ask_to_go_on(context_t *c, size_t bytes) {
    if (c->machine->may_go_on(bytes)) return;
    __atomic_store_n(&c->machine->is_interrupted, true, __ATOMIC_RELAXED);
    fail_with(c, FAILED_INTERRUPTED, 0, 0, 0);
}

static __attribute__((cold, noinline)) void look_up_from_work(context_t *c) {
    machine_t *machine = c->machine;
    struct timespec clock;
    clock_gettime(CLOCK_MONOTONIC, &clock);
    const int64_t now = clock.tv_sec * 1000000000ll + clock.tv_nsec;
    const size_t bytes = store_bytes(&machine->store);
    if (c->last_work && c->work >= c->last_work) fail_with(c, FAILED_TOO_MANY, 0, 0, 0);
    c->next_look = c->work + WORK_PER_LOOK;
    if (now >= __atomic_load_n(&machine->next_question, __ATOMIC_RELAXED) ||
        bytes >= __atomic_load_n(&machine->bytes_at_question, __ATOMIC_RELAXED) + BYTES_PER_QUESTION) {
        __atomic_store_n(&machine->next_question, now + NANOSECONDS_PER_QUESTION, __ATOMIC_RELAXED);
        __atomic_store_n(&machine->bytes_at_question, bytes, __ATOMIC_RELAXED);
        ask_to_go_on(c, store_bytes_to_come(&machine->store, 9));
    }
    if (__atomic_load_n(&machine->is_interrupted, __ATOMIC_RELAXED)) fail_with(c, FAILED_INTERRUPTED, 0, 0, 0);
}

/* A unit of work is about one operation on values that are at hand. */
INLINE void spend(context_t *c, size_t work) {
    if (UNLIKELY((c->work += work) >= c->next_look)) look_up_from_work(c);
}

static bool values_grow(values_t *values, size_t wanted) {
    value_t *items = realloc(values->items, (wanted + wanted / 2 + 256) * sizeof *items);
    if (items) *values = (values_t){items, values->count, wanted + wanted / 2 + 256};
    return items;
}

static __attribute__((cold, noinline)) void make_room_in(context_t *c, values_t *values, size_t more) {
    if (more * sizeof(value_t) > BYTES_PER_QUESTION) ask_to_go_on(c, more * sizeof(value_t));
    if (!values_grow(values, values->count + more)) fail_with(c, FAILED_MEMORY, 0, 0, 0);
}

/* Room for so many more. It moves when they grow again. */
INLINE value_t *room_in(context_t *c, values_t *values, size_t more) {
    if (UNLIKELY(values->count + more >= values->room)) make_room_in(c, values, more);
    return values->items + values->count;
}

INLINE void push(context_t *c, value_t value) {
    *room_in(c, &c->stack, 1) = value;
    c->stack.count++;
}

INLINE void copy(value_t *target, const value_t *source, size_t count) {
    if (count > 8) return (void)memcpy(target, source, count * sizeof *target);
    /* Two pieces that overlap. A loop would become a call. */
    if (count >= 4) {
        memcpy(target, source, 16);
        memcpy(target + count - 4, source + count - 4, 16);
    } else if (count) {
        target[0] = source[0], target[count / 2] = source[count / 2], target[count - 1] = source[count - 1];
    }
}

INLINE void push_all(context_t *c, const value_t *items, size_t size) {
    copy(room_in(c, &c->stack, size), items, size);
    c->stack.count += size;
}

INLINE const object_t *object(const context_t *c, value_t value) { return object_in(c->heap, value); }

static value_t intern_with_notes(context_t *c, int kind, const value_t *items, size_t size, size_t notes) {
    store_t *store = &c->machine->store;
    const uint64_t hash = hash_of(kind, items, size);
    value_t value = store_find(store, hash, kind, items, size);
    spend(c, 6 + size / 4);
    if (value) return value;
    int cause;
    if (size > MOST_ELEMENTS + 1) fail_with(c, FAILED_TOO_MANY, 0, 0, 0);
    if (size * sizeof *items > BYTES_PER_QUESTION) ask_to_go_on(c, size * sizeof *items);
    const uint32_t most_depth = c->machine->system.has_terms ? UINT16_MAX : MOST_NESTING + (kind >= KIND_ROW);
    value = store_add(store, &c->chunk, hash, kind, items, size, notes, most_depth, &cause);
    if (!value) fail_with(c, cause, 0, 0, 0);
    spend(c, size);
    return value;
}

INLINE value_t intern(context_t *c, int kind, const value_t *items, size_t size) {
    return intern_with_notes(c, kind, items, size, 0);
}

/* Of all that has been pushed since `start`, which it pops. */
INLINE value_t intern_pushed(context_t *c, int kind, size_t start) {
    const size_t size = c->stack.count - start;
    c->stack.count = start;
    return intern(c, kind, c->stack.items + start, size);
}

/* What has been pushed since `start`, as a question to Python. Its note is the answer, or 0. */
INLINE value_t question_of_pushed(context_t *c, size_t start) {
    const size_t size = c->stack.count - start;
    push(c, 0);
    c->stack.count = start;
    return intern_with_notes(c, KIND_LABEL, c->stack.items + start, size, 1);
}

INLINE value_t answer_of(const context_t *c, value_t question) {
    return object(c, question)->items[object(c, question)->size];
}

INLINE value_t evaluate(const node_t *node, context_t *c) {
    const value_t known = c->slots[node->slot];
    return known ? known : node->run(node, c);
}

static __attribute__((cold, noinline)) void tell_python(context_t *c, values_t *told, value_t value) {
    pthread_mutex_lock(&c->machine->lock);
    const bool has_room = told->count < told->room || values_grow(told, told->count + 1);
    if (has_room && (!told->count || told->items[told->count - 1] != value)) told->items[told->count++] = value;
    pthread_mutex_unlock(&c->machine->lock);
    if (!has_room) fail_with(c, FAILED_MEMORY, 0, 0, 0);
}

INLINE void want_answer(context_t *c, value_t question) { tell_python(c, &c->machine->questions, question); }

/* Drops all that a context knows of the store. */
static void context_clear(context_t *c) {
    for (int i = 0; i < CACHES; i++) free(c->caches[i].words);
    values_t *all[] = {&c->stack, &c->steps, &c->rows, &c->outcomes};
    for (int i = 0; i < 4; i++) free(all[i]->items);
    free(c->slots);
    free(c->spare_slots);
    free(c->sites);
    *c = (context_t){.machine = c->machine, .stack_floor = c->stack_floor, .is_taken = c->is_taken, .older = c->older,
                     .takes_samples = c->takes_samples, .expanded = c->expanded, .next_sample = c->next_sample};
}

static void context_release(void *context) { __atomic_store_n(&((context_t *)context)->is_taken, false, __ATOMIC_RELEASE); }

static const char *stack_floor(void) {
    char *lowest = (char *)__builtin_frame_address(0) - 2 * STACK_MARGIN;
#ifdef __linux__
    pthread_attr_t attributes;
    size_t size;
    if (!pthread_getattr_np(pthread_self(), &attributes)) {
        pthread_attr_getstack(&attributes, (void **)&lowest, &size);
        pthread_attr_destroy(&attributes);
    }
#endif
    return lowest + STACK_MARGIN;
}

/* A thread that has ended leaves its context, with the caches, to the next. */
static context_t *context_take(machine_t *machine) {
    pthread_mutex_lock(&machine->lock);
    context_t *c = machine->contexts;
    while (c && __atomic_load_n(&c->is_taken, __ATOMIC_ACQUIRE)) c = c->older;
    if (!c && (c = aligned_alloc(64, sizeof *c))) {
        *c = (context_t){.machine = machine, .older = machine->contexts, .takes_samples = !machine->contexts};
        machine->contexts = c;
    }
    if (c) c->is_taken = true, c->stack_floor = stack_floor();
    pthread_mutex_unlock(&machine->lock);
    pthread_setspecific(machine->key, c);
    return c;
}

static bool grow_zeroed(void *array, uint32_t *count, uint32_t wanted, size_t size) {
    char *grown = aligned_alloc(64, ((wanted + 1) * size + 63) & ~(size_t)63), **old = array;
    if (!grown) return false;
    memset(grown, 0, (wanted + 1) * size);
    if (*old) memcpy(grown, *old, *count * size);
    free(*old);
    *old = grown, *count = wanted;
    return true;
}

static __attribute__((cold, noinline)) context_t *context_prepare(machine_t *machine, context_t *c) {
    if (!c && !(c = context_take(machine))) return NULL;
    c->heap = machine->store.heap;
    uint32_t spare_count = c->spare_slots ? c->slot_count : 0;
    return grow_zeroed(&c->sites, &c->site_count, machine->site_count, sizeof *c->sites) &&
                   grow_zeroed(&c->spare_slots, &spare_count, machine->slot_count, sizeof *c->slots) &&
                   grow_zeroed(&c->slots, &c->slot_count, machine->slot_count, sizeof *c->slots)
               ? c
               : NULL;
}

/* Null where memory is short. */
INLINE context_t *own_context(machine_t *machine) {
    context_t *c = pthread_getspecific(machine->key);
    const bool is_ready = c && c->slot_count == machine->slot_count && c->site_count == machine->site_count;
    return is_ready ? c : context_prepare(machine, c);
}
