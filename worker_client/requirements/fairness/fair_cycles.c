/* Finds a cycle that meets Streett conditions, in the product of a graph and a Büchi automaton.
 *
 * A strongly connected component has such a cycle if it has an accepting vertex and a response to each condition that it
 * has a request of: the cycle can pass them all. Otherwise no such cycle in it has a request that goes unanswered. So
 * those edges are taken out, and what is left falls into components again (Emerson and Lei, 1987). Each round rules out
 * a literal, so the work is at most linear in the number of conditions.
 *
 * Components are found as by Pearce (2016), with one number for each vertex.
 */

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "fair_cycles.h"

/* The marks of vertices. Between the first and the last two lie the numbers of those whose component is open. */
#define UNSEEN 0u
#define IN_COMPONENT (UINT32_MAX - 1)
#define CLOSED UINT32_MAX

typedef uint32_t vertex_t;

typedef struct {
    uint32_t *items;
    size_t count, room;
} list_t;

/* Where a walk through a vertex's edges stands. */
typedef struct {
    vertex_t vertex;
    uint32_t step, arc;
    uint32_t is_root;
} cursor_t;

struct fair_search {
    question_t q;
    uint32_t *marks, next_number;
    list_t calls, open, roots, component, lasso;
    /* A task is the place in `waiting` from which its vertices lie, and then the literals that rule an edge out. */
    list_t waiting, tasks;
    size_t next_root;
    uint64_t *forbidden, *seen, *unanswered;
    bool lacks_memory;
};

static void *extend(fair_search_t *search, list_t *list, size_t bytes) {
    const size_t more = bytes / sizeof *list->items;
    if (list->count + more > list->room) {
        const size_t room = list->count + list->count / 2 + more + 1024;
        uint32_t *items = realloc(list->items, room * sizeof *items);
        if (!items) return search->lacks_memory = true, NULL;
        list->items = items, list->room = room;
    }
    return list->items + (list->count += more) - more;
}

static void append(fair_search_t *search, list_t *list, const void *data, size_t bytes) {
    void *place = bytes ? extend(search, list, bytes) : NULL;
    if (place) memcpy(place, data, bytes);
}

static inline uint64_t letter_word(const question_t *q, size_t edge, size_t word) {
    uint64_t bits;
    memcpy(&bits, q->letters + edge * q->letter_bytes + 8 * word, 8);
    return bits;
}

/* A set has no literal beyond the letter's own bits, so what follows those does not count. */
static inline bool has_any(const question_t *q, size_t edge, const uint64_t *literals) {
    uint64_t found = 0;
    for (size_t i = 0; i < q->words; i++)
        found |= (letter_word(q, edge, i) & literals[i]) | (~letter_word(q, edge, i) & literals[q->words + i]);
    return found;
}

static inline bool has_all(const question_t *q, size_t edge, const uint64_t *literals) {
    uint64_t lacking = 0;
    for (size_t i = 0; i < q->words; i++)
        lacking |= (~letter_word(q, edge, i) & literals[i]) | (letter_word(q, edge, i) & literals[q->words + i]);
    return !lacking;
}

static bool meet(const question_t *q, const uint64_t *a, const uint64_t *b) {
    uint64_t common = 0;
    for (size_t i = 0; i < 2 * q->words; i++) common |= a[i] & b[i];
    return common;
}

static inline cursor_t cursor_at(const question_t *q, vertex_t vertex) {
    return (cursor_t){vertex, 0, q->first_arcs[vertex / q->states], true};
}

/* Moves on to the next edge that no literal of `forbidden` rules out. False if there is none. */
static inline bool advance(const question_t *q, cursor_t *at, const uint64_t *forbidden, vertex_t *target, size_t *edge) {
    const uint32_t own = at->vertex / (uint32_t)q->states, state = at->vertex - own * q->states;
    const uint32_t first = q->first[state], steps = q->first[state + 1] - first;
    for (; at->step <= steps; at->step++, at->arc = q->first_arcs[own]) {
        const size_t next = at->step < steps ? q->targets[first + at->step] : state;
        *edge = (size_t)first + state + at->step;
        if (next >= q->states || has_any(q, *edge, forbidden)) continue;
        while (at->arc < q->first_arcs[own + 1]) {
            const arc_t *arc = &q->arcs[at->arc++];
            if (has_all(q, *edge, arc->literals)) return *target = arc->target * q->states + next, true;
        }
    }
    return false;
}

/* For `component`. True if it has the cycle. Otherwise it closes its vertices, and may leave a task for them. */
static bool examine(fair_search_t *search) {
    const question_t *q = &search->q;
    const list_t *members = &search->component;
    const size_t set_bytes = 16 * q->words;
    bool is_accepting = false, is_cyclic = false, is_fair = true;
    for (size_t i = 0; i < members->count; i++) {
        search->marks[members->items[i]] = IN_COMPONENT;
        is_accepting |= q->is_accepting[members->items[i] / (uint32_t)q->states];
    }
    memset(search->seen, 0, set_bytes);
    for (size_t i = 0; is_accepting && i < members->count; i++) {
        vertex_t target;
        size_t edge;
        for (cursor_t at = cursor_at(q, members->items[i]); advance(q, &at, search->forbidden, &target, &edge);) {
            if (search->marks[target] != IN_COMPONENT) continue;
            is_cyclic = true;
            for (size_t word = 0; word < q->words; word++)
                search->seen[word] |= letter_word(q, edge, word), search->seen[q->words + word] |= ~letter_word(q, edge, word);
        }
    }
    memcpy(search->unanswered, search->forbidden, set_bytes);
    for (size_t i = 0; is_cyclic && i < q->condition_count && !(search->unanswered[0] & 1); i++) {
        const uint64_t *requests = q->conditions + 4 * q->words * i, *responses = requests + 2 * q->words;
        if (!meet(q, requests, search->seen) || meet(q, responses, search->seen)) continue;
        is_fair = false;
        for (size_t word = 0; word < 2 * q->words; word++) search->unanswered[word] |= requests[word];
    }
    if (is_cyclic && is_fair) return true;
    for (size_t i = 0; i < members->count; i++) search->marks[members->items[i]] = CLOSED;
    if (!is_cyclic || search->unanswered[0] & 1) return false;
    append(search, &search->tasks, &search->waiting.count, sizeof(size_t));
    append(search, &search->tasks, search->unanswered, set_bytes);
    append(search, &search->waiting, members->items, members->count * sizeof(vertex_t));
    return false;
}

static void visit(fair_search_t *search, vertex_t vertex) {
    const cursor_t at = cursor_at(&search->q, vertex);
    search->marks[vertex] = ++search->next_number;
    append(search, &search->calls, &at, sizeof at);
}

/* False if there is none. All other vertices are closed by then, so the search stays among the task's. */
static bool take_task(fair_search_t *search) {
    const size_t bytes = sizeof(size_t) + 16 * search->q.words;
    if (!search->tasks.count) return false;
    const char *task = (const char *)(search->tasks.items + (search->tasks.count -= bytes / sizeof(uint32_t)));
    size_t start;
    memcpy(&start, task, sizeof start);
    memcpy(search->forbidden, task + sizeof start, bytes - sizeof start);
    search->roots.count = search->next_root = search->next_number = 0;
    append(search, &search->roots, search->waiting.items + start, (search->waiting.count - start) * sizeof(vertex_t));
    search->waiting.count = start;
    for (size_t i = 0; i < search->roots.count; i++) search->marks[search->roots.items[i]] = UNSEEN;
    return true;
}

int fair_search_run(fair_search_t *search, size_t most) {
    const question_t *q = &search->q;
    uint32_t *marks = search->marks;
    for (; !search->lacks_memory; most--) {
        if (!most) return RUN_PAUSED;
        if (!search->calls.count) {
            if (search->next_root == search->roots.count && !take_task(search)) return NO_RUN;
            if (!search->lacks_memory && marks[search->roots.items[search->next_root++]] == UNSEEN)
                visit(search, search->roots.items[search->next_root - 1]);
            continue;
        }
        cursor_t *at = (cursor_t *)(search->calls.items + search->calls.count) - 1;
        vertex_t target, vertex = at->vertex;
        size_t edge;
        if (advance(q, at, search->forbidden, &target, &edge)) {
            if (marks[target] == UNSEEN)
                visit(search, target);
            else if (marks[target] < marks[vertex])
                marks[vertex] = marks[target], at->is_root = false;
            continue;
        }
        search->calls.count -= sizeof *at / sizeof(uint32_t);
        append(search, &search->open, &vertex, sizeof vertex);
        if (!at->is_root) {
            if (marks[vertex] < marks[at[-1].vertex]) marks[at[-1].vertex] = marks[vertex], at[-1].is_root = false;
            continue;
        }
        size_t start = search->open.count;
        while (start && marks[search->open.items[start - 1]] >= marks[vertex]) start--;
        search->component.count = 0;
        append(search, &search->component, search->open.items + start, (search->open.count - start) * sizeof vertex);
        search->open.count = start;
        if (!search->lacks_memory && examine(search)) return RUN_FOUND;
    }
    return RUN_LACKS_MEMORY;
}

/* Lets only the edges be that a run may take, and makes the initial vertices the roots. */
static void start_at_the_root(fair_search_t *search) {
    const question_t *q = &search->q;
    memset(search->forbidden, 0, 16 * q->words);
    search->forbidden[q->words] = 1;
    search->roots.count = 0;
    for (size_t i = 0; q->states && i < q->first[1]; i++)
        if (q->targets[i] < q->states) append(search, &search->roots, &(vertex_t){q->initial * q->states + q->targets[i]}, 4);
}

fair_search_t *fair_search_new(const question_t *question) {
    fair_search_t *search = calloc(1, sizeof *search);
    if (!search) return NULL;
    search->q = *question;
    search->marks = calloc(question->states * question->automaton_states + 1, sizeof *search->marks);
    search->forbidden = calloc(8 * question->words, sizeof(uint64_t));
    if (!search->marks || !search->forbidden) return fair_search_free(search), NULL;
    search->seen = search->forbidden + 2 * question->words, search->unanswered = search->seen + 2 * question->words;
    start_at_the_root(search);
    return search;
}

void fair_search_free(fair_search_t *search) {
    list_t *all[] = {&search->calls, &search->open, &search->waiting, &search->tasks,
                     &search->roots, &search->component, &search->lasso};
    for (size_t i = 0; i < sizeof all / sizeof *all; i++) free(all[i]->items);
    free(search->marks);
    free(search->forbidden);
    free(search);
}

/* A vertex that a breadth-first search has got to: from which earlier entry, and by which of its steps. */
typedef struct {
    vertex_t vertex;
    uint32_t before, step;
} reached_t;

typedef struct {
    /* The goal is an edge with one of these literals, or else one to this vertex, or else one to an accepting vertex. */
    const uint64_t *literals;
    const vertex_t *vertex;
    bool is_stem;
} goal_t;

static void add_edges_to(fair_search_t *search, const reached_t *all, uint32_t last) {
    const question_t *q = &search->q;
    size_t count = 0;
    for (uint32_t i = last; all[i].before != UINT32_MAX; i = all[i].before) count++;
    uint32_t i = last;
    for (char *edges = count ? extend(search, &search->lasso, 8 * count) : NULL; edges && count; i = all[i].before) {
        const size_t state = all[all[i].before].vertex % q->states;
        memcpy(edges + 8 * --count, &(uint64_t){(uint64_t)q->first[state] + state + all[i].step}, 8);
    }
}

/* Adds a shortest way from `roots` to the lasso, and makes its end the one root. Only the stem leaves the component. */
static void approach(fair_search_t *search, goal_t goal, const uint64_t *forbidden) {
    const question_t *q = &search->q;
    list_t *queue = &search->calls;
    uint8_t *is_seen = calloc(q->states * q->automaton_states / 8 + 1, 1);
    search->lacks_memory |= !is_seen;
    queue->count = 0;
    uint32_t found = UINT32_MAX, next = 0;
    for (size_t i = 0; i < search->roots.count; i++) {
        append(search, queue, &(reached_t){search->roots.items[i], UINT32_MAX}, sizeof(reached_t));
        if (goal.is_stem && found == UINT32_MAX && search->marks[search->roots.items[i]] == IN_COMPONENT) found = i;
    }
    for (; found == UINT32_MAX && !search->lacks_memory && next < queue->count / 3; next++) {
        cursor_t at = cursor_at(q, ((reached_t *)queue->items)[next].vertex);
        vertex_t target;
        for (size_t edge; found == UINT32_MAX && advance(q, &at, forbidden, &target, &edge);) {
            const bool is_inside = search->marks[target] == IN_COMPONENT;
            const bool is_goal = is_inside && (goal.is_stem    ? true
                                               : goal.literals ? has_any(q, edge, goal.literals)
                                               : goal.vertex   ? target == *goal.vertex
                                                               : q->is_accepting[target / q->states]);
            if (!is_goal && (!(is_inside || goal.is_stem) || is_seen[target / 8] >> target % 8 & 1)) continue;
            is_seen[target / 8] |= 1 << target % 8;
            if (is_goal) found = queue->count / 3;
            append(search, queue, &(reached_t){target, next, at.step}, sizeof(reached_t));
        }
    }
    free(is_seen);
    if ((search->lacks_memory |= found == UINT32_MAX)) return;
    const reached_t *all = (const reached_t *)queue->items;
    if (goal.is_stem) {
        uint32_t first = found, step = 0;
        while (all[first].before != UINT32_MAX) first = all[first].before;
        while (q->targets[step] != all[first].vertex % q->states) step++;
        append(search, &search->lasso, &(uint64_t){step}, 8);
    }
    add_edges_to(search, all, found);
    search->roots.items[0] = all[found].vertex, search->roots.count = 1;
}

static bool loop_has_any(const fair_search_t *search, size_t loop_start, const uint64_t *literals) {
    for (size_t i = loop_start; i < search->lasso.count / 2; i++)
        if (has_any(&search->q, ((const uint64_t *)search->lasso.items)[i], literals)) return true;
    return false;
}

const uint64_t *fair_search_lasso(fair_search_t *search, size_t *length, size_t *loop_start) {
    const question_t *q = &search->q;
    uint64_t *within = memcpy(search->unanswered, search->forbidden, 16 * q->words);
    start_at_the_root(search);
    approach(search, (goal_t){.is_stem = true}, search->forbidden);
    if (search->lacks_memory) return NULL;
    const vertex_t entry = search->roots.items[0];
    *loop_start = search->lasso.count / 2;
    if (!q->is_accepting[entry / q->states]) approach(search, (goal_t){0}, within);
    for (size_t i = 0; i < q->condition_count; i++) {
        const uint64_t *requests = q->conditions + 4 * q->words * i, *responses = requests + 2 * q->words;
        if (meet(q, requests, search->seen) && !loop_has_any(search, *loop_start, responses))
            approach(search, (goal_t){.literals = responses}, within);
    }
    if (search->roots.items[0] != entry || search->lasso.count / 2 == *loop_start)
        approach(search, (goal_t){.vertex = &entry}, within);
    *length = search->lasso.count / 2;
    return search->lacks_memory ? NULL : (const uint64_t *)search->lasso.items;
}
