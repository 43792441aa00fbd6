/* Completes an LTS whose lines have all been read: sorts the transitions by source, and finds terminated states.
 *
 * Each phase is one loop, which reader->cursor lets go on after a pause.
 */

/* Beside the marks, while judging. */
enum { ENTERED_BY_TERMINATE = 8, ENTERED_OTHERWISE = 16 };

/* Sets *stop to where this step of a loop over `count` items ends. Returns where it starts. */
static size_t next_step(reader_t *reader, size_t count, size_t *stop) {
    size_t start = reader->cursor;
    *stop = reader->cursor = count - start > STEP ? start + STEP : count;
    if (*stop == count) {
        reader->phase++;
        reader->cursor = 0;
    }
    return start;
}

/* A counting sort that keeps the file's order among the transitions of a state. */
static bool sort_some(reader_t *reader) {
    lts_t *lts = &reader->shared.lts;
    size_t stop;
    if (reader->phase == COUNTING) {
        for (size_t i = next_step(reader, lts->transitions, &stop); i < stop; i++) lts->first[reader->sources[i]]++;
    } else if (reader->phase == SUMMING) {
        for (size_t i = next_step(reader, lts->states, &stop); i < stop; i++) lts->first[i + 1] += lts->first[i];
    } else {
        if (!reader->cursor && !(resize(&reader->sorted_targets, lts->transitions, sizeof *lts->targets) &&
                                 resize(&reader->sorted_moves, lts->transitions, lts->move_bytes)))
            return false;
        /* first[s] starts at the end of the state's transitions, and falls to their start. */
        for (size_t i = next_step(reader, lts->transitions, &stop); i < stop; i++) {
            size_t from = lts->transitions - 1 - i, to = --lts->first[reader->sources[from]];
            reader->sorted_targets[to] = lts->targets[from];
            set_number(reader->sorted_moves, lts->move_bytes, to, lts_move(lts, from));
        }
    }
    if (reader->phase > PLACING) {
        discard(&reader->sources);
        free(lts->targets);
        free(lts->moves);
        lts->targets = reader->sorted_targets;
        lts->moves = reader->sorted_moves;
        reader->sorted_targets = NULL;
        reader->sorted_moves = NULL;
    }
    return true;
}

/* A state with no transitions has terminated if only Terminate steps lead to it. */
static bool judge_some(reader_t *reader, const uint8_t *terminate) {
    lts_t *lts = &reader->shared.lts;
    size_t stop;
    if (!lts->marks) {
        if (!(lts->marks = calloc(lts->states, 1))) return false;
        lts->marks[0] = ENTERED_OTHERWISE;
    }
    if (reader->phase == JUDGING) {
        for (size_t i = next_step(reader, lts->transitions, &stop); i < stop; i++)
            lts->marks[lts->targets[i]] |= terminate[lts_move(lts, i)] ? ENTERED_BY_TERMINATE : ENTERED_OTHERWISE;
        return true;
    }
    for (size_t i = next_step(reader, lts->states, &stop); i < stop; i++) {
        bool terminated = lts->marks[i] == ENTERED_BY_TERMINATE && lts->first[i] == lts->first[i + 1];
        lts->marks[i] = terminated ? LTS_TERMINATED : 0;
        reader->shared.found_termination |= terminated;
    }
    return true;
}

/* `terminate` says by move whether its label is Terminate, and is null if none is. Call until it does not pause. */
int aut_finish(reading_t *reading, const uint8_t *terminate) {
    reader_t *reader = (reader_t *)reading;
    lts_t *lts = &reading->lts;
    if (reader->phase == READING) {
        discard(&reader->by_name.slots);
        discard(&reader->by_spelling.slots);
        discard(&reading->labels);
        discard(&reading->spellings);
        if (!announced(reader, (lts->states - reader->opened) * sizeof *lts->first)) return READ_PAUSED;
        if (reader->sources)
            memset(lts->first, 0, ((size_t)lts->states + 1) * sizeof *lts->first);
        else
            while (reader->opened <= lts->states) lts->first[reader->opened++] = lts->transitions;
        reader->phase = reader->sources ? COUNTING : JUDGING;
    }
    size_t sorted_bytes = lts->transitions * (sizeof *lts->targets + lts->move_bytes);
    if (reader->phase == PLACING && !reader->cursor && !announced(reader, sorted_bytes)) return READ_PAUSED;
    if (reader->phase < JUDGING) return sort_some(reader) ? READ_PAUSED : READ_NO_MEMORY;
    if (reader->phase == FINISHED || reading->marked || !terminate) return READ_DONE;
    if (!lts->marks && !announced(reader, lts->states)) return READ_PAUSED;
    return judge_some(reader, terminate) ? READ_PAUSED : READ_NO_MEMORY;
}
