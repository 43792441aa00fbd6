/* What a process offers to do, where its variables are terms that lie in the slots of a state.
 *
 * Each of its *points* has an action, which ends in offers. An offer says only what it writes, so that it can be recalled
 * in any state with the same values in what it reads. An *open* offer waits for a partner's data, and is settled then.
 *
 * Whatever fails here, Python is asked for all offers of the process as it stands. So the machine needs to get only the
 * common cases right, and no error comes from it.
 *
 * A *field* is four numbers: a word, a shift, and for a few atoms in a row, the first of them and a mask. A field with all
 * bits in its mask is a whole value.
 */

#define FIELD_NUMBERS 4
/* Up to so many offers, Python has none that is open for its number of values. */
#define FEW_OFFERS 64
#define SAMPLE_THINNING 32
#define MOST_SAMPLED_DEPTH 2000

/* While an action runs, an offer has a label's question and a node in the first two places. */
enum { STEP_LABEL = OFFER_LABEL, STEP_NODE = OFFER_SHAPE };
/* The items of the answer for a label. That for an open offer has its number too. */
enum { ENTRY_LABEL = 1, ENTRY_SHAPE, ENTRY_KEY, ENTRY_IDENTITY, ENTRY_OPEN };

/* The numbers are the fields of the point's variables, which are the first slots. Its kid is the point's action. */
INLINE void unpack(const node_t *point, context_t *c, const uint32_t *words) {
    value_t *slot = c->slots + 1;
    for (const uint32_t *field = point->numbers, *end = field + point->number_count; field < end; field += FIELD_NUMBERS)
        *slot++ = field[3] == UINT32_MAX ? words[field[0]] : field[2] + ((words[field[0]] >> field[1] & field[3]) << 4);
}

INLINE value_t *step_begin(const node_t *node, context_t *c) {
    const uint32_t stride = c->machine->system.step_words;
    value_t *step = room_in(c, &c->steps, stride);
    if (UNLIKELY(c->steps.count > (size_t)c->machine->system.most_offers * stride)) fail(c, node, FAILED_TOO_MANY, 0, 0);
    memset(step, 0, stride * sizeof *step);
    step[STEP_NODE] = node->id;
    c->steps.count += stride;
    spend(c, 4 + node->count);
    return step;
}

/* The kids are the label and the values that it writes. The numbers are whether it may be one of very many, the next
 * point, for each word the bits that stay, and the values' fields. */
OPERATION(run_offer) {
    value_t *step = step_begin(node, c);
    const uint32_t *field = node->numbers + node->number_count - FIELD_NUMBERS * (node->count - 1);
    step[STEP_LABEL] = KID(0), step[OFFER_TARGET] = node->numbers[1];
    for (uint32_t i = 1; i < node->count; i++, field += FIELD_NUMBERS) {
        const value_t value = KID(i), code = value - field[2];
        if (field[3] != UINT32_MAX && UNLIKELY(code & ~(field[3] << 4))) fail(c, node, FAILED_RAISED, 0, 0);
        step[OFFER_WORDS + field[0]] |= field[3] == UINT32_MAX ? value : code >> 4 << field[1];
    }
    return 0;
}

/* How often the loops around an action go round, with one more from the first kid to the second, and the third for
 * those outside it. False if that is more than its number. */
OPERATION(run_rounds) {
    const value_t low = KID(0), high = KID(1), outer = KID(2);
    const int64_t own = (int64_t)small_of(high) - small_of(low) + 1, rounds = own < 0 ? 0 : own * small_of(outer);
    return low & high & 1 && rounds <= node->numbers[0] && own <= node->numbers[1] ? small(rounds) : FALSE_VALUE;
}

OPERATION(run_count_up) {
    const value_t low = KID(0), high = KID(1);
    for (int32_t number = small_of(low); number <= small_of(high); number++) {
        c->slots[node->numbers[0]] = small(number);
        spend(c, 2);
        GO(node->kids[2]);
    }
    return 0;
}

/* The first kid has Python's solutions of a sum, as a list, or else the entry of an open offer. The second goes on
 * with one solution in the first number's slot. The other numbers are the variables that an open offer has to keep. */
OPERATION(run_solutions) {
    const value_t answer = KID(0);
    const object_t *solutions = list_of(c, answer);
    for (size_t i = 1; solutions && i < solutions->size; i++) {
        c->slots[node->numbers[0]] = solutions->items[i];
        GO(node->kids[1]);
    }
    if (solutions) return 0;
    const size_t start = c->stack.count;
    push(c, small(node->id));
    for (uint32_t i = 1; i < node->number_count; i++) push(c, c->slots[node->numbers[i]]);
    const value_t kept = intern_pushed(c, KIND_ROW, start);
    value_t *step = step_begin(node, c);
    step[STEP_LABEL] = answer, step[OFFER_WORDS] = kept;
    step[OFFER_TARGET] = OFFER_IS_OPEN | small_of(object(c, answer)->items[ENTRY_OPEN]);
    return 0;
}

INLINE void keep_the_rest(const context_t *c, const process_t *process, value_t *step) {
    const uint32_t *kept = node_at(c, step[STEP_NODE])->numbers + 2;
    for (uint32_t i = 0; i < process->size; i++) step[OFFER_WORDS + i] |= process->words[i] & kept[i];
}

INLINE const value_t *entry_of(const context_t *c, const value_t *step) { return object(c, step[STEP_LABEL])->items; }

/* Gives each step all its words, and its label's entry. Says whether two may have the same label. */
static bool complete_steps(context_t *c, const process_t *process) {
    uint64_t seen[4] = {0}, repeated = 0;
    bool lacks_label = false;
    for (value_t *step = c->steps.items, *end = step + c->steps.count; step < end; step += c->machine->system.step_words) {
        if (!(step[OFFER_TARGET] & OFFER_IS_OPEN)) {
            const value_t label = step[STEP_LABEL];
            keep_the_rest(c, process, step);
            if (UNLIKELY(!(step[STEP_LABEL] = answer_of(c, label)))) want_answer(c, label), lacks_label = true;
            if (UNLIKELY(step[STEP_LABEL] == NOTHING)) fail_with(c, FAILED_RAISED, 0, 0, 0);
            if (UNLIKELY(lacks_label)) continue;
        }
        const uint32_t identity = entry_of(c, step)[ENTRY_IDENTITY] >> 1;
        repeated |= seen[identity / 64 % 4] & 1ull << identity % 64;
        seen[identity / 64 % 4] |= 1ull << identity % 64;
    }
    if (UNLIKELY(lacks_label)) fail_with(c, FAILED_UNANSWERED, 0, 0, 0);
    return repeated;
}

/* Equal offers count once. Python decides where they come from different places, if coverage tells those apart, or if
 * it may keep one of them open, and so count both. */
static void drop_repeated_steps(context_t *c) {
    const size_t stride = c->machine->system.step_words, count = c->steps.count / stride;
    const size_t size = (size_t)4 << (63 - __builtin_clzll(count));
    value_t *kept = c->steps.items, *places = memset(room_in(c, &c->stack, size), 0, size * sizeof *places);
    for (const value_t *step = kept, *end = step + c->steps.count; step < end; step += stride) {
        const value_t identity = entry_of(c, step)[ENTRY_IDENTITY], *earlier = NULL;
        size_t place = hash_of(identity, step + OFFER_TARGET, stride - OFFER_TARGET) & (size - 1);
        for (; places[place] && !earlier; place = (place + 1) & (size - 1)) {
            const value_t *other = c->steps.items + places[place] - 1;
            if (items_equal(other + OFFER_TARGET, step + OFFER_TARGET, stride - OFFER_TARGET) &&
                entry_of(c, other)[ENTRY_IDENTITY] == identity)
                earlier = other;
        }
        if (!earlier) {
            places[place] = kept - c->steps.items + 1;
            if (kept != step) copy(kept, step, stride);
            kept += stride;
            continue;
        }
        const bool is_of_many = node_at(c, earlier[STEP_NODE])->numbers[0] | node_at(c, step[STEP_NODE])->numbers[0];
        const bool may_count = earlier[STEP_NODE] != step[STEP_NODE] && is_of_many && count > FEW_OFFERS;
        if (may_count || earlier[STEP_LABEL] != step[STEP_LABEL]) fail_with(c, FAILED_RAISED, 0, 0, 0);
    }
    c->steps.count = kept - c->steps.items;
}

/* The question for all its offers. Each word is two items, since it may be no value. */
static value_t question_about(context_t *c, const process_t *process) {
    const size_t start = c->stack.count;
    push_all(c, (value_t[]){small(ABOUT_A_PROCESS), small(process->layout), small(process->point)}, 3);
    for (uint32_t i = 0; i < process->size; i++)
        push_all(c, (value_t[]){small(process->words[i] & 0xffff), small(process->words[i] >> 16)}, 2);
    return question_of_pushed(c, start);
}

static __attribute__((cold, noinline)) void take_sample(context_t *c, const process_t *process) {
    c->next_sample = c->expanded + 1 + c->expanded / SAMPLE_THINNING;
    /* Python takes as long over a sample as that is deep. */
    for (uint32_t i = 0; i < process->size; i++)
        if (!c->machine->system.packed.numbers[process->first + i] && is_object(process->words[i]) &&
            object(c, process->words[i])->depth > MOST_SAMPLED_DEPTH)
            return;
    tell_python(c, &c->machine->samples, question_about(c, process));
}

INLINE const node_t *point_of(const context_t *c, const process_t *process) {
    const system_t *system = &c->machine->system;
    return node_at(c, system->points.numbers[process->layout * system->point_count + process->point]);
}

static void offer_task(context_t *c, void *argument) {
    const process_t *process = argument;
    const node_t *point = point_of(c, process);
    const uint32_t stride = c->machine->system.step_words;
    if (UNLIKELY(++c->expanded >= c->next_sample) && c->takes_samples) take_sample(c, process);
    if (UNLIKELY(!point)) fail_with(c, FAILED_RAISED, 0, 0, 0);
    unpack(point, c, process->words);
    c->steps.count = 0;
    GO(point->kids[0]);
    if (complete_steps(c, process)) drop_repeated_steps(c);
    value_t *offer = room_in(c, &c->rows, c->steps.count);
    for (const value_t *step = c->steps.items, *end = step + c->steps.count; step < end; step += stride, offer += stride) {
        const value_t *entry = entry_of(c, step);
        copy(offer + OFFER_TARGET, step + OFFER_TARGET, stride - OFFER_TARGET);
        offer[OFFER_LABEL] = entry[ENTRY_LABEL] >> 1, offer[OFFER_SHAPE] = entry[ENTRY_SHAPE] >> 1;
        offer[OFFER_KEY] = entry[ENTRY_KEY] >> 1;
    }
    c->rows.count += c->steps.count;
}

/* Python's offers are the notes of an object whose last item is the number of their words. */
INLINE const value_t *words_from_python(const context_t *c, value_t answer, size_t *count) {
    const object_t *whole = object(c, answer);
    return *count = small_of(whole->items[whole->size - 1]), whole->items + whole->size;
}

/* After a question that has no answer yet, Python may choose to answer only that. */
static void python_task(context_t *c, void *argument) {
    const bool may_wait = c->failure.cause == FAILED_UNANSWERED;
    const value_t question = question_about(c, argument), answer = answer_of(c, question);
    if (!answer) want_answer(c, question | may_wait), fail_with(c, FAILED_UNANSWERED, 0, 0, 0);
    size_t count;
    const value_t *words = words_from_python(c, answer, &count);
    memcpy(room_in(c, &c->rows, count), words, count * sizeof *words);
    c->rows.count += count;
}

static void spare_task(context_t *c, void *unused) {
    room_in(c, &c->rows, c->rows.count / c->machine->system.step_words * SPARE_WORDS_PER_OFFER);
}

static int stopped(context_t *c) { return note_stoppage(c), NEEDS_PYTHON; }

static int seam_offer(machine_t *machine, const process_t *process, bool by_python, offers_t *offers) {
    context_t *c = own_context(machine);
    if (UNLIKELY(!c)) return machine->lacks_memory = true, NEEDS_PYTHON;
    const uint32_t stride = machine->system.step_words;
    c->rows.count = offers->count * stride, c->failure.cause = FAILED_RAISED;
    if (UNLIKELY(by_python || !attempt(c, offer_task, (void *)process)))
        if (c->failure.cause >= FAILED_INTERRUPTED || !attempt(c, python_task, (void *)process)) return stopped(c);
    if (UNLIKELY(2 * c->rows.count >= c->rows.room) && !attempt(c, spare_task, NULL)) return stopped(c);
    *offers = (offers_t){c->rows.items, c->rows.items + c->rows.count, c->rows.count / stride, stride};
    return EXPANDED;
}

typedef struct {
    const process_t *process;
    value_t kept, solution;
} settling_t;

static void settle_task(context_t *c, void *argument) {
    const settling_t *task = argument;
    const value_t *kept = object(c, task->kept)->items;
    const node_t *node = node_at(c, small_of(kept[0]));
    unpack(point_of(c, task->process), c, task->process->words);
    for (uint32_t i = 0; i < node->number_count; i++) c->slots[node->numbers[i]] = i ? kept[i] : task->solution;
    c->steps.count = 0;
    GO(node->kids[1]);
    /* A distribution has several outcomes. */
    if (c->steps.count != c->machine->system.step_words) fail(c, node, FAILED_RAISED, 0, 0);
    keep_the_rest(c, task->process, c->steps.items);
}

static int seam_settle(machine_t *machine, const process_t *process, value_t kept, value_t solution, const uint32_t **offer) {
    context_t *c = own_context(machine);
    size_t count;
    if (!kept) return *offer = words_from_python(c, solution, &count), EXPANDED;
    if (attempt(c, settle_task, &(settling_t){process, kept, solution})) return *offer = c->steps.items, EXPANDED;
    return c->failure.cause >= FAILED_UNANSWERED ? stopped(c) : GIVEN_UP;
}

static void name_task(context_t *c, void *argument) {
    settling_t *task = argument;
    task->kept = question_about(c, task->process);
}

static value_t seam_name(machine_t *machine, const process_t *process) {
    context_t *c = own_context(machine);
    settling_t task = {process};
    if (!attempt(c, name_task, &task)) stopped(c);
    return task.kept;
}

static uint64_t seam_digest_words(machine_t *machine, const uint32_t *words, const uint32_t *mask, uint64_t *digest) {
    const numbers_t packed = machine->system.packed;
    uint32_t masked = 0, only = 0;
    for (uint32_t i = 0; i < packed.count; i++) {
        if (!mask[i]) continue;
        const uint32_t word = words[i] & mask[i];
        if (packed.numbers[i] && word >> 30) digest_add(machine->store.heap, digest, small(word >> 30));
        digest_add(machine->store.heap, digest, packed.numbers[i] ? small(word & 0x3fffffff) : word ? word : NOTHING);
        masked++, only = packed.numbers[i] ? 0 : word;
    }
    return cut_bits_of(machine->store.heap, masked == 1 ? only : 0, digest[0]);
}
