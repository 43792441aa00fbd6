/* The machine that runs expressions and actions on the store's values. It knows no model, and is compiled only once. */

#include <pthread.h>
#include <setjmp.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>

#define INLINE static inline __attribute__((always_inline))
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)
#define MOST_CACHE_BYTES ((size_t)16 << 20)

#if defined(__has_feature)
#define SANITIZING __has_feature(thread_sanitizer)
#else
#define SANITIZING __SANITIZE_THREAD__
#endif

/* Each of these uses those above it. */
#include "machine_seam.h"
#include "machine_api.h"
#include "store.h"
#include "context.h"
#include "order.h"
#include "scalars.h"
#include "sets.h"
#include "functions.h"
#include "binding.h"
#include "memo.h"
#include "actions.h"
#include "symmetry.h"
#include "system.h"
#include "encoding.h"
#include "terms.h"
#include "lists.h"
#include "rewriting.h"
#include "mappings.h"
#include "processes.h"

static value_t (*const operations[OPERATIONS])(const node_t *, context_t *) = {
    [OP_CONSTANT] = run_constant, [OP_READ] = run_read, [OP_IS_SET] = run_is_set,
    [OP_LAZY] = run_lazy, [OP_LET] = run_let, [OP_BIND] = run_bind, [OP_CALL] = run_call, [OP_MEMO] = run_memo,
    [OP_RAISE] = run_raise, [OP_OTHERWISE] = run_otherwise, [OP_IF] = run_if, [OP_AND] = run_and, [OP_OR] = run_or,
    [OP_OR_ALL] = run_or_all, [OP_NOT] = run_not, [OP_EQUAL] = run_equal, [OP_HAS_KIND] = run_has_kind,
    [OP_IS_SEQUENCE] = run_is_sequence, [OP_INTEGER] = run_integer, [OP_LESS] = run_less, [OP_AT_MOST] = run_at_most,
    [OP_ADD] = run_add, [OP_SUBTRACT] = run_subtract, [OP_MULTIPLY] = run_multiply, [OP_DIVIDE] = run_divide,
    [OP_MODULO] = run_modulo, [OP_POWER] = run_power, [OP_BIT_AND] = run_bit_and, [OP_SET] = run_set,
    [OP_RANGE] = run_range, [OP_MEMBER] = run_member, [OP_INSERT] = run_insert, [OP_UNION] = run_union,
    [OP_INTERSECTION] = run_intersection, [OP_DIFFERENCE] = run_difference, [OP_SUBSET] = run_subset,
    [OP_FLATTEN] = run_flatten, [OP_POWERSET] = run_powerset, [OP_PRODUCT] = run_product,
    [OP_CARDINALITY] = run_cardinality, [OP_LISTED] = run_listed, [OP_FORALL] = run_forall, [OP_EXISTS] = run_exists,
    [OP_EXISTS_ALL] = run_exists_all, [OP_CHOOSE] = run_choose, [OP_FILTER] = run_filter, [OP_IMAGE] = run_image,
    [OP_GATHER] = run_gather, [OP_FUNCTION] = run_function, [OP_FOLD] = run_fold, [OP_SELECT] = run_select,
    [OP_TUPLE] = run_tuple, [OP_BUILD] = run_build, [OP_APPLY] = run_apply, [OP_DOMAIN] = run_domain,
    [OP_EXCEPT] = run_except, [OP_MERGE] = run_merge, [OP_LENGTH] = run_length, [OP_APPEND] = run_append,
    [OP_CONCATENATE] = run_concatenate, [OP_SLICE] = run_slice, [OP_HEAD] = run_head, [OP_TAIL] = run_tail,
    [OP_SPELLED] = run_spelled, [OP_LABEL] = run_label, [OP_POSSIBLE] = run_possible, [OP_TEST] = run_test,
    [OP_ASSIGN] = run_assign, [OP_KEEP] = run_keep, [OP_ANY] = run_any, [OP_SWITCH] = run_switch, [OP_EACH] = run_each,
    [OP_WHEN] = run_when, [OP_WITH_LET] = run_with_let, [OP_WITH_BOUND] = run_with_bound, [OP_ENTER] = run_enter,
    [OP_RETURN] = run_return, [OP_SUCCEED] = run_succeed, [OP_EMIT] = run_emit, [OP_RECALL] = run_recall,
    [OP_FIELD] = run_field, [OP_SIFT] = run_sift, [OP_UPDATES] = run_updates,
    [OP_ASK] = run_ask, [OP_TERM] = run_term, [OP_HEAD_OF] = run_head_of, [OP_HAS_HEAD] = run_has_head,
    [OP_PART] = run_part, [OP_IDENTICAL] = run_identical, [OP_ARE_REGULAR] = run_are_regular,
    [OP_TERM_EQUAL] = run_term_equal, [OP_TERM_NOT] = run_term_not, [OP_TERM_IF] = run_term_if,
    [OP_TERM_AND] = run_term_and, [OP_TERM_OR] = run_term_or, [OP_TERM_ADD] = run_term_add,
    [OP_TERM_SUBTRACT] = run_term_subtract, [OP_TERM_MULTIPLY] = run_term_multiply, [OP_TERM_DIVIDE] = run_term_divide,
    [OP_TERM_MODULO] = run_term_modulo, [OP_TERM_LESS] = run_term_less, [OP_TERM_AT_MOST] = run_term_at_most,
    [OP_TERM_LEAST] = run_term_least, [OP_TERM_GREATEST] = run_term_greatest, [OP_TERM_NARROWED] = run_term_narrowed,
    [OP_HAS_ELEMENTS] = run_has_elements, [OP_DROP] = run_drop, [OP_JOIN] = run_join,
    [OP_LIST_LENGTH] = run_list_length, [OP_LIST_HEAD] = run_list_head, [OP_LIST_LAST] = run_list_last,
    [OP_LIST_TAIL] = run_list_tail, [OP_LIST_FRONT] = run_list_front, [OP_LIST_ELEMENT] = run_list_element,
    [OP_LIST_CONTAINS] = run_list_contains, [OP_LIST_INDEX] = run_list_index, [OP_ELEMENTS] = run_elements,
    [OP_INVOKE] = run_invoke, [OP_DELAY] = run_delay, [OP_FORCE] = run_force, [OP_MATCH] = run_match,
    [OP_FIRST] = run_first, [OP_AGAIN] = run_again, [OP_LOOP] = run_loop, [OP_SOME] = run_some,
    [OP_OVERRULING] = run_overruling, [OP_TERM_APPLY] = run_term_apply, [OP_TERM_UPDATE] = run_term_update,
    [OP_TERM_MEMBER] = run_term_member, [OP_TERM_SIZE] = run_term_size, [OP_PICK] = run_pick,
    [OP_BAG_OF_ONE] = run_bag_of_one, [OP_BAG_COUNT] = run_bag_count, [OP_BAGS] = run_bags, [OP_OFFER] = run_offer,
    [OP_ROUNDS] = run_rounds, [OP_COUNT_UP] = run_count_up, [OP_SOLUTIONS] = run_solutions,
};

machine_t *machine_new(bool (*may_go_on)(size_t bytes)) {
    machine_t *machine = aligned_alloc(64, sizeof *machine);
    if (!machine) return NULL;
    *machine = (machine_t){{seam_expand, seam_has_ended, seam_digest, seam_cut_bits, seam_offer, seam_settle, seam_name,
                            seam_digest_words},
                           .node_count = 1, .slot_count = 1, .may_go_on = may_go_on, .lock = PTHREAD_MUTEX_INITIALIZER};
    if (store_open(&machine->store) && !pthread_key_create(&machine->key, context_release)) return machine;
    store_close(&machine->store);
    free(machine);
    return NULL;
}

void machine_reset(machine_t *machine) {
    const system_t *system = &machine->system;
    free(machine->start_rows.items);
    machine->start_rows = (values_t){0};
    machine->has_start = machine->is_interrupted = machine->lacks_memory = machine->checks_steps = false;
    for (uint32_t i = 0; i < system->check_count; i++)
        machine->checks_steps |= system->checks[i].is_active && system->checks[i].scope != OF_STATE;
}

void machine_free(machine_t *machine) {
    pthread_key_delete(machine->key);
    for (context_t *c = machine->contexts, *older; c; c = older) {
        older = c->older;
        context_clear(c);
        free(c);
    }
    for (uint32_t i = 1; i < machine->node_count; i++) free(machine->nodes[i]);
    store_close(&machine->store);
    free(machine->nodes);
    free(machine->texts.items);
    free(machine->questions.items);
    free(machine->samples.items);
    free(machine->start_rows.items);
    free(machine);
}

/* A node is its operation, its slot, the next node, how many kids and numbers it has, and then those. */
bool machine_link(machine_t *machine, const uint32_t *words, size_t count, uint32_t slots, uint32_t sites) {
    const uint32_t first = machine->node_count, *end = words + count;
    node_t **nodes = realloc(machine->nodes, (first + count / 5) * sizeof *nodes);
    if (!nodes) return false;
    machine->nodes = nodes, nodes[0] = NULL;
    for (const uint32_t *at = words; at < end; at += 5 + at[3] + at[4]) {
        node_t *node = malloc(sizeof *node + at[3] * sizeof *node->kids + at[4] * sizeof *at);
        if (!node) return false;
        uint32_t *numbers = memcpy(node->kids + at[3], at + 5 + at[3], at[4] * sizeof *at);
        *node = (node_t){operations[at[0]], at[1], at[3], at[4], machine->node_count, numbers};
        nodes[machine->node_count++] = node;
    }
    node_t **node = nodes + first;
    for (const uint32_t *at = words; at < end; at += 5 + at[3] + at[4], node++) {
        (*node)->next = nodes[at[2]];
        for (uint32_t i = 0; i < at[3]; i++) (*node)->kids[i] = nodes[at[5 + i]];
    }
    machine->slot_count = slots, machine->site_count = sites;
    return true;
}

static void spell_task(context_t *c, void *argument) {
    machine_t *machine = c->machine;
    const size_t start = c->stack.count;
    machine->texts.count = 0;
    for (size_t i = 0; i < machine->character_count; i++) {
        if (machine->characters[i]) {
            push(c, small(machine->characters[i]));
            continue;
        }
        const size_t size = c->stack.count - start;
        push(c, atom(KIND_STRING, machine->texts.count));
        c->stack.count = start;
        const value_t text = intern_with_notes(c, KIND_STRING, c->stack.items + start, size, 1);
        *room_in(c, &machine->texts, 1) = text;
        machine->texts.count++;
    }
}

bool machine_spell(machine_t *machine, const uint32_t *characters, size_t count) {
    context_t *c = own_context(machine);
    machine->characters = characters, machine->character_count = count;
    return c && attempt(c, spell_task, NULL);
}

bool machine_forget(machine_t *machine) {
    for (context_t *c = machine->contexts; c; c = c->older) context_clear(c);
    machine_reset(machine);
    machine->questions.count = machine->samples.count = machine->cache_bytes = machine->bytes_at_question = 0;
    store_close(&machine->store);
    return store_open(&machine->store) && machine_spell(machine, machine->characters, machine->character_count);
}

system_t *machine_system(machine_t *machine) { return &machine->system; }
const object_t *machine_object(const machine_t *machine, value_t value) { return object_in(machine->store.heap, value); }
size_t machine_bytes(const machine_t *machine) { return store_bytes(&machine->store); }
size_t machine_most_bytes(const machine_t *machine) { return machine->store.room / 16 * 15; }
size_t machine_bytes_to_come(const machine_t *machine) { return store_bytes_to_come(&machine->store, 8); }
bool machine_lacks_memory(const machine_t *machine) { return machine->lacks_memory; }
void machine_watch_moves(machine_t *machine, uint8_t *taken) { machine->moves_taken = taken; }

value_t machine_evaluate(machine_t *machine, uint32_t node, const value_t *source, const value_t *target) {
    context_t *c = own_context(machine);
    if (!c) return machine->lacks_memory = true, 0;
    if (source) load_source(c, source);
    if (target) load_target(c, target);
    const value_t value = value_or_nothing(node_at(c, node), c);
    if (!value) c->fault = c->failure, note_stoppage(c);
    return value;
}

const failure_t *machine_failure(machine_t *machine, bool of_objection) {
    context_t *c = own_context(machine);
    return !c ? NULL : of_objection ? &c->objection : &c->fault;
}

const value_t *machine_last_row(machine_t *machine) {
    context_t *c = own_context(machine);
    return c ? c->slots + 1 : NULL;
}

value_t machine_question(machine_t *machine) {
    while (machine->questions.count) {
        const value_t question = machine->questions.items[--machine->questions.count];
        const object_t *wanted = machine_object(machine, question & ~1u);
        if (!wanted->items[wanted->size]) return question;
    }
    return 0;
}

void machine_answer(machine_t *machine, value_t question, uint32_t answer) {
    object_t *known = object_in(machine->store.heap, question);
    known->items[known->size] = answer;
}

value_t machine_sample(machine_t *machine) { return machine->samples.count ? machine->samples.items[--machine->samples.count] : 0; }

typedef struct {
    int kind;
    const value_t *items;
    size_t size, notes;
    value_t value;
} making_t;

static void make_task(context_t *c, void *argument) {
    making_t *task = argument;
    const size_t start = c->stack.count;
    if (task->kind == KIND_SET || task->kind == KIND_FUNCTION) push_all(c, task->items, task->size);
    task->value = task->kind == KIND_SET        ? set_of_pushed(c, start)
                  : task->kind == KIND_FUNCTION ? function_of_pushed(c, start)
                                                : intern_with_notes(c, task->kind, task->items, task->size, task->notes);
}

value_t machine_make(machine_t *machine, int kind, const value_t *items, size_t size, size_t notes) {
    context_t *c = own_context(machine);
    making_t task = {kind, items, size, notes};
    if (!c) return machine->lacks_memory = true, 0;
    if (!attempt(c, make_task, &task)) note_stoppage(c);
    return task.value;
}

bool machine_fold(machine_t *machine, value_t *row) {
    context_t *c = own_context(machine);
    const bool is_done = c && (row[machine->system.width - 1] != MARK_PLAIN || attempt(c, fold_row, row));
    if (c && !is_done) c->fault = c->failure, note_stoppage(c);
    return is_done;
}
