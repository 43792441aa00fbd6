/* Writes the transitions of a finished search as the lines of an .aut file. */

static char *write_number(char *text, size_t number) {
    char digits[20], *digit = digits;
    do *digit++ = '0' + number % 10;
    while (number /= 10);
    while (digit > digits) *text++ = *--digit;
    return text;
}

/* Beside its mark, what hive_mark_aut keeps of a state. */
enum { MARK_BITS = 7, IS_DEADLOCK = 8, AFTER_TERMINATE = 16, AFTER_OTHER = 32 };

/* With no marks, a state with no transitions counts as terminated if only Terminate steps lead to it. */
static bool misread_without_marks(uint8_t facts) {
    return facts & (MARK_ASSERTION | MARK_ERROR) || (facts & MARK_TERMINATED && facts & AFTER_OTHER) ||
           (facts & IS_DEADLOCK && facts & AFTER_TERMINATE);
}

static void add_facts(marking_t *marking, size_t state, uint8_t facts) {
    marking->needed |= misread_without_marks(marking->marks[state] |= facts);
}

/* Finds the marks of some more states. Call it until it answers DONE. */
int hive_mark_aut(engine_t *engine, set_t *set, marking_t *marking) {
    core_t *core = CORE(engine);
    const sink_t *sink = &core->sink;
    for (size_t stop = marking->cursor + 65536; marking->cursor < set->keys.count; marking->cursor++) {
        if (marking->cursor == stop) return PAUSED;
        keyed_t keyed;
        set_load(set, marking->cursor, &keyed);
        int status = expand(core, &keyed.state);
        if (status != DONE) return status;
        uint32_t check = model_check(core->tables, &keyed.state);
        if (check && check != marking->check) {
            marking->check = check;
            return FOUND;
        }
        engine->expansions++;
        uint8_t facts = (check ? marking->check_mark : 0) | (marking->cursor ? 0 : AFTER_OTHER);
        if (sink->fault)
            facts |= MARK_ERROR;
        else if (!sink->count)
            facts |= model_terminated(core->tables, &keyed.state) ? MARK_TERMINATED : IS_DEADLOCK;
        add_facts(marking, marking->cursor, facts);
        for (size_t i = 0; i < sink->count; i++) {
            bool terminate = marking->terminate[sink->moves[i]];
            /* A look-up is the costly part, and no other step can matter. */
            if (terminate || model_terminated(core->tables, &sink->states[i]))
                add_facts(marking, set_lookup(set, &sink->states[i], false), terminate ? AFTER_TERMINATE : AFTER_OTHER);
        }
    }
    return DONE;
}

/* Fills `text`, of *size bytes, with whole states' lines from *cursor on, and sets *size to what it wrote.
 * Move m's label, with its quotes and commas, lies between label_ends[m] and label_ends[m + 1].
 * `marks` is null, or comes from hive_mark_aut. */
int hive_write_aut(engine_t *engine, set_t *set, size_t *cursor, const char *labels, const uint32_t *label_ends,
                   const uint8_t *marks, char *text, size_t *size) {
    core_t *core = CORE(engine);
    char *end = text;
    int status = DONE;
    for (; *cursor < set->keys.count; ++*cursor) {
        keyed_t keyed;
        set_load(set, *cursor, &keyed);
        if ((status = expand(core, &keyed.state)) != DONE) break;
        const uint32_t *moves = core->sink.moves;
        size_t needed = end - text;
        for (size_t i = 0; i < core->sink.count; i++) needed += label_ends[moves[i] + 1] - label_ends[moves[i]] + 32;
        if (needed > *size) {
            status = PAUSED;
            break;
        }
        engine->expansions++;
        for (size_t i = 0; i < core->sink.count; i++) {
            size_t length = label_ends[moves[i] + 1] - label_ends[moves[i]];
            *end++ = '(';
            end = write_number(end, *cursor);
            memcpy(end, labels + label_ends[moves[i]], length);
            end += length;
            size_t target = set_lookup(set, &core->sink.states[i], false);
            for (int zeros = marks ? marks[target] & MARK_BITS : 0; zeros; zeros--) *end++ = '0';
            end = write_number(end, target);
            *end++ = ')';
            *end++ = '\n';
        }
    }
    *size = end - text;
    return status;
}
