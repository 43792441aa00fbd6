/* A breadth-first search that keeps its transitions: eight bytes for each, and four for each state. */

#include "transitions.h"

typedef struct {
    transitions_t shared; /* first, so that Python's pointer is a pointer to this */
    span_t first, targets, moves;
    size_t numbered; /* the targets of later transitions still wait in the batch */
} recorder_t;

transitions_t *hive_transitions_new(void) { return calloc(1, sizeof(recorder_t)); }

void hive_transitions_free(engine_t *engine, transitions_t *transitions) {
    recorder_t *recorder = (recorder_t *)transitions;
    span_free(engine, &recorder->first);
    span_free(engine, &recorder->targets);
    span_free(engine, &recorder->moves);
    free(recorder);
}

static bool recorder_grow(engine_t *engine, recorder_t *recorder, size_t states, size_t count) {
    bool fits = span_grow(engine, &recorder->first, (states + 1) * sizeof(uint32_t)) &&
                span_grow(engine, &recorder->targets, count * sizeof(uint32_t)) &&
                span_grow(engine, &recorder->moves, count * sizeof(uint32_t));
    recorder->shared.first = (uint32_t *)recorder->first.data;
    recorder->shared.targets = (uint32_t *)recorder->targets.data;
    recorder->shared.moves = (uint32_t *)recorder->moves.data;
    if (recorder->shared.first) recorder->shared.first[0] = 0;
    return fits;
}

/* Makes room for so many states and transitions in all. */
INLINE bool recorder_reserve(engine_t *engine, recorder_t *recorder, size_t states, size_t count) {
    if (UNLIKELY(count > UINT32_MAX)) return false;
    size_t bytes = count * sizeof(uint32_t);
    bool has_room = (states + 1) * sizeof(uint32_t) <= recorder->first.size && bytes <= recorder->targets.size &&
                    bytes <= recorder->moves.size;
    return has_room || recorder_grow(engine, recorder, states, count);
}

/* Call this whenever the batch has been flushed. */
static void recorder_take_targets(recorder_t *recorder, const batch_t *batch) {
    for (size_t i = 0; recorder->numbered < recorder->shared.count; i++)
        recorder->shared.targets[recorder->numbered++] = batch->numbers[i];
}

static void recorder_flush(set_t *set, recorder_t *recorder, batch_t *batch) {
    batch_flush(set, NULL, batch);
    recorder_take_targets(recorder, batch);
}

INLINE int recorder_step(core_t *core, set_t *set, recorder_t *recorder, batch_t *batch) {
    engine_t *engine = &core->shared;
    transitions_t *transitions = &recorder->shared;
    keyed_t source;
    set_load(set, set->cursor, &source);
    int status = expand(core, &source.state);
    if (UNLIKELY(status != DONE)) return status;
    size_t count = core->sink.count;
    if (!recorder_reserve(engine, recorder, set->cursor + 1, transitions->count + count)) return FULL;
    if (!set_reserve(engine, set, batch->count, count)) return FULL;

    for (size_t i = 0; i < count; i++) {
        transitions->moves[transitions->count++] = core->sink.moves[i];
        batch_add(set, NULL, batch, &core->sink.states[i], &source);
        if (!batch->count) recorder_take_targets(recorder, batch);
    }
    transitions->first[++set->cursor] = transitions->count;
    engine->finding = judge(core, &source.state);
    return engine->finding ? FOUND : DONE;
}

int hive_transitions_layer(engine_t *engine, set_t *set, transitions_t *transitions, size_t most, bool one_level) {
    recorder_t *recorder = (recorder_t *)transitions;
    batch_t batch;
    batch.count = batch.queue.count = 0;
    int status = DONE;
    for (size_t stop = set->cursor + most; status == DONE;) {
        if (set->cursor == set->level_end) {
            recorder_flush(set, recorder, &batch);
            if (one_level || set->cursor == set->keys.count) return DONE;
            if (!level_begin(engine, set)) return FULL;
        }
        status = set->cursor == stop ? PAUSED : recorder_step(CORE(engine), set, recorder, &batch);
    }
    recorder_flush(set, recorder, &batch);
    return status;
}

void hive_transitions_mark_moves(const transitions_t *transitions, size_t start, size_t end, bool *is_taken) {
    for (size_t i = start; i < end; i++) is_taken[transitions->moves[i]] = true;
}
