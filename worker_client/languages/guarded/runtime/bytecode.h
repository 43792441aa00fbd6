/* An interpreter that gives `steps.h` what the generated code would, from the words of `bytecode/linker.py`.
 * Each function follows its namesake in `generation/c_processes.py`.
 */

#define MOST_FIELDS 256
#define MOST_OPTIONS 1024
#define MOST_MOVERS 1024
#define CELL_WORDS 4
#define INLINES_BUFFERS 0
#define STEPS_FORK 1
#define NEEDS_SUPPLIES 1
#define REDUCES 1
#define HAS_PICKS 1
#define HAS_LOOKAHEAD 1
#define IS_REORDERED 1
#define MOST_SUCCESSORS ((size_t)program.most_successors)
#define READS_TIMEOUT program.reads_timeout
#define MOVERS ((uint32_t)program.mover_count)
#define KEEPS_RUNS program.keeps_runs

#include "runtime.h"
#include "buffers.h"
#include "standings.h"
#include "bytecode_values.h"

static struct {
    int32_t processes, is_urgent, at_rest, most_successors, reads_timeout, checks, atoms;
    int32_t mover_count, keeps_runs, movers, cell_sets, standings, key_parts, picks, tests;
} program;

#define movers ((const mover_t *)(code + program.movers))
#define cell_sets ((const cells_t *)(code + program.cell_sets))
#define standings ((const standing_t *)(code + program.standings))
#define key_parts ((const key_part_t *)(code + program.key_parts))

/* `starts` lists a start_t for each stored state, and `onward` the options of every state, or 0. */
typedef struct {
    int32_t position, bits, starts, onward;
} process_t;

typedef struct {
    int32_t options, is_committed, is_end;
} start_t;

enum { GOES_ON = 1, IS_DIRECT = 2, IS_EVENT = 4, IS_INNER = 8 };

/* A transition. `rivals` lists the places of those that it yields to. Only a sender has `receivers`. */
typedef struct {
    int32_t guard, statements, move, flags, target, rivals, message, receivers;
} option_t;

typedef struct {
    int32_t value, type_low, type_mask;
} sent_t;

typedef struct {
    int32_t process, position, bits, state, is_committed, options;
} receiver_t;

typedef struct {
    int32_t first, second;
} two_t;

typedef struct {
    int32_t is_pick, number, of_later;
} need_t;

/* The steps from one state, as far as they have been taken. */
typedef struct {
    const state_t *s;
    state_t *out;
    sink_t *sink;
    step_t *step;
    size_t n;
    bool urgent;
} steps_t;

int hive_load(const char *data, size_t size) {
    static size_t loaded;
    if (code) return size == loaded && !memcmp(code, data, size);
    int32_t *words = malloc(size);
    if (!words) return -1;
    code = memcpy(words, data, loaded = size);
    memcpy(&program, code + code[0], sizeof program);
    return 1;
}

INLINE uint32_t held_by(uint32_t process) { return (process + 1) << HOLDER_SHIFT; }

INLINE const start_t *start_of(const process_t *process, const state_t *s) {
    return &ROWS(start_t, process->starts)[GET(s, process->position, process->bits, 0)];
}

static uint32_t onward(context_t *context, uint32_t process, state_t *t, sink_t *sink, int32_t at, uint32_t move) {
    const int32_t *options = ROWS(int32_t, ROWS(process_t, program.processes)[process].onward);
    lap_t lap;
    for (uint64_t turns = 1;; turns++) {
        const option_t *taken = NULL;
        EACH_ROW(option_t, option, options[at])
            if (!taken && (!option->guard || value_of(context, t, option->guard))) taken = option;
        if (!taken || context->fault) return move;
        if (taken->flags & IS_EVENT) move = joined(context->step, move, taken->move);
        run_statements(context, t, sink, taken->statements);
        if (!(taken->flags & GOES_ON) || context->fault) return move;
        if (!(taken->flags & IS_DIRECT)) return move + held_by(process);
        at = taken->target;
        if (turns >= TURNS_UNWATCHED && goes_round(&lap, t, at, turns)) {
            *t = *context->step->source;
            return endless(context->step, move);
        }
    }
}

/* Takes a transition on the state at `out[n]`, and what follows it with no choice. */
static void go_on(steps_t *steps, context_t *context, uint32_t process, const option_t *option, uint32_t move) {
    state_t *t = steps->out + steps->n;
    step_t *step = steps->step;
    if (option->flags & IS_INNER) move = option->flags & IS_EVENT ? joined(step, step->move, move) : move_or(step, move);
    run_statements(context, t, steps->sink, option->statements);
    if (option->flags & GOES_ON && !context->fault) {
        uint32_t longer = option->flags & IS_DIRECT ? onward(context, process, t, steps->sink, option->target, move & MOVE_MASK)
                                                    : move + held_by(process);
        if (!option->receivers) move = longer;
    }
    steps->n = emit(steps->sink, steps->n, move, context->fault);
}

static void try_options(steps_t *steps, uint32_t process, int32_t options, const int32_t *message);

static void offer(steps_t *steps, context_t *context, uint32_t process, const option_t *option) {
    int32_t message[MOST_FIELDS], count = 0;
    EACH_ROW(sent_t, sent, option->message)
        message[count++] = wrapped(value_of(context, steps->s, sent->value), sent->type_low, sent->type_mask);
    const uint32_t failed = context->fault;
    const size_t first = steps->n;
    EACH_ROW(receiver_t, receiver, option->receivers)
        if ((uint32_t)receiver->process != process && (!steps->urgent || receiver->is_committed) &&
            GET(steps->s, receiver->position, receiver->bits, 0) == receiver->state)
            try_options(steps, receiver->process, receiver->options, message);
    const size_t end = steps->n;
    steps->n = first;
    for (size_t i = first; i < end; i++) {
        if (i != steps->n) steps->out[steps->n] = steps->out[i];
        context->fault = failed;
        go_on(steps, context, process, option, option->move + steps->sink->moves[i]);
    }
}

/* With a message, the options are those of a receiver. */
static void try_options(steps_t *steps, uint32_t process, int32_t options, const int32_t *message) {
    sink_t *sink = steps->sink;
    bool taken[MOST_OPTIONS], *is_taken = taken;
    EACH_ROW(option_t, option, options) {
        bool yields = *is_taken++ = false;
        EACH_ROW(int32_t, rival, option->rivals) yields |= taken[*rival];
        if (yields) continue;
        context_t context = {steps->step, message, steps->step->timeout};
        const size_t before = steps->n;
        const uint32_t earlier = sink->fault;
        sink->fault = 0;
        if (option->guard && !passes(sink, value_of(&context, steps->s, option->guard), &context.fault)) {
        } else if (option->receivers) {
            offer(steps, &context, process, option);
        } else if (steps->out[before] = *steps->s, message) {
            run_statements(&context, steps->out + before, sink, option->statements);
            steps->n = emit(sink, before, option->move + (option->flags & GOES_ON ? held_by(process) : 0), context.fault);
        } else {
            go_on(steps, &context, process, option, option->move);
        }
        is_taken[-1] = steps->n != before || sink->fault;
        restore_fault(sink, earlier);
    }
}

static void start(steps_t *steps, uint32_t process) {
    const start_t *own = start_of(&ROWS(process_t, program.processes)[process], steps->s);
    if (!steps->urgent || own->is_committed) try_options(steps, process, own->options, NULL);
}

INLINE int32_t plain_value(const state_t *s, int32_t at) { return value_of(&(context_t){0}, s, at); }

INLINE bool is_urgent(const state_t *s) { return plain_value(s, program.is_urgent); }

static size_t start_steps(const state_t *s, state_t *out, sink_t *sink, size_t n, step_t *step) {
    steps_t steps = {s, out, sink, step, n, is_urgent(s)};
    for (int32_t process = 0; process < code[program.processes]; process++) start(&steps, process);
    return steps.n;
}

static size_t steps_of(uint32_t process, const state_t *s, state_t *out, sink_t *sink, size_t n, step_t *step) {
    steps_t steps = {s, out, sink, step, n, false};
    start(&steps, process);
    return steps.n;
}

static bool has_step(const state_t *s, state_t *out, sink_t *sink, size_t n, step_t *step) {
    return start_steps(s, out, sink, n, step) || sink->fault;
}

#include "stuck.h"
#include "precedence.h"

static int32_t picked(const state_t *s, uint32_t pick) {
    const two_t *row = &ROWS(two_t, program.picks)[pick];
    uint32_t value = plain_value(s, row->first);
    return value < (uint32_t)code[row->second] ? ROWS(int32_t, row->second)[value] : -1;
}

static bool passes_test(const state_t *s, uint32_t test, const cells_t *others, const cells_t *later) {
    EACH_ROW(two_t, clause, ROWS(int32_t, program.tests)[test - GOES_IF_FREE]) {
        if (clause->first && plain_value(s, clause->first)) continue;
        EACH_ROW(need_t, need, clause->second) {
            const cells_t *taken = need->of_later ? later : others;
            if (!(need->is_pick ? is_free(taken, s, need->number) : are_free(taken, need->number))) return false;
        }
    }
    return true;
}

#undef movers
#undef cell_sets
#undef standings
#undef key_parts

INLINE bool model_terminated(void *tables, const state_t *s) {
    EACH_ROW(process_t, process, program.processes)
        if (!start_of(process, s)->is_end) return false;
    context_t context = {0};
    return value_of(&context, s, program.at_rest) && !context.fault;
}

static uint32_t check_state(const state_t *s, sink_t *sink) {
    EACH_ROW(two_t, check, program.checks) {
        context_t context = {0};
        if (value_of(&context, s, check->first) && !context.fault) continue;
        const uint32_t fault = context.fault ? context.fault : (uint32_t)check->second;
        if (!sink) return fault;
        sink_list_fault(sink, fault);
    }
    return 0;
}

#define MODEL_ATOMS
INLINE uint32_t model_atom(void *tables, const state_t *s, uint32_t atom) {
    context_t context = {&(step_t){s, tables, NO_MOVE}};
    bool holds = value_of(&context, s, ROWS(int32_t, program.atoms)[atom]);
    return context.fault ? ATOM_TRUE + context.fault : holds;
}

#include "steps.h"
