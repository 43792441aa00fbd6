/* Follows the steps that have come to a choice, depth first.
 *
 * Every path is a step of its own, so nothing is remembered at first. Once the paths grow long or many, each fork is
 * followed only once, and one that comes back to itself makes the step endless.
 */
#ifndef HIVE_FORKS_H
#define HIVE_FORKS_H

#if STEPS_FORK
#include "watched.h"

#define DEPTH_UNWATCHED 512
#define FORKS_UNWATCHED 65536
/* The forks that are watched take half of this at most, which leaves room for their index and for growing. */
#define MOST_WATCHED_BYTES (128u << 20)
/* As `step_t.limit`. */
#define LIMIT_OF_FORKS UINT32_MAX

/* As the depth of a fork on the stack: all that follows it has been seen. */
#define FORK_CLOSING UINT32_MAX
#define FORKS_AT_HAND (8192 / sizeof(fork_t) + 1)

/* As the depth of a watched fork. */
enum { FORK_OPEN, FORK_CLOSED };

typedef struct {
    fork_t *items;
    size_t count, capacity;
    fork_t at_hand[FORKS_AT_HAND];
} forks_t;

static __attribute__((noinline, cold)) bool forks_grow(forks_t *stack) {
    fork_t *items = malloc(2 * stack->capacity * sizeof *items);
    if (!items) return false;
    memcpy(items, stack->items, stack->count * sizeof *items);
    if (stack->items != stack->at_hand) free(stack->items);
    stack->items = items;
    stack->capacity *= 2;
    return true;
}

/* Moves the unfinished steps from `first` on out of the sink, and onto the stack. */
INLINE bool forks_collect(forks_t *stack, sink_t *sink, size_t first, uint32_t depth) {
    size_t kept = first;
    for (size_t i = first; i < sink->count; i++) {
        if (sink->moves[i] > MOVE_MASK) {
            if (UNLIKELY(stack->count == stack->capacity) && !forks_grow(stack)) return false;
            stack->items[stack->count++] = (fork_t){sink->states[i], sink->moves[i], depth};
        } else if (kept++ != i) {
            sink->states[kept - 1] = sink->states[i];
            sink->moves[kept - 1] = sink->moves[i];
        }
    }
    sink->count = kept;
    return true;
}

enum { FORK_FOLLOW, FORK_SKIP, FORK_NO_MEMORY };

/* What to do with a fork that was just taken off the stack. The sink has room for one more state. */
static __attribute__((noinline, cold)) int watch_fork(watched_t *watched, forks_t *stack, const fork_t *fork, sink_t *sink,
                                           step_t *step) {
    const size_t count = watched->index.count;
    if (count == watched->capacity && 4 * count * sizeof(fork_t) > MOST_WATCHED_BYTES) {
        step->limit = LIMIT_OF_FORKS;
        return stack->count = 0, FORK_SKIP;
    }
    fork_t *known = watched_add(watched, fork);
    if (!known) return FORK_NO_MEMORY;
    if (fork->depth == FORK_CLOSING) return known->depth = FORK_CLOSED, FORK_SKIP;
    if (watched->index.count > count) {
        known->depth = FORK_OPEN;
        stack->items[stack->count++].depth = FORK_CLOSING;
        return FORK_FOLLOW;
    }
    if (known->depth == FORK_OPEN) {
        sink->states[sink->count] = *step->source;
        sink->moves[sink->count++] = endless(step, fork->move);
    }
    return FORK_SKIP;
}

static __attribute__((noinline)) int follow_forks(sink_t *sink, size_t first, step_t *step) {
    forks_t stack;
    stack.items = stack.at_hand, stack.count = 0, stack.capacity = FORKS_AT_HAND;
    watched_t watched = {0};
    bool has_memory = forks_collect(&stack, sink, first, 0);
    for (size_t followed = 0; has_memory && stack.count; followed++) {
        const fork_t fork = stack.items[--stack.count];
        if (!(has_memory = sink_reserve(sink, MOST_SUCCESSORS + 1))) break;
        if (UNLIKELY(watched.items || fork.depth > DEPTH_UNWATCHED || followed > FORKS_UNWATCHED)) {
            int choice = watch_fork(&watched, &stack, &fork, sink, step);
            has_memory = choice != FORK_NO_MEMORY;
            if (choice != FORK_FOLLOW) continue;
        }
        const uint32_t earlier_fault = sink->fault;
        sink->fault = 0;
        first = sink->count;
        step->move = fork.move & MOVE_MASK;
        sink->count = steps_of((fork.move >> HOLDER_SHIFT) - 1, &fork.state, sink->states, sink, first, step);
        if (sink->count == first && !sink->fault) {
            sink->states[first] = fork.state;
            sink->moves[sink->count++] = step->move;
        }
        restore_fault(sink, earlier_fault);
        has_memory = forks_collect(&stack, sink, first, fork.depth + 1);
    }
    step->move = NO_MOVE;
    if (stack.items != stack.at_hand) free(stack.items);
    watched_free(&watched);
    return has_memory ? MODEL_OK : MODEL_NO_MEMORY;
}

INLINE int finish_steps(sink_t *sink, size_t first, step_t *step) {
    while (first < sink->count && sink->moves[first] <= MOVE_MASK) first++;
    return first < sink->count ? follow_forks(sink, first, step) : MODEL_OK;
}
#else
INLINE int finish_steps(sink_t *sink, size_t first, step_t *step) { return MODEL_OK; }
#endif

#endif
