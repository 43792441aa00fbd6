/* One walker's work in a round.
 *
 * The table is the queue. A walker takes a share of it, and expands the pairs that cannot be on an accepting cycle.
 * Each other pair that is not finished is the root of a depth-first search. That is CNDFS (Evangelista, Laarman,
 * Petrucci and van de Pol, ATVA 2012): walkers skip what any of them has finished, and on leaving an accepting pair
 * one sweeps all that it leads to for a way back to the path. Where every cycle accepts, an edge back to the path is
 * all there is to look for, so nothing is swept.
 *
 * A function that returns false has changed nothing, and the round is ending. It is called again in the next one.
 */

INLINE bool round_is_ending(const cycles_t *search) { return __atomic_load_n(&search->team->stop, __ATOMIC_RELAXED); }

INLINE bool end_round(cycles_t *search) {
    __atomic_store_n(&search->team->stop, true, __ATOMIC_RELAXED);
    return false;
}

INLINE bool walker_report(cycles_t *search, walker_t *walker, int status) {
    walker->member->status = status;
    return end_round(search);
}

/* Adds the successors of a pair to the batch. With `keep`, they are all in the table and in `reached` afterwards. */
static __attribute__((noinline)) bool walker_expand(cycles_t *search, walker_t *walker, uint32_t number, bool keep) {
    if (UNLIKELY(round_is_ending(search) || !walker->expansions_left)) return end_round(search);
    walker->expansions_left--;
    const buchi_t *buchi = search->buchi;
    const sink_t *sink = &walker->member->core.sink;
    pair_successors_t *next = &walker->next;
    keyed_t source;
    pair_load(search, number, &source);
    int status = pair_expand(buchi, &walker->member->core, &source.state, pair_tag(search, number), next);
    if (UNLIKELY(status != DONE)) return walker_report(search, walker, status);
    if (UNLIKELY(next->violates) && !search->finder) {
        walker->violating = number;
        return walker_report(search, walker, FOUND);
    }
    if (UNLIKELY(sink->count * next->target_count > search->team->fanout)) {
        walker->member->fanout = sink->count * next->target_count;
        return end_round(search);
    }
    walker->reached.count = 0;
    for (size_t target = 0; target < next->target_count; target++)
        for (size_t i = 0; i < sink->count; i++) {
            pair_tag_t tag = tag_after(buchi, next, sink->moves[i], next->targets[target]);
            walker_add(search, walker, &sink->states[i], tag, number, &source, keep);
        }
    if (keep) walker_flush(search, walker, true);
    return true;
}

INLINE uint8_t search_order(const cycles_t *search, pair_tag_t tag) { return tag_state(search->buchi, tag)->order; }

INLINE void shuffle_reached(walker_t *walker) {
    reached_pair_t *reached = PILE(walker->reached, reached_pair_t);
    for (size_t count = walker->reached.count; count > 1; count--) {
        size_t chosen = (hash_mix(walker->random++) >> 32) * count >> 32;
        reached_pair_t last = reached[count - 1];
        reached[count - 1] = reached[chosen];
        reached[chosen] = last;
    }
}

/* New pairs go on top. No other walker has met them, so the walkers keep apart. */
INLINE void keep_untried(const cycles_t *search, walker_t *walker) {
    if (walker->random) shuffle_reached(walker);
    for (int is_new = false; is_new <= true; is_new++)
        for (size_t i = walker->reached.count; i--;) {
            reached_pair_t pair = PILE(walker->reached, reached_pair_t)[i];
            if (pair.is_new != is_new || search_order(search, pair.tag) == BREADTH_FIRST) continue;
            if (!is_new && (walker_has(walker, pair.number, PAIR_GOAL) || pair_is(search, pair.number, PAIR_FINISHED)))
                continue;
            PILE(walker->untried, uint32_t)[walker->untried.count++] = pair.number;
        }
}

/* Puts a pair at the end of the path. */
static void walker_enter(cycles_t *search, walker_t *walker, uint32_t number) {
    pair_tag_t tag = walker->next.source;
    PILE(walker->path, path_pair_t)[walker->path.count++] = (path_pair_t){number, tag, walker->untried.count};
    walker_mark(walker, number, PAIR_GOAL);
    for (size_t i = 0; i < walker->reached.count; i++) {
        reached_pair_t pair = PILE(walker->reached, reached_pair_t)[i];
        bool accepting = tag_accepts(search->buchi, tag) || tag_accepts(search->buchi, pair.tag);
        if (accepting && !pair.is_new && walker_has(walker, pair.number, PAIR_GOAL)) {
            walker->goal = pair.number;
            walker_report(search, walker, FOUND);
            return;
        }
    }
    keep_untried(search, walker);
}

/* Enters the last of the untried pairs, unless it has been finished meanwhile. */
INLINE bool walker_descend(cycles_t *search, walker_t *walker) {
    uint32_t number = PILE(walker->untried, uint32_t)[walker->untried.count - 1];
    if (pair_is(search, number, PAIR_FINISHED)) {
        walker->untried.count--;
        return true;
    }
    if (!PILE_HAS_ROOM(walker->path, path_pair_t, 1) || !PILE_HAS_ROOM(walker->untried, uint32_t, search->team->fanout))
        return end_round(search);
    if (!walker_expand(search, walker, number, true)) return false;
    walker->untried.count--;
    walker_enter(search, walker, number);
    return true;
}

INLINE void sweep_append(walker_t *walker, uint32_t number, uint32_t before) {
    walker_mark(walker, number, PAIR_SWEPT);
    PILE(walker->sweep, swept_pair_t)[walker->sweep.count++] = (swept_pair_t){number, before};
}

/* Expands the next pair of the sweep, which is breadth-first. Once a run is found, sweeps serve to shorten it, and
 * then pass over nothing. If this one leads to a goal, it stays the next. */
static bool walker_sweep(cycles_t *search, walker_t *walker) {
    if (!PILE_HAS_ROOM(walker->sweep, swept_pair_t, search->team->fanout)) return end_round(search);
    size_t place = walker->next_to_sweep;
    if (!walker_expand(search, walker, PILE(walker->sweep, swept_pair_t)[place].number, true)) return false;
    for (size_t i = 0; i < walker->reached.count; i++) {
        reached_pair_t pair = PILE(walker->reached, reached_pair_t)[i];
        if (walker_has(walker, pair.number, PAIR_GOAL)) {
            walker->goal = pair.number;
            return walker_report(search, walker, FOUND);
        }
        bool may_lead_back = tags_share_component(search->buchi, walker->next.source, pair.tag) &&
                             !pair_is(search, pair.number, PAIR_CLEARED);
        if ((may_lead_back || search->finder) && !walker_has(walker, pair.number, PAIR_SWEPT))
            sweep_append(walker, pair.number, place);
    }
    walker->next_to_sweep++;
    return true;
}

/* Waits for another walker to clear a pair. False if the round ends, or nobody is left who could. */
static bool await_cleared(cycles_t *search, uint32_t number) {
    __atomic_sub_fetch(&search->walkers_at_work, 1, __ATOMIC_SEQ_CST);
    while (!pair_is(search, number, PAIR_CLEARED) && !round_is_ending(search) &&
           __atomic_load_n(&search->walkers_at_work, __ATOMIC_SEQ_CST))
        sched_yield();
    __atomic_add_fetch(&search->walkers_at_work, 1, __ATOMIC_SEQ_CST);
    return pair_is(search, number, PAIR_CLEARED);
}

/* An accepting pair that the sweep met may be on a cycle of its own. Until the walker that sweeps from it is through,
 * nothing that leads to it may count as cleared. */
static bool walker_clear(cycles_t *search, walker_t *walker) {
    const swept_pair_t *swept = PILE(walker->sweep, swept_pair_t);
    for (; walker->next_to_await < walker->sweep.count; walker->next_to_await++) {
        uint32_t number = swept[walker->next_to_await].number;
        bool is_open = tag_accepts(search->buchi, pair_tag(search, number)) && !pair_is(search, number, PAIR_CLEARED);
        if (is_open && !await_cleared(search, number)) return false;
    }
    for (size_t i = 0; i < walker->sweep.count; i++) {
        pair_colour(search, swept[i].number, PAIR_CLEARED);
        walker_unmark(walker, swept[i].number, PAIR_SWEPT);
    }
    walker->sweep.count = 0;
    return true;
}

/* Takes the last pair off the path, once all its successors are tried. */
INLINE bool walker_retreat(cycles_t *search, walker_t *walker) {
    path_pair_t last = PILE(walker->path, path_pair_t)[walker->path.count - 1];
    pair_colour(search, last.number, PAIR_FINISHED);
    if (search_order(search, last.tag) == DEPTH_FIRST_NESTED && tag_accepts(search->buchi, last.tag)) {
        if (!walker->sweep.count) {
            sweep_append(walker, last.number, NO_PAIR);
            walker->next_to_sweep = 0;
            walker->next_to_await = 1;
        }
        while (walker->next_to_sweep < walker->sweep.count)
            if (!walker_sweep(search, walker)) return false;
        if (!walker_clear(search, walker)) return false;
    }
    walker_unmark(walker, last.number, PAIR_GOAL);
    walker->path.count--;
    return true;
}

/* Goes on depth-first until the path is empty. */
static bool walker_go_deep(cycles_t *search, walker_t *walker) {
    while (walker->path.count || walker->untried.count) {
        size_t first = walker->path.count ? PILE(walker->path, path_pair_t)[walker->path.count - 1].first_untried : 0;
        bool went_on = walker->untried.count > first ? walker_descend(search, walker) : walker_retreat(search, walker);
        if (!went_on || walker->member->status == FOUND) return false;
    }
    return true;
}

static bool walker_go_broad(cycles_t *search, walker_t *walker) {
    for (; walker->next_broad < walker->share_end; walker->next_broad++) {
        uint32_t number = walker->next_broad;
        if (pair_is(search, number, PAIR_FINISHED) || search_order(search, pair_tag(search, number)) != BREADTH_FIRST)
            continue;
        if (!walker_expand(search, walker, number, false)) break;
        /* No other walker colours such a pair. */
        __atomic_store_n(&search->colours.data[number], PAIR_FINISHED, __ATOMIC_RELAXED);
    }
    walker_flush(search, walker, false);
    return walker->next_broad == walker->share_end;
}

static bool walker_finish_share(cycles_t *search, walker_t *walker) {
    if (!walker_go_broad(search, walker) || !walker_go_deep(search, walker)) return false;
    while (walker->next_root < walker->share_end) {
        uint32_t root = walker->next_root++;
        if (pair_is(search, root, PAIR_FINISHED)) continue;
        PILE(walker->untried, uint32_t)[walker->untried.count++] = root;
        if (!walker_go_deep(search, walker)) return false;
    }
    return true;
}

/* The table's count stands still during a round, so only pairs from earlier rounds are shared out. */
static void walker_work(cycles_t *search, walker_t *walker) {
    while (walker_finish_share(search, walker) && !round_is_ending(search)) {
        size_t first = team_take(search->team, search->share);
        if (first >= search->pairs.count) return;
        walker->next_broad = walker->next_root = first;
        walker->share_end = smaller(first + search->share, search->pairs.count);
    }
}

INLINE bool walker_is_busy(const walker_t *walker) {
    return walker->next_root < walker->share_end || walker->path.count || walker->untried.count;
}
