/* The layer: from the unexpanded states of a set, follow every transition that the cut lets stay.
 *
 * This is the one breadth-first loop. Where few states are pending, the calling thread runs it alone and in order, with
 * no barrier between levels. Else the team shares out a *stretch* of them, in rounds. A round ends with the stretch, or
 * when room runs low, the model lacks too many entries, or a state violates something. The set remembers which states of
 * an unfinished stretch are expanded, so a later call goes on exactly there.
 */

#define STRETCH_PER_THREAD ((size_t)1 << 16)
/* A thread passes over so many states that lack entries, so that Python gets their questions together. */
#define MOST_PASSED_OVER 64
/* A thread's exits are drained before they take much more than this for each state of the team's grain, and all
 * threads' before a share of the budget. */
#define EXIT_BYTES_PER_GRAIN ((size_t)12 << 10)
#define EXIT_SHARE 32

/* Beside the statuses of api.h: there is no room for the successors of the state at hand. */
enum { LAYER_CROWDED = -1 };

INLINE bool layer_has_room(const team_t *team, const member_t *member, const batch_t *batch, size_t number, size_t count) {
    const set_t *set = team->set;
    if (IS_COMPLETE && team->cut && !exits_have_room(&member->exits, team->cut, count)) return false;
    if (SHARES_GRAPHS && UNLIKELY(set->keeps_graph) && batch->chunks) {
        const staged_t *staged = staged_of(team, member);
        if (staged->count + count > staged->room) return false;
    }
    if (batch->chunks) return count <= team->fanout;
    return set_has_room(set, batch->count, count) && (!set->keeps_graph || graph_has_room(&set->graph, number + 1, count));
}

/* Expands and counts a state whole, or else not at all. */
INLINE int layer_step(team_t *team, member_t *member, batch_t *batch, size_t number) {
    set_t *set = team->set;
    core_t *core = &member->core;
    const cut_t *cut = IS_COMPLETE ? team->cut : NULL;
    keyed_t source;
    set_load(set, number, &source);
    int status = expand(core, &source.state);
    if (UNLIKELY(status != DONE)) return status;
    const state_t *targets = core->sink.states;
    size_t count = core->sink.count;
    if (UNLIKELY(!layer_has_room(team, member, batch, number, count))) return member->fanout = count, LAYER_CROWDED;

    for (size_t i = 0; i < count; i++)
        if (!cut || !exits_take(&member->exits, core, cut, &source.state, &targets[i], core->sink.moves[i]))
            batch_add(set, batch, &targets[i], &source);
    if (batch->chunks) set->stretch.is_expanded[number - set->stretch.first] = true;
    if (UNLIKELY(set->keeps_graph)) {
        if (SHARES_GRAPHS && batch->chunks)
            graph_stage(&set->graph, staged_of(team, member), number, &core->sink);
        else
            graph_add(&set->graph, number, &core->sink);
    }
    return UNLIKELY(core->shared.finding = judge(core, &source.state)) ? FOUND : DONE;
}

/* Leaves in `position` the state that it stopped at, or `end`. Not inlined: the step is compiled once. */
static __attribute__((noinline)) int layer_steps(team_t *team, member_t *member, batch_t *batch, size_t number,
                                                 size_t end) {
    const stretch_t *stretch = &team->set->stretch;
    int status = DONE;
    for (; number < end; number++) {
        if (batch->chunks) {
            if (UNLIKELY(team_is_stopping(team))) break;
            if (UNLIKELY(stretch->is_expanded[number - stretch->first])) continue;
        }
        if (UNLIKELY((status = layer_step(team, member, batch, number)) != DONE)) break;
    }
    member->position = number;
    return status;
}

static void expand_shares(void *context, size_t seat) {
    team_t *team = context;
    member_t *member = &team->members[seat];
    batch_t batch;
    const staged_t *staged = SHARES_GRAPHS && team->set->keeps_graph ? staged_of(team, member) : NULL;
    batch_begin(&batch, &member->chunks, staged ? (uint32_t *)staged->targets.data + staged->count : NULL);
    size_t passed_over = 0, number = team->set->cursor, last = team->set->stretch.end;
    while (number < last && !team_is_stopping(team)) {
        size_t share = team_share(team, last - number);
        number = team_take(team, share);
        for (size_t end = smaller(number + share, last); number < end;) {
            int status = layer_steps(team, member, &batch, number, end);
            if (status != DONE) member->status = status;
            bool is_passed_over = status == MISSING && ++passed_over < MOST_PASSED_OVER;
            if (status != DONE && !is_passed_over) team_stop(team);
            number = is_passed_over ? member->position + 1 : end;
        }
    }
    batch_flush(team->set, &batch);
}

/* Of two findings in one level, one in a state itself has a shorter trace than an action has. */
SELDOM bool member_comes_first(const member_t *member, const member_t *other) {
    bool action = member->core.shared.finding == FOUND_ACTION;
    return action != (other->core.shared.finding == FOUND_ACTION) ? !action : member->position < other->position;
}

/* Adds up what the members have done, and says what the caller has to know of it. */
SELDOM int team_collect(engine_t *engine, team_t *team) {
    const member_t *finder = NULL;
    bool missing = false, full = false;
    for (const member_t *member = team->members; member <= team->members + team->seats; member++) {
        const engine_t *own = &member->core.shared;
        engine->expansions += own->expansions;
        engine->searched += own->searched;
        engine->transitions += own->transitions;
        engine->deadlocks += own->deadlocks;
        engine->cut_steps += own->cut_steps;
        engine->met_termination |= own->met_termination;
        engine->met_fault |= own->met_fault;
        missing |= member->status == MISSING;
        full |= member->status == FULL;
        if (member->status == FOUND && (!finder || member_comes_first(member, finder))) finder = member;
    }
    if (!finder) return full ? FULL : missing ? MISSING : DONE;
    engine->finding = finder->core.shared.finding;
    engine->found = finder->position;
    return FOUND;
}

/* Makes room for `more` exits of each seat, and for sorting all. Answers DONE, EXITS_DUE or FULL. */
SELDOM int team_reserve_exits(engine_t *engine, team_t *team, size_t more) {
    if (!IS_COMPLETE || !team->cut) return DONE;
    size_t members = team->threads.helpers + 1, room = 0;
    size_t most_bytes = smaller(EXIT_BYTES_PER_GRAIN * team->grain, engine->limit / EXIT_SHARE / members);
    bool are_any = false;
    for (size_t seat = 0; seat < members; seat++) {
        room += team->members[seat].exits.room;
        are_any |= team->members[seat].exits.count > 0;
    }
    for (size_t seat = 0; seat <= team->seats; seat++) {
        exits_t *exits = &team->members[seat].exits;
        if (exits_have_room(exits, team->cut, more)) continue;
        int status = exits_grow(engine, exits, team->cut, more, most_bytes);
        size_t capacity = status == DONE ? exits_capacity(exits) : 0;
        if (status == DONE && !span_grow(engine, &team->sorted, (room += capacity - exits->room) * STATE_BYTES))
            status = FULL;
        if (status != DONE) return are_any ? EXITS_DUE : status;
        exits->room = capacity;
    }
    return DONE;
}

SELDOM int search_in_a_round(engine_t *engine, team_t *team) {
    set_t *set = team->set;
    stretch_t *stretch = &set->stretch;
    team->seats = team_seats_for(team, stretch->left);
    if (set_pending(set) > set->most_pending) set->most_pending = set_pending(set);
    int status = team_reserve_exits(engine, team, team->fanout);
    if (status != DONE) return status;
    bool keeps_graph = SHARES_GRAPHS && set->keeps_graph;
    if ((keeps_graph && !graph_begin_round(engine, team)) || !team_begin_round(engine, team)) return FULL;
    team_run(team, team->seats, set->cursor, expand_shares, team);
    team_end_round(team);
    for (const member_t *member = team->members; member <= team->members + team->seats; member++) {
        stretch->left -= member->core.shared.searched;
        if (member->fanout > team->fanout) team->fanout = member->fanout + member->fanout / 2;
    }
    const bool *open = memchr(stretch->is_expanded + (set->cursor - stretch->first), false, stretch->end - set->cursor);
    set->cursor = open ? stretch->first + (open - stretch->is_expanded) : stretch->end;
    if (keeps_graph) graph_end_round(team);
    return team_collect(engine, team);
}

/* False where the states up to `end` are too few to share, or there is no memory to spare for that. */
INLINE bool stretch_begin(engine_t *engine, team_t *team, size_t end) {
    set_t *set = team->set;
    size_t count = smaller(end - set->cursor, STRETCH_PER_THREAD * (team->threads.helpers + 1));
    if (!team->threads.helpers || count < 2 * team->grain || (set->keeps_graph && !SHARES_GRAPHS)) return false;
    if (!span_grow(engine, &set->stretch_flags, count)) return false;
    set->stretch = (stretch_t){set->cursor, set->cursor + count, count, memset(set->stretch_flags.data, false, count)};
    return true;
}

/* Where the next run of states to expand ends. It is the cursor if the call is over, and *status then says why. */
INLINE size_t layer_next_end(engine_t *engine, set_t *set, size_t stop, bool one_level, int *status) {
    if (set->cursor == set->level_end || !(set->keeps_levels || one_level)) {
        if (one_level || set->cursor == set->keys.count) return *status = DONE, set->cursor;
        if (!level_begin(engine, set)) return *status = FULL, set->cursor;
    }
    *status = PAUSED;
    return set->cursor < stop ? smaller(stop, set->level_end) : set->cursor;
}

/* Goes on until the call is over, or a stretch has begun. */
static int search_alone(engine_t *engine, team_t *team, size_t stop, bool one_level) {
    set_t *set = team->set;
    member_t *member = team->members;
    team->seats = 0;
    member_prepare(engine, member);
    int status;
    for (size_t end; (end = layer_next_end(engine, set, stop, one_level, &status)) > set->cursor;) {
        if (stretch_begin(engine, team, end)) break;
        batch_t batch;
        batch_begin(&batch, NULL, set->keeps_graph ? set->graph.shared.targets + set->graph.shared.count : NULL);
        status = layer_steps(team, member, &batch, set->cursor, end);
        batch_flush(set, &batch);
        set->cursor = member->position + (status == FOUND);
        if (status == LAYER_CROWDED) {
            size_t more = member->fanout + !member->fanout;
            bool fits = set_reserve(engine, set, more) &&
                        (!set->keeps_graph || graph_grow(engine, &set->graph, set->cursor + 1, more));
            status = fits ? team_reserve_exits(engine, team, more) : FULL;
        }
        if (status != DONE) break;
    }
    member->status = status;
    team_collect(engine, team);
    return status;
}

int hive_layer(engine_t *engine, set_t *set, const cut_t *cut, size_t most, bool one_level) {
    team_t *team = TEAM(engine);
    team->set = set;
    /* Nothing leaves a region that was never cut. */
    team->cut = cut && (cut->kind != BY_REGION || cut->condition_count) ? cut : NULL;
    for (size_t stop = set->cursor + most;;) {
        if (!set->stretch.left) {
            int status = search_alone(engine, team, stop, one_level);
            if (!set->stretch.left) return status;
        }
        int status = search_in_a_round(engine, team);
        if (status != DONE) return status;
    }
}

/* Such a state has been expanded once, so this lacks no entry of the model's. */
__attribute__((cold)) int hive_set_settle(engine_t *engine, set_t *set) {
    core_t *core = CORE(engine);
    stretch_t *stretch = &set->stretch;
    for (size_t number = set->cursor; stretch->left && number < stretch->end; number++) {
        if (!stretch->is_expanded[number - stretch->first]) continue;
        keyed_t keyed;
        set_load(set, number, &keyed);
        int status = expand(core, &keyed.state);
        if (status != DONE) return status;
        engine->searched--;
        engine->transitions -= core->sink.count;
#ifdef MODEL_CONSTRAINED
        engine->cut_steps -= core->sink.cut;
#endif
        engine->deadlocks -= core_is_stuck(core) && !model_terminated(core->tables, &keyed.state);
        stretch->is_expanded[number - stretch->first] = false;
        stretch->left++;
    }
    stretch->left = 0;
    return DONE;
}
