/* Writes the transitions of a finished search as the lines of an .aut file. */

static char *write_number(char *text, size_t number) {
    char digits[20], *digit = digits;
    do *digit++ = '0' + number % 10;
    while (number /= 10);
    while (digit > digits) *text++ = *--digit;
    return text;
}

/* Fills `text`, of *size bytes, with whole states' lines from *cursor on, and sets *size to what it wrote.
 * Move m's label, with its quotes and commas, lies between label_ends[m] and label_ends[m + 1]. */
int hive_write_aut(engine_t *engine, set_t *set, size_t *cursor, const char *labels, const uint32_t *label_ends,
                   char *text, size_t *size) {
    core_t *core = CORE(engine);
    char *end = text;
    int status = DONE;
    for (; *cursor < set->keys.count; ++*cursor) {
        keyed_t keyed;
        set_load(set, *cursor, &keyed);
        if ((status = expand(core, &keyed.state)) != DONE) break;
        const uint32_t *moves = core->sink.moves;
        size_t needed = end - text;
        for (size_t i = 0; i < core->sink.count; i++) needed += label_ends[moves[i] + 1] - label_ends[moves[i]] + 24;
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
            end = write_number(end + length, set_lookup(set, &core->sink.states[i], false));
            *end++ = ')';
            *end++ = '\n';
        }
    }
    *size = end - text;
    return status;
}
