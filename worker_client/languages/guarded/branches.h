/* Follows the steps that have come to a choice, depth first.
 *
 * Every path is a step of its own, so nothing is remembered at first. Once the paths grow long or many, each branch is
 * followed only once, and one that comes back to itself makes the step endless.
 */

#define DEPTH_UNWATCHED 512
#define BRANCHES_UNWATCHED 65536
#define MOST_WATCHED_BYTES (128u << 20)
/* As `step_t.limit`. */
#define LIMIT_OF_BRANCHES UINT32_MAX

typedef struct {
    state_t state;
    uint32_t move;
    uint32_t depth; /* or CLOSING: all that follows this branch has been seen */
} branch_t;

#define CLOSING UINT32_MAX
#define BRANCHES_AT_HAND (8192 / sizeof(branch_t) + 1)

/* A hash set, in which `depth` holds one of these. */
enum { UNSEEN, OPEN, CLOSED };
typedef struct {
    branch_t *slots;
    size_t count, capacity;
} watched_t;

typedef struct {
    branch_t *items;
    size_t count, capacity;
    branch_t at_hand[BRANCHES_AT_HAND];
} branches_t;

static branch_t *watched_slot(const watched_t *watched, const branch_t *branch) {
    uint64_t hash = branch->move;
    for (size_t i = 0; i < STATE_WORDS; i++) hash = hash_mix(hash ^ branch->state.w[i]);
    for (;; hash++) {
        branch_t *slot = &watched->slots[hash & (watched->capacity - 1)];
        if (slot->depth == UNSEEN) return slot;
        if (slot->move == branch->move && !memcmp(&slot->state, &branch->state, sizeof(state_t))) return slot;
    }
}

static bool watched_grow(watched_t *watched) {
    watched_t larger = {NULL, watched->count, watched->capacity ? 2 * watched->capacity : 256};
    if (!(larger.slots = calloc(larger.capacity, sizeof(branch_t)))) return false;
    for (size_t i = 0; i < watched->capacity; i++)
        if (watched->slots[i].depth != UNSEEN) *watched_slot(&larger, &watched->slots[i]) = watched->slots[i];
    free(watched->slots);
    *watched = larger;
    return true;
}

static __attribute__((noinline)) bool branches_grow(branches_t *stack) {
    branch_t *items = malloc(2 * stack->capacity * sizeof *items);
    if (!items) return false;
    memcpy(items, stack->items, stack->count * sizeof *items);
    if (stack->items != stack->at_hand) free(stack->items);
    stack->items = items;
    stack->capacity *= 2;
    return true;
}

/* Moves the unfinished steps from `first` on out of the sink, and onto the stack. */
INLINE bool branches_collect(branches_t *stack, sink_t *sink, size_t first, uint32_t depth) {
    size_t kept = first;
    for (size_t i = first; i < sink->count; i++) {
        if (sink->moves[i] > MOVE_MASK) {
            if (UNLIKELY(stack->count == stack->capacity) && !branches_grow(stack)) return false;
            stack->items[stack->count++] = (branch_t){sink->states[i], sink->moves[i], depth};
        } else if (kept++ != i) {
            sink->states[kept - 1] = sink->states[i];
            sink->moves[kept - 1] = sink->moves[i];
        }
    }
    sink->count = kept;
    return true;
}

enum { FOLLOW, SKIP, OUT_OF_MEMORY };

/* What to do with a branch that was just taken off the stack. The sink has room for one more state. */
static __attribute__((noinline)) int watch(watched_t *watched, branches_t *stack, const branch_t *branch, sink_t *sink,
                                           step_t *step) {
    if (2 * watched->count >= watched->capacity) {
        if (2 * watched->capacity * sizeof(branch_t) > MOST_WATCHED_BYTES) {
            step->limit = LIMIT_OF_BRANCHES;
            return stack->count = 0, SKIP;
        }
        if (!watched_grow(watched)) return OUT_OF_MEMORY;
    }
    branch_t *slot = watched_slot(watched, branch);
    if (branch->depth == CLOSING) return slot->depth = CLOSED, SKIP;
    if (slot->depth == UNSEEN) {
        *slot = (branch_t){branch->state, branch->move, OPEN};
        watched->count++;
        stack->items[stack->count++].depth = CLOSING;
        return FOLLOW;
    }
    if (slot->depth == OPEN) {
        step->is_endless = true;
        sink->states[sink->count] = *step->source;
        sink->moves[sink->count++] = branch->move & MOVE_MASK;
    }
    return SKIP;
}

static __attribute__((noinline)) int follow_branches(sink_t *sink, size_t first, step_t *step) {
    branches_t stack;
    stack.items = stack.at_hand, stack.count = 0, stack.capacity = BRANCHES_AT_HAND;
    watched_t watched = {0};
    bool has_memory = branches_collect(&stack, sink, first, 0);
    for (size_t followed = 0; has_memory && stack.count; followed++) {
        const branch_t branch = stack.items[--stack.count];
        if (!(has_memory = sink_reserve(sink, MOST_SUCCESSORS + 1))) break;
        if (UNLIKELY(watched.count || branch.depth > DEPTH_UNWATCHED || followed > BRANCHES_UNWATCHED)) {
            int choice = watch(&watched, &stack, &branch, sink, step);
            has_memory = choice != OUT_OF_MEMORY;
            if (choice != FOLLOW) continue;
        }
        const uint32_t earlier_fault = sink->fault;
        sink->fault = 0;
        first = sink->count;
        step->move = branch.move & MOVE_MASK;
        sink->count = advance((branch.move >> HOLDER_SHIFT) - 1, &branch.state, sink->states, sink, first, step);
        if (sink->count == first && !sink->fault) {
            sink->states[first] = branch.state;
            sink->moves[sink->count++] = step->move;
        }
        if (earlier_fault) sink->fault = earlier_fault;
        has_memory = branches_collect(&stack, sink, first, branch.depth + 1);
    }
    step->move = NO_MOVE;
    if (stack.items != stack.at_hand) free(stack.items);
    if (watched.slots) free(watched.slots);
    return has_memory ? MODEL_OK : MODEL_NO_MEMORY;
}

INLINE int finish_steps(sink_t *sink, size_t first, step_t *step) {
    while (first < sink->count && sink->moves[first] <= MOVE_MASK) first++;
    return first < sink->count ? follow_branches(sink, first, step) : MODEL_OK;
}
