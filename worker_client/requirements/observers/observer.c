/* The model seam for a model with an observer. It follows the model's own code, which rename.h has renamed. */

#include "hive_answers.h"
#include "observer.h"

#undef model_successors
#undef model_check
#undef model_terminated
#undef model_atom
#undef model_digest
#undef model_cut_bits

INLINE uint32_t stage_of(const observer_t *observer, const void *state) {
    const uint8_t *bytes = (const uint8_t *)state + observer->model_bytes;
    return bytes[0] | bytes[1] << 8 | bytes[2] << 16;
}

/* The model's code need not write a word that holds nothing of its own. */
INLINE void set_stage(const observer_t *observer, state_t *state, uint32_t stage) {
    size_t word = observer->model_bytes / 8, shift = observer->model_bytes % 8 * 8;
    state->w[word] = (state->w[word] & ((1ull << shift) - 1)) | (uint64_t)stage << shift;
    if (shift + 8 * OBSERVER_BYTES > 64) state->w[word + 1] = stage >> (64 - shift);
}

INLINE uint64_t question_key(uint32_t stage, uint32_t input) { return (uint64_t)stage << 32 | input; }

/* Gives false, and notes the question for Python, if it has no answer yet. */
INLINE bool look_up(observer_t *observer, uint32_t stage, uint32_t input, uint32_t *answer) {
    if (hive_answers_find(&observer->answers, question_key(stage, input), answer)) return true;
    uint32_t at = __atomic_fetch_add(&observer->question_count, 1, __ATOMIC_RELAXED);
    if (at < MOST_QUESTIONS) observer->questions[at] = (observer_question_t){stage, input};
    return false;
}

INLINE uint32_t read_atoms(const observer_t *observer, const stage_t *stage, const state_t *state, const sink_t *sink) {
    uint32_t read = sink->count ? 0 : READ_STUCK;
#ifdef MODEL_ATOMS
    for (uint32_t i = 0; i < stage->atom_count; i++) {
        uint32_t value = own_atom(observer->model, state, stage->atoms[i]);
        read |= (value > ATOM_TRUE ? READ_FAILED : value == ATOM_TRUE ? READ_TRUE : 0) << 2 * i;
    }
#endif
    return read;
}

INLINE bool test_moves(observer_t *observer, uint32_t stage, const sink_t *sink, uint32_t *witnessed) {
    bool is_known = true;
    *witnessed = 0;
    for (size_t i = 0; i < sink->count; i++) {
        uint32_t tests = 0;
        is_known &= look_up(observer, stage, OF_ONE_MOVE | sink->moves[i], &tests);
        *witnessed |= tests;
    }
    return is_known;
}

/* Gives a successor the first stage of a list, and adds a copy of it for each other one. */
static bool branch_out(const observer_t *observer, sink_t *sink, size_t successor, const uint32_t *list) {
    if (!sink_reserve(sink, list[0] - 1)) return false;
    set_stage(observer, &sink->states[successor], list[1]);
    for (uint32_t i = 2; i <= list[0]; i++) {
        sink->states[sink->count] = sink->states[successor];
        sink->moves[sink->count] = sink->moves[successor];
        set_stage(observer, &sink->states[sink->count++], list[i]);
    }
    return true;
}

#define MODEL_OBSERVED
INLINE int model_successors(void *tables, const state_t *state, sink_t *sink) {
    observer_t *observer = tables;
    int status = own_successors(observer->model, state, sink);
    if (UNLIKELY(status != MODEL_OK)) {
        if (status == MODEL_MISSING) __atomic_store_n(&observer->model_lacks, true, __ATOMIC_RELAXED);
        return status;
    }
    uint32_t stage = stage_of(observer, state);
    if (UNLIKELY(sink->fault) && !(sink->fault & FAULT_PASSED) && stage != IDLE_STAGE) {
        if (!look_up(observer, stage, TRANSITION_FAILS, &stage)) return MODEL_MISSING;
    }
    while (observer->stages[stage].kind != STAGE_FOLLOWS) {
        uint32_t input;
        if (observer->stages[stage].kind == STAGE_READS_ATOMS)
            input = read_atoms(observer, &observer->stages[stage], state, sink);
        else if (!test_moves(observer, stage, sink, &input))
            return MODEL_MISSING;
        if (!look_up(observer, stage, input, &stage)) return MODEL_MISSING;
    }
    sink->objection = observer->stages[stage].objection;
    uint32_t unused;
    if (UNLIKELY(sink->fault) && stage != IDLE_STAGE && !look_up(observer, stage, OF_A_FAULT | sink->fault, &unused))
        return MODEL_MISSING;
    for (size_t i = 0, count = sink->count; i < count; i++) {
        uint32_t next = IDLE_STAGE;
        if (stage != IDLE_STAGE && !look_up(observer, stage, sink->moves[i], &next))
            status = MODEL_MISSING;
        else if (!(next & SEVERAL_STAGES))
            set_stage(observer, &sink->states[i], next);
        else if (!branch_out(observer, sink, i, observer->branches + (next ^ SEVERAL_STAGES)))
            return MODEL_NO_MEMORY;
    }
    return status;
}

INLINE uint32_t model_check(void *tables, const state_t *state) {
    return own_check(((observer_t *)tables)->model, state);
}

INLINE bool model_terminated(void *tables, const state_t *state) {
    return own_terminated(((observer_t *)tables)->model, state);
}

#ifdef MODEL_ATOMS
INLINE uint32_t model_atom(void *tables, const state_t *state, uint32_t atom) {
    return own_atom(((observer_t *)tables)->model, state, atom);
}
#endif

#ifndef MODEL_DIGEST
#define MODEL_DIGEST
#define own_digest(tables, state, mask, digest) digest_of_bits(state, mask, digest)
#endif

INLINE void model_digest(void *tables, const state_t *state, const state_t *mask, uint64_t digest[2]) {
    const observer_t *observer = tables;
    state_t own_mask = *mask;
    set_stage(observer, &own_mask, 0);
    own_digest(observer->model, state, &own_mask, digest);
    if (stage_of(observer, mask)) {
        const uint64_t *identity = observer->stages[stage_of(observer, state)].digest;
        digest[0] = hash_mix(digest[0] ^ identity[0]);
        digest[1] = hash_mix(digest[1] + identity[1]);
    }
}

#ifdef MODEL_CUT_BITS
INLINE uint64_t model_cut_bits(void *tables, const state_t *state, const state_t *mask) {
    const observer_t *observer = tables;
    if (!stage_of(observer, mask)) return own_cut_bits(observer->model, state, mask);
    uint64_t digest[2];
    model_digest(tables, state, mask, digest);
    return digest[0];
}
#endif

bool observer_answer(observer_t *observer, uint32_t stage, uint32_t input, uint32_t answer) {
    return hive_answers_add(&observer->answers, question_key(stage, input), answer);
}

void observer_close(observer_t *observer) { hive_answers_free(&observer->answers); }

size_t observer_split(const observer_t *observer, const char *states, size_t count, char *own, uint32_t *places,
                      uint32_t *distinct, uint32_t *place_of) {
    size_t width = observer->model_bytes, distinct_count = 0;
    for (size_t i = 0; i < count; i++, states += width + OBSERVER_BYTES) {
        uint32_t stage = stage_of(observer, states);
        if (!place_of[stage]) {
            distinct[distinct_count++] = stage;
            place_of[stage] = distinct_count;
        }
        places[i] = place_of[stage] - 1;
        memcpy(own + i * width, states, width);
    }
    return distinct_count;
}

bool observer_join(const observer_t *observer, const char *own, const uint32_t *places, size_t count,
                   const uint32_t *distinct, size_t distinct_count, char *states) {
    size_t width = observer->model_bytes;
    for (size_t i = 0; i < count; i++, states += width + OBSERVER_BYTES) {
        if (places[i] >= distinct_count) return false;
        memcpy(states, own + i * width, width);
        memcpy(states + width, &distinct[places[i]], OBSERVER_BYTES);
    }
    return true;
}
