/* The searches of a swarm: depth-first, each with a seeded order of successors, over an exact set or a bit array.
 *
 * Each has an engine of its own, with an equal share of the memory. So the team's threads advance them side by side,
 * in rounds, and write to nothing in common but the sketch and the listing.
 *
 * With an order that is drawn anew in each state, a search is a random walk that never comes back to a state. Such walks
 * keep all components at about the same pace, and many bugs need one to be far ahead. So most searches of a hunt try
 * first the successor that they prefer: by its place in the model's order, or by a rank that they give to each move.
 */

#define BITSTATE_HASHES 3

/* The frames that are `entered` form the path from the initial state. The others wait their turn. */
typedef struct {
    bool entered;
    char state[];
} frame_t;

enum { NO_TASTE, TASTE_BY_PLACE, TASTE_BY_MOVE };

#define FRAME_BYTES (sizeof(frame_t) + STATE_BYTES)

typedef struct {
    main_core_t own APART;
    set_t *set; /* null in a bitstate search */
    span_t bits, stack;
    size_t depth, steps; /* the frames, and those of them that are entered */
    uint64_t number, seed, random;
    int taste;
    uint64_t preference, patience; /* the preference is drawn anew in one state out of `patience` + 1, a power of two */
    int status; /* of its last round */
} descent_t;

struct swarm {
    engine_t *engine;
    size_t count, most;
    size_t most_bytes, most_steps; /* 0 unless it is a hunt */
    descent_t descents[];
};

INLINE engine_t *descent_engine(descent_t *descent) { return &descent->own.core.shared; }

INLINE frame_t *frame_at(const descent_t *descent, size_t depth) {
    return (frame_t *)(descent->stack.data + depth * FRAME_BYTES);
}

INLINE void frame_fill(frame_t *frame, const void *state) {
    frame->entered = false;
    memcpy(frame->state, state, STATE_BYTES);
}

static bool descent_has_seen(descent_t *descent, const state_t *state, bool mark) {
    if (descent->set) {
        size_t before = descent->set->keys.count;
        return (size_t)set_lookup(descent->set, state, mark) < before;
    }
    uint64_t hash = item_hash(state->w, STATE_BYTES) ^ descent->seed;
    bool seen = true;
    for (int i = 0; i < BITSTATE_HASHES; i++) {
        hash = hash_mix(hash + 1);
        uint8_t *byte = descent->bits.data + ((hash >> 3) & (descent->bits.size - 1)), bit = 1 << (hash & 7);
        seen &= !!(*byte & bit);
        if (mark) *byte |= bit;
    }
    return seen;
}

INLINE uint64_t descent_draw(descent_t *descent) { return hash_mix(descent->random += 0x9e3779b97f4a7c15ull); }

/* The lowest is preferred. */
INLINE uint64_t descent_rank(const descent_t *descent, const sink_t *sink, size_t successor) {
    if (descent->taste == TASTE_BY_MOVE) return hash_mix(descent->preference + sink->moves[successor]);
    size_t wanted = (descent->preference >> 32) * sink->count >> 32;
    return successor < wanted ? wanted - successor : successor - wanted;
}

static void descent_push(descent_t *descent, const sink_t *sink) {
    size_t pushed = 0, best = 0;
    for (size_t i = 0; i < sink->count; i++) {
        if (descent_has_seen(descent, &sink->states[i], false)) continue;
        size_t place = descent_draw(descent) % (pushed + 1);
        /* The frame on top is tried first, so the best so far stays there. */
        if (descent->taste && (!pushed || descent_rank(descent, sink, i) < descent_rank(descent, sink, best)))
            place = pushed, best = i;
        else if (descent->taste)
            place = pushed - 1;
        frame_t *frame = frame_at(descent, descent->depth + place);
        if (place != pushed) frame_fill(frame_at(descent, descent->depth + pushed), frame->state);
        frame_fill(frame, &sink->states[i]);
        pushed++;
    }
    descent->depth += pushed;
    if (descent->patience && !(descent_draw(descent) & descent->patience)) descent->preference = descent_draw(descent);
}

static int descend(const swarm_t *swarm, descent_t *descent) {
    engine_t *own = descent_engine(descent);
    core_t *core = CORE(own);
    set_t *set = descent->set;
    for (size_t most = swarm->most; descent->depth;) {
        const frame_t *top = frame_at(descent, descent->depth - 1);
        state_t state;
        state_import(&state, top->state);
        if (top->entered || descent_has_seen(descent, &state, false)) {
            descent->steps -= top->entered;
            descent->depth--;
            continue;
        }
        if (!most--) return PAUSED;
        int status = expand(core, &state);
        if (status != DONE) return status;
        bool room = span_grow(own, &descent->stack, (descent->depth + core->sink.count) * FRAME_BYTES);
        /* A bitstate search proves nothing anyway, so it turns back where its stack ends. */
        if (set && !(room && (set_has_room(set, 0, 1) || set_reserve(own, set, 1)))) return FULL;
        frame_at(descent, descent->depth - 1)->entered = true;
        descent_has_seen(descent, &state, true);
        descent->steps++;
#if IS_COMPLETE
        if (!swarm->most_steps) sketch_add(swarm->engine, part_digest(core, &state, &core->everything));
#endif
        if (room && (!swarm->most_steps || descent->steps <= swarm->most_steps)) descent_push(descent, &core->sink);
        if ((own->finding = judge(core, &state)) || own->has_listed) return FOUND;
    }
    return DONE;
}

static void descend_in_turn(void *context, size_t seat) {
    swarm_t *swarm = context;
    for (size_t index; (index = team_take(TEAM(swarm->engine), 1)) < swarm->count;)
        swarm->descents[index].status = descend(swarm, &swarm->descents[index]);
}

/* The visited sets stay the caller's, and so does what the engine has counted for them. */
void hive_swarm_free(engine_t *engine, swarm_t *swarm) {
    for (descent_t *descent = swarm->descents; descent < swarm->descents + swarm->count; descent++) {
        span_free(engine, &descent->bits);
        span_free(engine, &descent->stack);
        hive_close(descent_engine(descent));
    }
    free(swarm);
}

SELDOM bool descent_begin(engine_t *engine, descent_t *descent, size_t bit_bytes, const char *initial) {
    engine_t *own = hive_open(&descent->own, CORE(engine)->tables);
    if (!hive_team_resize(own, 1, 0) || (bit_bytes && !span_renew(engine, &descent->bits, bit_bytes)) ||
        !span_grow(engine, &descent->stack, FRAME_BYTES))
        return false;
    own->used = descent->bits.size + descent->stack.size;
    frame_fill(frame_at(descent, 0), initial);
    descent->depth = 1;
    return true;
}

swarm_t *hive_swarm_new(engine_t *engine, set_t **visited, size_t count, size_t bit_bytes, const char *initial,
                        uint64_t seed) {
    size_t size = sizeof(swarm_t) + count * sizeof(descent_t);
    swarm_t *swarm = aligned_alloc(_Alignof(swarm_t), size);
    if (!swarm) return NULL;
    memset(swarm, 0, size);
    swarm->engine = engine;
    swarm->count = count;
    for (size_t i = 0; i < count; i++) {
        descent_t *descent = &swarm->descents[i];
        descent->number = seed + i;
        descent->seed = descent->random = hash_mix(seed + i + 1);
        descent->set = bit_bytes ? NULL : visited[i];
        if (!descent_begin(engine, descent, bit_bytes, initial)) return hive_swarm_free(engine, swarm), NULL;
    }
    return swarm;
}

/* Of every four searches, one goes by place, one is a random walk, one goes by move, and one changes its mind. */
void hive_swarm_hunt(swarm_t *swarm, size_t most_bytes, size_t most_steps) {
    swarm->most_bytes = most_bytes;
    swarm->most_steps = most_steps;
    for (descent_t *descent = swarm->descents; descent < swarm->descents + swarm->count; descent++) {
        const uint64_t kind = descent->number % 4, round = descent->number / 4;
        const uint64_t first_last_or_any[] = {0, UINT64_MAX, descent_draw(descent)};
        descent->taste = kind == 1 ? NO_TASTE : kind == 0 || (kind == 3 && round % 2) ? TASTE_BY_PLACE : TASTE_BY_MOVE;
        descent->preference = first_last_or_any[kind == 0 ? round % 3 : 2];
        descent->patience = kind == 3 ? ((uint64_t)8 << descent_draw(descent) % 8) - 1 : 0;
    }
}

/* During a round, each search counts its own memory, and the engine only what is none of theirs. */
SELDOM void swarm_begin_round(engine_t *engine, swarm_t *swarm) {
    for (size_t i = 0; i < swarm->count; i++) engine->used -= descent_engine(&swarm->descents[i])->used;
    for (size_t i = 0; i < swarm->count; i++) {
        engine_t *own = descent_engine(&swarm->descents[i]);
        own->limit = (engine->limit - smaller(engine->limit, engine->used)) / swarm->count;
        if (swarm->most_bytes) own->limit = swarm->most_bytes;
        own->expansions = 0;
        core_watch_as(CORE(own), engine);
    }
}

SELDOM int swarm_end_round(engine_t *engine, swarm_t *swarm) {
    bool any[EXITS_DUE] = {false};
    for (size_t i = swarm->count; i--;) {
        const engine_t *own = descent_engine(&swarm->descents[i]);
        engine->used += own->used;
        engine->expansions += own->expansions;
        engine->searched += own->expansions;
        engine->met_termination |= own->met_termination;
        engine->met_fault |= own->met_fault;
        any[swarm->descents[i].status] = true;
    }
    if (any[FOUND]) return FOUND;
    if (any[DONE] && swarm->descents->set) return DONE;
    return any[MISSING] ? MISSING : any[PAUSED] ? PAUSED : any[FULL] ? FULL : DONE;
}

int hive_swarm(engine_t *engine, swarm_t *swarm, size_t most) {
    team_t *team = TEAM(engine);
    swarm->most = most;
    swarm_begin_round(engine, swarm);
    team_run(team, smaller(team->threads.helpers, swarm->count - 1), 0, descend_in_turn, swarm);
    return swarm_end_round(engine, swarm);
}

const engine_t *hive_swarm_counts(const swarm_t *swarm, size_t index) { return &swarm->descents[index].own.core.shared; }

size_t hive_swarm_foremost(const swarm_t *swarm) {
    size_t foremost = 0;
    for (size_t i = 1; i < swarm->count; i++)
        if (hive_swarm_counts(swarm, i)->searched > hive_swarm_counts(swarm, foremost)->searched) foremost = i;
    return foremost;
}

size_t hive_swarm_path(const swarm_t *swarm, size_t index, char *states) {
    const descent_t *descent = &swarm->descents[index];
    size_t length = 0;
    for (size_t i = 0; descent->status == FOUND && i < descent->depth; i++) {
        const frame_t *frame = frame_at(descent, i);
        if (frame->entered && states) memcpy(states + length * STATE_BYTES, frame->state, STATE_BYTES);
        length += frame->entered;
    }
    return length;
}
