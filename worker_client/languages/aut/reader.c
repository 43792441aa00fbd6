/* Builds an LTS from the lines of an .aut file. No call takes long, and arrays grow only with what has been read.
 *
 * States are numbered in the order in which the file first names them, from the initial state. Tools mostly number
 * them so themselves, and list the transitions by source. Only a file that departs from the first habit costs a
 * table of names, and only one that departs from the second costs a sort.
 */

#include "hive_index.h"

enum { STEP = 1 << 20 }; /* items handled between two pauses */

typedef enum { READING, COUNTING, SUMMING, PLACING, JUDGING, CONCLUDING, FINISHED } phase_t;

typedef struct {
    reading_t shared; /* first, so that Python's pointer is a pointer to this */
    uint64_t declared_states;
    uint32_t most;
    size_t state_room, transition_room, label_room, spelling_room, spelling_bytes;
    hive_index_t by_name, by_spelling; /* 1 + the number of a state, and of a label */
    size_t opened;     /* states whose entry in `first` is set */
    uint32_t *sources; /* by transition; null while they come in order, and `first` tells them */
    phase_t phase;
    size_t cursor;
    uint32_t *sorted_targets;
    uint8_t *sorted_moves;
} reader_t;

static bool resize(void *array, size_t count, size_t width) {
    void *moved = realloc(*(void **)array, (count ? count : 1) * width);
    if (moved) *(void **)array = moved;
    return moved;
}

/* False the first time, to pause: Python, which holds the memory limit, hears of a large step before it is taken. */
static bool announced(reader_t *reader, size_t bytes) {
    bool is_known = bytes < STEP || bytes == reader->shared.wanted;
    reader->shared.wanted = is_known ? 0 : bytes;
    return is_known;
}

static void discard(void *array) {
    free(*(void **)array);
    *(void **)array = NULL;
}

INLINE size_t more_than(size_t count) { return count + count / 8 + 1024; }

INLINE void set_number(uint8_t *numbers, size_t width, size_t index, uint32_t number) {
    if (width == 1)
        numbers[index] = number;
    else if (width == 2)
        ((uint16_t *)numbers)[index] = number;
    else
        ((uint32_t *)numbers)[index] = number;
}

/* Labels */

INLINE uint64_t hash_text(const char *text, size_t length) {
    uint64_t hash = length, word = 0;
    if (length < 8) {
        for (size_t i = 0; i < length; i++) word = word << 8 | (uint8_t)text[i];
        return hash_mix(word);
    }
    for (size_t i = 0; i + 8 < length; i += 8) {
        memcpy(&word, text + i, 8);
        hash = hash_mix(hash ^ word);
    }
    memcpy(&word, text + length - 8, 8);
    return hash_mix(hash ^ word);
}

static uint64_t hash_of_label(const void *labels, uint32_t entry) { return ((const label_t *)labels)[entry - 1].hash; }

static bool widen_moves(reader_t *reader) {
    lts_t *lts = &reader->shared.lts;
    size_t narrow = lts->move_bytes;
    if (!resize(&lts->moves, reader->transition_room, 2 * narrow)) return false;
    for (size_t i = lts->transitions; i--;) set_number(lts->moves, 2 * narrow, i, number_at(lts->moves, narrow, i));
    lts->move_bytes = 2 * narrow;
    return true;
}

static bool add_label(reader_t *reader, const line_t *line, uint64_t hash, size_t offset) {
    reading_t *reading = &reader->shared;
    size_t count = reading->label_count, bytes = reader->spelling_bytes + line->label_length;
    if (count == reader->label_room) {
        reader->label_room = more_than(count);
        if (!resize(&reading->labels, reader->label_room, sizeof(label_t))) return false;
    }
    if (bytes >= reader->spelling_room) {
        reader->spelling_room = more_than(bytes);
        if (!resize(&reading->spellings, reader->spelling_room, 1)) return false;
    }
    if (!hive_index_reserve(&reader->by_spelling, hash_of_label, reading->labels)) return false;
    memcpy(reading->spellings + reader->spelling_bytes, line->label, line->label_length);
    reading->labels[reading->label_count++] = (label_t){hash, reader->spelling_bytes, line->label_length, offset};
    reader->spelling_bytes = bytes;
    hive_index_add(&reader->by_spelling, hash, reading->label_count);
    return true;
}

/* The number of the line's label, or -1 if there is no memory for it. */
INLINE int64_t label_number(reader_t *reader, const line_t *line, const char *piece) {
    const reading_t *reading = &reader->shared;
    uint64_t hash = hash_text(line->label, line->label_length);
    HIVE_INDEX_EACH(entry, &reader->by_spelling, hash) {
        const label_t *label = &reading->labels[entry - 1];
        if (label->hash == hash && label->length == line->label_length &&
            !memcmp(reading->spellings + label->start, line->label, label->length))
            return entry - 1;
    }
    return add_label(reader, line, hash, line->label - piece) ? (int64_t)reading->label_count - 1 : -1;
}

/* States */

static bool grow_states(reader_t *reader) {
    lts_t *lts = &reader->shared.lts;
    size_t old = reader->state_room, room = reader->state_room = more_than(old);
    if (!resize(&lts->first, room + 1, sizeof *lts->first)) return false;
    if (lts->names && !resize(&lts->names, room, sizeof *lts->names)) return false;
    if (!reader->shared.marked) return true;
    if (!resize(&lts->marks, room, 1)) return false;
    memset(lts->marks + old, 0, room - old);
    return true;
}

static bool begin_names(reader_t *reader) {
    lts_t *lts = &reader->shared.lts;
    if (!resize(&lts->names, reader->state_room, sizeof *lts->names)) return false;
    for (size_t state = 0; state < lts->states; state++) lts->names[state] = state;
    return true;
}

/* Makes sure that the line's states can be numbered. */
INLINE int prepare_states(reader_t *reader, const line_t *line) {
    lts_t *lts = &reader->shared.lts;
    if (UNLIKELY((size_t)lts->states + 2 > reader->state_room) && !grow_states(reader)) return READ_NO_MEMORY;
    if (!lts->names) {
        uint64_t next = lts->states + (line->source.value == lts->states);
        if (line->source.value <= lts->states && line->target.value <= next) return READ_DONE;
        if (!announced(reader, lts->states * sizeof *lts->names)) return READ_PAUSED;
        if (!begin_names(reader)) return READ_NO_MEMORY;
    }
    /* This index may be huge, so it is filled up to two thirds, and grows with pauses. */
    hive_index_t *index = &reader->by_name;
    size_t held = hive_index_size(index), size = held ? held : 1024;
    while (3 * ((size_t)lts->states + 2) > 2 * size) size *= 2;
    if (size > held) {
        if (!announced(reader, (size - held) * sizeof *index->slots)) return READ_PAUSED;
        if (!hive_index_renew(index, size)) return READ_NO_MEMORY;
    }
    for (size_t stop = index->count + STEP; index->count < lts->states;) {
        if (index->count == stop) return READ_PAUSED;
        hive_index_add(index, hash_mix(lts->names[index->count]), index->count + 1);
    }
    return READ_DONE;
}

INLINE uint32_t state_number(reader_t *reader, uint64_t name) {
    lts_t *lts = &reader->shared.lts;
    if (!lts->names) {
        lts->states += name == lts->states;
        return name;
    }
    uint64_t hash = hash_mix(name);
    HIVE_INDEX_EACH(entry, &reader->by_name, hash)
        if (lts->names[entry - 1] == name) return entry - 1;
    lts->names[lts->states] = name;
    hive_index_add(&reader->by_name, hash, lts->states + 1);
    return lts->states++;
}

/* A file that pads its numbers to a width has no marks, whatever its header looks like. */
static void note_mark(reader_t *reader, size_t source_zeros, uint32_t target, size_t target_zeros) {
    if (source_zeros || target_zeros > (LTS_TERMINATED | LTS_ASSERTION | LTS_ERROR)) {
        reader->shared.marked = false;
        discard(&reader->shared.lts.marks);
    } else {
        reader->shared.lts.marks[target] |= target_zeros;
    }
}

/* Transitions */

static bool grow_transitions(reader_t *reader) {
    lts_t *lts = &reader->shared.lts;
    size_t room = reader->transition_room = more_than(reader->transition_room);
    return resize(&lts->targets, room, sizeof *lts->targets) && resize(&lts->moves, room, lts->move_bytes) &&
           (!reader->sources || resize(&reader->sources, room, sizeof *reader->sources));
}

static bool begin_sources(reader_t *reader) {
    const lts_t *lts = &reader->shared.lts;
    if (!resize(&reader->sources, reader->transition_room, sizeof *reader->sources)) return false;
    size_t transition = lts->transitions;
    for (size_t state = reader->opened; state--;)
        while (transition > lts->first[state]) reader->sources[--transition] = state;
    return true;
}

/* After READ_PAUSED, the same line comes again, so all that precedes a pause can be repeated. */
INLINE int add_transition(reader_t *reader, const line_t *line, const char *piece) {
    lts_t *lts = &reader->shared.lts;
    if (UNLIKELY(lts->transitions >= reader->most || lts->states > reader->most)) return READ_TOO_MANY;
    int status = prepare_states(reader, line);
    if (status != READ_DONE) return status;
    if (UNLIKELY(lts->transitions == reader->transition_room) && !grow_transitions(reader)) return READ_NO_MEMORY;
    int64_t move = label_number(reader, line, piece);
    if (move < 0) return READ_NO_MEMORY;
    if (UNLIKELY(move >> (8 * lts->move_bytes))) {
        if (!announced(reader, (size_t)lts->transitions * lts->move_bytes)) return READ_PAUSED;
        if (!widen_moves(reader)) return READ_NO_MEMORY;
    }
    uint32_t source = state_number(reader, line->source.value), target = state_number(reader, line->target.value);
    if (reader->shared.marked) note_mark(reader, line->source.zeros, target, line->target.zeros);

    if (!reader->sources && (size_t)source + 1 < reader->opened) {
        if (!announced(reader, lts->transitions * sizeof *reader->sources)) return READ_PAUSED;
        if (!begin_sources(reader)) return READ_NO_MEMORY;
    }
    if (reader->sources)
        reader->sources[lts->transitions] = source;
    else
        while (reader->opened <= source) lts->first[reader->opened++] = lts->transitions;
    set_number(lts->moves, lts->move_bytes, lts->transitions, move);
    lts->targets[lts->transitions++] = target;
    return READ_DONE;
}

void aut_close(reading_t *reading) {
    reader_t *reader = (reader_t *)reading;
    const lts_t *lts = &reading->lts;
    void *arrays[] = {
        lts->first, lts->targets, lts->moves, lts->names, lts->marks, reading->labels, reading->spellings,
        reader->sources, reader->by_name.slots, reader->by_spelling.slots, reader->sorted_targets, reader->sorted_moves,
    };
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++) free(arrays[i]);
    free(reader);
}

/* `most` bounds the transitions and the states, and lies a little below 2^32. Returns null if there is no memory. */
reading_t *aut_open(uint64_t initial, uint64_t states, uint32_t most, bool marked, size_t initial_zeros) {
    reader_t *reader = calloc(1, sizeof *reader);
    if (!reader) return NULL;
    *reader = (reader_t){.shared = {.lts.move_bytes = 1, .marked = marked}, .declared_states = states, .most = most};
    lts_t *lts = &reader->shared.lts;
    if (!grow_states(reader) || !hive_index_reserve(&reader->by_spelling, hash_of_label, NULL) ||
        (initial && !begin_names(reader))) {
        aut_close(&reader->shared);
        return NULL;
    }
    if (initial) lts->names[0] = initial;
    lts->states = 1;
    if (marked) note_mark(reader, 0, 0, initial_zeros);
    return &reader->shared;
}

/* Reads a piece of whole lines, from reading->offset on. After READ_PAUSED, call it again with the same piece. */
int aut_read(reading_t *reading, const char *piece, size_t size) {
    reader_t *reader = (reader_t *)reading;
    const char *text = piece + reading->offset, *end = piece + size;
    int status = READ_DONE;
    while (text < end && status == READ_DONE) {
        size_t space = space_at(text, end);
        if (space) {
            reading->lines += *text == '\n';
            text += space;
            continue;
        }
        const char *line_end = memchr(text, '\n', end - text);
        if (!line_end) line_end = end;
        line_t line;
        if (!read_line(text, line_end, &line)) {
            status = READ_NO_TRANSITION;
        } else if (line.source.value >= reader->declared_states || line.target.value >= reader->declared_states) {
            text = line.source.value >= reader->declared_states ? line.source.start : line.target.start;
            status = READ_NO_SUCH_STATE;
        } else if ((status = add_transition(reader, &line, piece)) == READ_DONE) {
            text = line_end;
        }
    }
    reading->offset = text - piece;
    return status;
}
