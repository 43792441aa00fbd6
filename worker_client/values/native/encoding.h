/* Rows as words that mean the same in every process.
 *
 * First come the numbers of rows and of objects. Then each object that the rows need, once, after its parts: its size
 * times 8 plus its kind, and its items. Then the rows, a column at a time. An object goes by 4 times its number from 1.
 */

typedef struct {
    const value_t *input;
    size_t count;
    /* From values to their numbers in the block, as pairs. */
    values_t known;
    size_t objects;
} coding_t;

static value_t *known_entry(const values_t *known, value_t value) {
    const size_t mask = known->count - 2;
    size_t place = fold(value, 0x9e3779b97f4a7c15ull) & mask;
    while (known->items[place] && known->items[place] != value) place = (place + 2) & mask;
    return known->items + place;
}

static void known_grow(context_t *c, values_t *known) {
    values_t grown = {.count = known->count ? 4 * known->count : 4096};
    if (!(grown.items = calloc(grown.count, sizeof(value_t)))) fail_with(c, FAILED_MEMORY, 0, 0, 0);
    for (size_t place = 0; place < known->count; place += 2)
        if (known->items[place]) copy(known_entry(&grown, known->items[place]), known->items + place, 2);
    free(known->items);
    *known = grown;
}

/* It does not recurse, since terms have any depth. An object that is under way has on the stack where the one around it
 * starts, itself, and the words of its items so far. */
static value_t encoded(context_t *c, coding_t *coding, value_t value) {
    for (size_t start = 0;;) {
        const value_t word = is_object(value) && value ? known_entry(&coding->known, value)[1] : value;
        if (!word && value)
            push_all(c, (value_t[]){start, value}, 2), start = c->stack.count;
        else if (start)
            push(c, word);
        else
            return word;
        const object_t *whole = object(c, value = c->stack.items[start - 1]);
        if (c->stack.count - start < whole->size) {
            value = whole->items[c->stack.count - start];
            continue;
        }
        value_t *words = room_in(c, &c->rows, whole->size + 1);
        words[0] = whole->size << 3 | whole->kind;
        copy(words + 1, c->stack.items + start, whole->size);
        c->rows.count += whole->size + 1, c->stack.count = start - 2, start = c->stack.items[start - 2];
        if (4 * ++coding->objects > coding->known.count) known_grow(c, &coding->known);
        copy(known_entry(&coding->known, value), (value_t[]){value, 4 * coding->objects}, 2);
    }
}

static void encode_task(context_t *c, void *argument) {
    coding_t *coding = argument;
    const size_t width = c->machine->system.width, count = coding->count;
    const uint32_t *packed = c->machine->system.packed.numbers;
    known_grow(c, &coding->known);
    c->steps.count = c->rows.count = 0;
    value_t *columns = room_in(c, &c->steps, count * width);
    room_in(c, &c->rows, 2), c->rows.count = 2;
    for (size_t place = 0; place < width; place++) {
        value_t last = 0, last_encoded = 0;
        for (size_t i = 0; i < count; i++) {
            const value_t value = coding->input[i * width + place];
            if (value != last) last_encoded = packed[place] ? value : encoded(c, coding, value);
            last = value, columns[place * count + i] = last_encoded;
        }
    }
    memcpy(room_in(c, &c->rows, count * width), columns, count * width * sizeof *columns);
    c->rows.count += count * width;
    c->rows.items[0] = count, c->rows.items[1] = coding->objects;
}

const value_t *machine_encode(machine_t *machine, const value_t *rows, size_t count, size_t *words) {
    context_t *c = own_context(machine);
    coding_t coding = {rows, count};
    const bool is_done = c && attempt(c, encode_task, &coding);
    free(coding.known.items);
    if (c && !is_done) note_stoppage(c);
    return is_done ? (*words = c->rows.count, c->rows.items) : NULL;
}

INLINE void expect(context_t *c, bool condition) {
    if (UNLIKELY(!condition)) fail_with(c, FAILED_RAISED, 0, 0, 0);
}

/* The objects so far are in `steps`. */
INLINE value_t decoded(context_t *c, value_t word) {
    if (!is_object(word)) return expect(c, is_small(word) || word >> 4 < c->machine->texts.count || c->machine->system.has_terms), word;
    expect(c, word && word / 4 <= c->steps.count);
    return c->steps.items[word / 4 - 1];
}

static value_t decoded_object(context_t *c, int kind, const value_t *words, size_t size) {
    const size_t start = c->stack.count;
    for (size_t i = 0; i < size; i++) push(c, decoded(c, words[i]));
    if (kind == KIND_STRING) return string_of_pushed(c, start);
    const value_t first = size ? c->stack.items[start] : TRUE_VALUE;
    expect(c, kind == KIND_SET || (kind == KIND_INTEGER && size == 2) || (kind == KIND_ROW && size && c->machine->system.has_terms) ||
                  (kind == KIND_FUNCTION && has_kind(c, first, KIND_SET) && object(c, first)->size == size - 1));
    return intern_pushed(c, kind, start);
}

static void decode_task(context_t *c, void *argument) {
    coding_t *coding = argument;
    const system_t *system = &c->machine->system;
    const value_t *next = coding->input + 2, *end = coding->input + coding->count;
    expect(c, coding->count >= 2);
    const size_t width = system->width, count = coding->input[0];
    c->steps.count = c->rows.count = 0;
    for (size_t i = 0; i < coding->input[1]; i++, next += 1 + (*next >> 3)) {
        expect(c, next < end && *next >> 3 < (size_t)(end - next));
        const value_t value = decoded_object(c, *next & 7, next + 1, *next >> 3);
        *room_in(c, &c->steps, 1) = value;
        c->steps.count++;
    }
    expect(c, (size_t)(end - next) == count * width);
    value_t *row = room_in(c, &c->rows, count * width);
    for (size_t i = 0; i < count; i++, row += width) {
        /* The root has no values, and a process has none for the variables that it does not need. */
        const uint32_t mark = system->has_terms ? MARK_ROOT : next[(width - 1) * count + i];
        for (size_t place = 0; place < width; place++) {
            const value_t word = next[place * count + i];
            row[place] = system->packed.numbers[place] || (!word && mark == MARK_ROOT) ? word : decoded(c, word);
        }
        if (mark == MARK_PLAIN && system->uses_view) take_first_of_view(c, row);
    }
    coding->count = count;
}

const value_t *machine_decode(machine_t *machine, const value_t *block, size_t words, size_t *count) {
    context_t *c = own_context(machine);
    coding_t coding = {block, words};
    const bool is_done = c && attempt(c, decode_task, &coding);
    if (c && !is_done) note_stoppage(c);
    return is_done ? (*count = coding.count, c->rows.items) : NULL;
}
