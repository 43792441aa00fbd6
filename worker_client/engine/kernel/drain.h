/* Sorts the exits of all threads by group, into one run of states. */

/* Under a cut by state, each thread has numbered groups of its own. */
INLINE size_t exits_groups(const exits_t *exits, const cut_t *cut) {
    return !exits->count ? 0 : cut->kind == BY_STATE ? exits->targets.count : cut->groups;
}

size_t hive_exit_groups(const engine_t *engine, const cut_t *cut) {
    size_t groups = 0;
    for (size_t seat = 0; seat <= TEAM(engine)->threads.helpers; seat++)
        groups += exits_groups(&TEAM(engine)->members[seat].exits, cut);
    return groups;
}

static void count_exits(void *context, size_t helper) {
    team_t *team = context;
    for (size_t seat; (seat = team_take(team, 1)) <= team->threads.helpers;) {
        const exits_t exits = team->members[seat].exits;
        for (size_t i = 0; i < exits.count; i++) exits.places[((uint32_t *)exits.groups.data)[i]]++;
    }
}

static void place_exits(void *context, size_t helper) {
    team_t *team = context;
    uint8_t *sorted = team->sorted.data;
    for (size_t seat; (seat = team_take(team, 1)) <= team->threads.helpers;) {
        const exits_t exits = team->members[seat].exits;
        for (size_t i = 0; i < exits.count; i++) {
            size_t place = exits.places[((uint32_t *)exits.groups.data)[i]]++;
            memcpy(sorted + place * STATE_BYTES, exits.states.data + i * STATE_BYTES, STATE_BYTES);
        }
    }
}

/* Gives places to the groups that some members have in common, and lists those that have any exits. */
static void list_groups(member_t *first, member_t *end, size_t groups, drained_t *drained) {
    for (size_t group = 0; group < groups; group++) {
        size_t start = drained->states;
        for (member_t *member = first; member < end; member++) {
            if (!member->exits.count) continue;
            size_t count = member->exits.places[group];
            member->exits.places[group] = drained->states;
            drained->states += count;
        }
        if (drained->states == start) continue;
        drained->groups[drained->count] = group;
        drained->ends[drained->count++] = drained->states;
    }
}

const char *hive_drain(engine_t *engine, const cut_t *cut, uint32_t *places, drained_t *drained) {
    team_t *team = TEAM(engine);
    member_t *const first = team->members, *const end = first + team->threads.helpers + 1;
    size_t all = 0, members = 0;
    for (member_t *member = first; member < end; member++) {
        member->exits.places = places;
        places += exits_groups(&member->exits, cut);
        all += member->exits.count;
        members += member->exits.count > 0;
    }
    size_t seats = smaller(members - 1, team_seats_for(team, all / 16));
    team_run(team, seats, 0, count_exits, team);
    if (cut->kind != BY_STATE) list_groups(first, end, cut->groups, drained);
    for (member_t *member = first; cut->kind == BY_STATE && member < end; member++)
        list_groups(member, member + 1, exits_groups(&member->exits, cut), drained);
    team_run(team, seats, 0, place_exits, team);
    for (member_t *member = first; member < end; member++) {
        member->exits.count = 0;
        table_free(engine, &member->exits.targets);
    }
    return (const char *)team->sorted.data;
}
