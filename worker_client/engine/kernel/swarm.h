/* One search of a swarm: depth-first, with a seeded order of successors, over an exact set or a bit array. */

#define BITSTATE_HASHES 3

/* The frames that are `entered` form the path from the initial state. The others wait their turn. */
typedef struct {
    bool entered;
    char state[];
} frame_t;

#define FRAME_BYTES (sizeof(frame_t) + STATE_BYTES)

struct swarm {
    set_t *set; /* null in a bitstate search */
    span_t bits, stack;
    size_t depth;
    uint64_t seed, random;
};

INLINE frame_t *frame_at(const swarm_t *swarm, size_t depth) {
    return (frame_t *)(swarm->stack.data + depth * FRAME_BYTES);
}

INLINE void frame_fill(frame_t *frame, const void *state) {
    frame->entered = false;
    memcpy(frame->state, state, STATE_BYTES);
}

static bool swarm_seen(swarm_t *swarm, const state_t *state, bool mark) {
    if (swarm->set) {
        size_t before = swarm->set->keys.count;
        return (size_t)set_lookup(swarm->set, state, mark) < before;
    }
    uint64_t hash = item_hash(state->w, STATE_BYTES) ^ swarm->seed;
    bool seen = true;
    for (int i = 0; i < BITSTATE_HASHES; i++) {
        hash = hash_mix(hash + 1);
        uint8_t *byte = swarm->bits.data + ((hash >> 3) & (swarm->bits.size - 1)), bit = 1 << (hash & 7);
        seen &= !!(*byte & bit);
        if (mark) *byte |= bit;
    }
    return seen;
}

void hive_swarm_free(engine_t *engine, swarm_t *swarm) {
    span_free(engine, &swarm->bits);
    span_free(engine, &swarm->stack);
    free(swarm);
}

/* The search fills `visited`, or else an array of `bit_bytes`, a power of two. Null where memory is short. */
swarm_t *hive_swarm_new(engine_t *engine, set_t *visited, size_t bit_bytes, const char *initial, uint64_t seed) {
    swarm_t *swarm = calloc(1, sizeof *swarm);
    if (!swarm) return NULL;
    swarm->seed = swarm->random = hash_mix(seed + 1);
    swarm->set = bit_bytes ? NULL : visited;
    bool ready = !bit_bytes || span_renew(engine, &swarm->bits, bit_bytes);
    if (!ready || !span_grow(engine, &swarm->stack, FRAME_BYTES)) return hive_swarm_free(engine, swarm), NULL;
    frame_fill(frame_at(swarm, 0), initial);
    swarm->depth = 1;
    return swarm;
}

static void swarm_push(swarm_t *swarm, const sink_t *sink) {
    size_t pushed = 0;
    for (size_t i = 0; i < sink->count; i++) {
        if (swarm_seen(swarm, &sink->states[i], false)) continue;
        size_t place = hash_mix(swarm->random += 0x9e3779b97f4a7c15ull) % (pushed + 1);
        frame_t *frame = frame_at(swarm, swarm->depth + place);
        if (place != pushed) frame_fill(frame_at(swarm, swarm->depth + pushed), frame->state);
        frame_fill(frame, &sink->states[i]);
        pushed++;
    }
    swarm->depth += pushed;
}

int hive_swarm(engine_t *engine, swarm_t *swarm, size_t most) {
    core_t *core = CORE(engine);
    while (swarm->depth) {
        const frame_t *top = frame_at(swarm, swarm->depth - 1);
        state_t state;
        state_import(&state, top->state);
        if (top->entered || swarm_seen(swarm, &state, false)) {
            swarm->depth--;
            continue;
        }
        if (!most--) return PAUSED;
        int status = expand(core, &state);
        if (status != DONE) return status;
        bool room = span_grow(engine, &swarm->stack, (swarm->depth + core->sink.count) * FRAME_BYTES);
        /* A bitstate search proves nothing anyway, so it turns back where its stack ends. */
        if (swarm->set && !(room && (set_has_room(swarm->set, 0, 1) || set_reserve(engine, swarm->set, 1)))) return FULL;
        frame_at(swarm, swarm->depth - 1)->entered = true;
        swarm_seen(swarm, &state, true);
        sketch_add(engine, part_digest(core, &state, &core->everything));
        if (room) swarm_push(swarm, &core->sink);
        if ((engine->finding = judge(core, &state))) return FOUND;
    }
    return DONE;
}

/* The length of the path to the state entered last, which goes to `states` unless that is null. */
size_t hive_swarm_path(const swarm_t *swarm, char *states) {
    size_t length = 0;
    for (size_t i = 0; i < swarm->depth; i++) {
        const frame_t *frame = frame_at(swarm, i);
        if (frame->entered && states) memcpy(states + length * STATE_BYTES, frame->state, STATE_BYTES);
        length += frame->entered;
    }
    return length;
}
