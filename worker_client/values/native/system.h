/* From a row to its successors: the steps, the checks, the constraints, and the state that stands for each. */

INLINE const node_t *node_at(const context_t *c, uint32_t number) { return c->machine->nodes[number]; }

INLINE void load_source(context_t *c, const value_t *row) {
    const system_t *system = &c->machine->system;
    copy(c->slots + 1, row, system->variables);
    clear_slots(c, system->source_cells.numbers, system->source_cells.count);
}

INLINE void load_target(context_t *c, const value_t *row) {
    const system_t *system = &c->machine->system;
    copy(c->slots + 1 + 2 * system->variables, row, system->variables);
    clear_slots(c, system->target_cells.numbers, system->target_cells.count);
}

/* The first row that was seen with this view takes its place. That is the note of the view's object. */
static void take_first_of_view(context_t *c, value_t *row) {
    const system_t *system = &c->machine->system;
    const uint32_t size = system->view_places.count, values = system->width - 1;
    value_t *items = room_in(c, &c->stack, 1 + size + values);
    /* No renaming starts so. */
    items[0] = TRUE_VALUE;
    uint32_t hidden = 0;
    for (uint32_t place = 0, seen = 0; place < values; place++) {
        const bool is_seen = seen < size && system->view_places.numbers[seen] == place;
        items[1 + (is_seen ? seen++ : size + hidden++)] = row[place];
    }
    if (!hidden) return;
    const value_t *first = object(c, intern_with_notes(c, KIND_ROW, items, 1 + size, hidden))->items + 1 + size;
    for (uint32_t place = 0, seen = 0; place < values; place++) {
        if (seen < size && system->view_places.numbers[seen] == place)
            seen++;
        else
            row[place] = *first++;
    }
}

static void fold_row(context_t *c, void *row) {
    const system_t *system = &c->machine->system;
    c->at = NULL;
    if (system->uses_symmetry) make_canonical(c, row);
    if (system->uses_view) take_first_of_view(c, row);
}

/* An expansion goes in stages, so that it can go on with the next one after a failure. */
typedef struct {
    const value_t *row;
    expanded_t *result;
    enum { CHECKING, STEPPING, FINISHING } stage;
    size_t next;
    /* The check that is being evaluated, from 1. */
    uint32_t check;
    bool folds, lacks_move;
} expansion_t;

static void note_check(context_t *c, expanded_t *result, uint32_t check, bool has_failed) {
    const bool is_own = c->machine->system.checks[check - 1].is_own;
    uint32_t *noted = is_own ? &result->fault : &result->objection;
    if (*noted) return;
    *noted = 2 * check + has_failed;
    *(is_own ? &c->fault : &c->objection) = c->failure;
}

INLINE void add_row(context_t *c, expansion_t *expansion, const value_t *step, uint32_t mark, uint32_t move) {
    const system_t *system = &c->machine->system;
    value_t *row = room_in(c, &c->rows, system->width + 1);
    copy(row, step, system->variables);
    for (uint32_t i = 0; i < system->view_nodes.count; i++)
        row[system->variables + i] = evaluate(node_at(c, system->view_nodes.numbers[i]), c);
    row[system->width - 1] = mark, row[system->width] = move;
    if (expansion->folds && mark == MARK_PLAIN) fold_row(c, row);
    c->rows.count += system->width + 1;
}

/* Whether an active check of states is false in the target, or fails there. */
static bool target_breaks_a_check(context_t *c, const value_t *source, const value_t *target) {
    const system_t *system = &c->machine->system;
    bool is_broken = false;
    load_source(c, target);
    for (const check_t *check = system->checks; !is_broken && check < system->checks + system->check_count; check++)
        if (check->is_active && check->scope == OF_STATE) {
            const value_t value = value_or_nothing(node_at(c, check->node), c);
            if (!value && c->failure.cause >= FAILED_INTERRUPTED) fail_again(c);
            is_broken = value != TRUE_VALUE;
        }
    load_source(c, source);
    return is_broken;
}

static void finish_step(context_t *c, expansion_t *expansion, const value_t *step, uint32_t move) {
    const system_t *system = &c->machine->system;
    const bool is_initial = expansion->row[system->width - 1] == MARK_ROOT;
    load_target(c, step);
    bool is_inside = !system->constraint || holds(node_at(c, system->constraint), c);
    if (is_inside && system->step_constraint && !is_initial) is_inside = holds(node_at(c, system->step_constraint), c);
    expansion->result->cut += !is_inside;
    if (is_inside)
        add_row(c, expansion, step, MARK_PLAIN, move);
    else if (target_breaks_a_check(c, expansion->row, step))
        add_row(c, expansion, step, MARK_OUTSIDE, move);
    for (uint32_t i = 0; i < system->check_count; i++) {
        const check_t *check = &system->checks[i];
        if (!check->is_active || check->scope != (is_initial ? OF_START : OF_STEP)) continue;
        expansion->check = i + 1;
        const bool is_kept = holds(node_at(c, check->node), c);
        expansion->check = 0;
        if (!is_kept) return add_row(c, expansion, step, MARK_BROKEN + i, move);
    }
}

static void expand_task(context_t *c, void *argument) {
    expansion_t *expansion = argument;
    machine_t *machine = c->machine;
    const system_t *system = &machine->system;
    const uint32_t mark = expansion->row[system->width - 1], variables = system->variables;
    if (expansion->stage == CHECKING) {
        while (mark != MARK_ROOT && expansion->next < system->check_count) {
            const check_t *check = &system->checks[expansion->next++];
            expansion->check = expansion->next;
            if (check->is_active && check->scope == OF_STATE && !holds(node_at(c, check->node), c))
                note_check(c, expansion->result, expansion->check, false);
        }
        expansion->stage = STEPPING, expansion->next = expansion->check = 0;
    }
    if (expansion->stage == STEPPING) {
        const numbers_t steps = mark == MARK_ROOT ? (numbers_t){&system->start, 1} : system->steps;
        while (mark < MARK_OUTSIDE && expansion->next < steps.count) {
            const node_t *step = node_at(c, steps.numbers[expansion->next++]);
            GO(step);
        }
        expansion->stage = FINISHING, expansion->next = 0;
    }
    const bool is_plain = !system->constraint && !system->step_constraint && !system->view_nodes.count && !machine->checks_steps;
    while (expansion->next < c->steps.count) {
        const value_t *step = c->steps.items + expansion->next;
        const uint32_t move = answer_of(c, step[variables]);
        expansion->next += variables + 1;
        if (UNLIKELY(!move)) want_answer(c, step[variables]), expansion->lacks_move = true;
        if (UNLIKELY(expansion->lacks_move)) continue;
        if (UNLIKELY(machine->moves_taken) && !__atomic_load_n(&machine->moves_taken[move - 1], __ATOMIC_RELAXED))
            __atomic_store_n(&machine->moves_taken[move - 1], 1, __ATOMIC_RELAXED);
        if (is_plain)
            add_row(c, expansion, step, MARK_PLAIN, move - 1);
        else
            finish_step(c, expansion, step, move - 1);
    }
}

static int expand_row(context_t *c, const value_t *row, expanded_t *result, bool folds) {
    const system_t *system = &c->machine->system;
    const uint32_t mark = row[system->width - 1];
    expansion_t expansion = {row, result, .folds = folds && (system->uses_symmetry || system->uses_view)};
    *result = (expanded_t){0};
    c->steps.count = c->rows.count = c->failure.cause = 0;
    if (UNLIKELY(mark >= MARK_BROKEN) && mark - MARK_BROKEN < system->check_count)
        note_check(c, result, mark - MARK_BROKEN + 1, false);
    load_source(c, row);
    while (UNLIKELY(!attempt(c, expand_task, &expansion))) {
        memset(c->slots + 1 + system->variables, 0, system->variables * sizeof *c->slots);
        if (c->failure.cause >= FAILED_INTERRUPTED) return note_stoppage(c), NEEDS_PYTHON;
        if (expansion.check) {
            note_check(c, result, expansion.check, true);
        } else if (!result->fault) {
            result->fault = 2 * (system->check_count + 1 + c->failure.node);
            c->fault = c->failure;
        }
        expansion.check = 0;
    }
    result->rows = c->rows.items, result->count = c->rows.count / (system->width + 1);
    return expansion.lacks_move ? NEEDS_PYTHON : EXPANDED;
}

static __attribute__((cold, noinline)) int expand_root(context_t *c, const value_t *row, expanded_t *result) {
    machine_t *machine = c->machine;
    if (__atomic_load_n(&machine->has_start, __ATOMIC_ACQUIRE)) return *result = machine->start, EXPANDED;
    const int status = expand_row(c, row, result, true);
    if (status != EXPANDED || result->fault || result->objection) return status;
    pthread_mutex_lock(&machine->lock);
    if (!machine->has_start) {
        machine->start = *result, machine->start_rows = c->rows, c->rows = (values_t){0};
        __atomic_store_n(&machine->has_start, true, __ATOMIC_RELEASE);
    }
    pthread_mutex_unlock(&machine->lock);
    free(c->steps.items);
    c->steps = (values_t){0};
    return EXPANDED;
}

static int seam_expand(machine_t *machine, const value_t *row, expanded_t *result) {
    context_t *c = own_context(machine);
    if (UNLIKELY(!c)) return machine->lacks_memory = true, NEEDS_PYTHON;
    if (UNLIKELY(row[machine->system.width - 1] == MARK_ROOT)) return expand_root(c, row, result);
    return expand_row(c, row, result, true);
}

/* Steps that a constraint has cut off make a state no deadlock. */
static bool seam_has_ended(machine_t *machine, const value_t *row) {
    const system_t *system = &machine->system;
    if (row[system->width - 1] != MARK_PLAIN) return true;
    context_t *c = own_context(machine);
    if (!c || (!system->constraint && !system->step_constraint)) return false;
    /* The kernel mostly asks of the row that it has just expanded. */
    if (!items_equal(c->slots + 1, row, system->variables)) expand_row(c, row, &(expanded_t){0}, false);
    return c->steps.count;
}

static void seam_digest(machine_t *machine, const value_t *row, const uint32_t *mask, uint64_t *digest) {
    const system_t *system = &machine->system;
    const uint32_t last = system->width - 1;
    /* A row that is marked has no view. */
    const bool is_whole = mask[last] && row[last] != MARK_PLAIN;
    digest[0] = 0x452821e638d01377ull, digest[1] = 0xc0ac29b7c97c50ddull;
    for (uint32_t i = 0; i < (is_whole ? last : visible_count(system)); i++) {
        const uint32_t place = is_whole ? i : visible_place(system, i);
        if (mask[place]) digest_add(machine->store.heap, digest, row[place] ? row[place] : FALSE_VALUE);
    }
    if (is_whole) digest_add(machine->store.heap, digest, small(row[last]));
}

/* Of one function or term, each of the upper bits follows one of its parts, and so changes with fewer steps. */
static uint64_t cut_bits_of(const char *heap, value_t only, uint64_t digest) {
    const object_t *whole = only && is_object(only) ? object_in(heap, only) : NULL;
    uint64_t bits = digest & 0xffffffff;
    for (uint32_t i = 1; whole && (whole->kind == KIND_FUNCTION || whole->kind == KIND_ROW) && i < whole->size && i <= 8; i++)
        bits |= (digest_of(heap, whole->items[i], 0) & 15) << (28 + 4 * i);
    return bits;
}

static uint64_t seam_cut_bits(machine_t *machine, const value_t *row, const uint32_t *mask) {
    const system_t *system = &machine->system;
    uint32_t masked = 0, only = 0;
    for (uint32_t i = 0; i < visible_count(system); i++)
        if (mask[visible_place(system, i)]) masked++, only = row[visible_place(system, i)];
    uint64_t digest[2];
    seam_digest(machine, row, mask, digest);
    return cut_bits_of(machine->store.heap, masked == 1 ? only : 0, digest[0]);
}

typedef struct {
    const value_t *row;
    const expanded_t *expanded;
    const atom_t *atoms;
    size_t atom_count;
    uint8_t *letters;
} lettering_t;

static void mark_atoms(context_t *c, const lettering_t *task, uint8_t *letter, bool of_step) {
    for (size_t bit = 1; bit <= task->atom_count; bit++) {
        const atom_t *atom = &task->atoms[bit - 1];
        if (atom->is_of_step == of_step && letter[atom->needs / 8] >> atom->needs % 8 & 1 && holds(node_at(c, atom->node), c))
            letter[bit / 8] |= 1 << bit % 8;
    }
}

static void letter_task(context_t *c, void *argument) {
    const lettering_t *task = argument;
    const size_t bytes = task->atom_count / 8 + 1, count = task->expanded->count, width = c->machine->system.width;
    memset(task->letters, 0, bytes * (count + 1));
    if (task->row[width - 1] != MARK_PLAIN) return;
    uint8_t *staying = task->letters + count * bytes;
    staying[0] = 1;
    mark_atoms(c, task, staying, false);
    for (size_t i = 0; i <= count; i++) {
        if (i < count) memcpy(task->letters + i * bytes, staying, bytes);
        load_target(c, i < count ? task->expanded->rows + i * (width + 1) : task->row);
        mark_atoms(c, task, task->letters + i * bytes, true);
    }
}

/* A step is judged by the state that it really leads to, and not by the one that stands for that. */
size_t machine_letters(machine_t *machine, const value_t *rows, size_t count, const uint32_t *first,
                       const atom_t *atoms, size_t atom_count, uint8_t *letters) {
    context_t *c = own_context(machine);
    size_t done = 0;
    for (expanded_t expanded; c && done < count; done++) {
        const value_t *row = rows + done * machine->system.width;
        lettering_t task = {row, &expanded, atoms, atom_count, letters};
        expanded.count = first[done + 1] - first[done];
        if (row[machine->system.width - 1] == MARK_PLAIN && expand_row(c, row, &expanded, false) != EXPANDED) break;
        c->failure.cause = FAILED_NOT;
        if (expanded.count != first[done + 1] - first[done] || !attempt(c, letter_task, &task)) break;
        letters += (expanded.count + 1) * (atom_count / 8 + 1);
    }
    if (c) c->fault = c->failure;
    return done;
}
