/* The letters of stored edges, for a search in regions. `ltl/question.py` has their layout. */

INLINE void letter_set(uint8_t *letter, size_t bit) { letter[bit / 8] |= 1 << bit % 8; }

/* Gives the number of a fault in an atom, or 0. */
INLINE uint32_t write_atoms(void *tables, const state_t *state, const spelling_t *spelling, uint8_t *letter) {
    uint32_t fault = 0;
    for (size_t i = 0; i < spelling->atom_count; i++) {
        const uint8_t truth = atom_truth(tables, state, spelling->atoms[i], &fault);
        if (truth != TRUTH_UNKNOWN) letter_set(letter, LETTER_ATOMS + 2 * i + (truth == TRUTH_FALSE));
    }
    return fault;
}

uint32_t hive_cycles_letters(engine_t *engine, const set_t *set, const edges_t *edges, const spelling_t *spelling,
                             uint8_t *letters) {
    const size_t bytes = spelling->bytes;
    const uint8_t *rows = spelling->rows;
    uint32_t any_fault = 0;
    uint8_t common[bytes];
    for (size_t number = 0; number < edges->states; number++) {
        const size_t first = edges->first[number], end = edges->first[number + 1];
        const uint32_t fault = edges->faults[number];
        const bool is_stuck = edges->moves[first] == MOVE_OF_STAYING;
        keyed_t source;
        set_load(set, edges->start + number, &source);
        for (size_t i = 0; i < bytes; i++) common[i] = 0;
        const uint32_t atom_fault = write_atoms(CORE(engine)->tables, &source.state, spelling, common);
        if (UNLIKELY(fault | atom_fault)) any_fault = fault ? fault : atom_fault;
        if (UNLIKELY(fault)) letter_set(common, LETTER_FAULT);
        /* As in pair_expand. */
        if (!fault || !(rows || is_stuck)) letter_set(common, LETTER_STEP);
        for (size_t i = 0; i < bytes; i++) {
            if (!rows || is_stuck) {
                for (size_t edge = first; edge < end; edge++) letters[edge * bytes + i] = common[i];
                continue;
            }
            uint8_t enabled = 0;
            for (size_t edge = first; edge < end; edge++) enabled |= rows[3 * bytes * edges->moves[edge] + i];
            for (size_t edge = first; edge < end; edge++) {
                const uint8_t *row = rows + 3 * bytes * edges->moves[edge];
                letters[edge * bytes + i] = common[i] | (enabled & row[bytes + i]) | row[2 * bytes + i];
            }
        }
    }
    return any_fault;
}
