/* Takes the steps of the first process that may go first and has any. It follows the tables of `standings.h`. */

#include "forks.h"

INLINE const standing_t *standing_of(const mover_t *mover, const state_t *s) {
    return &standings[mover->first_standing + GET(s, mover->position, mover->bits, 0)];
}

#if HAS_LOOKAHEAD
#include "lookahead.h"
#else
#define escapes_its_cycle(process, s, step) false
#endif

/* Twice the cell that a pick chooses in this state, plus one if it is written; or a negative number. */
static int32_t picked(const state_t *s, uint32_t pick);

/* What has to hold besides that the needed cells are free. */
static bool passes_test(const state_t *s, uint32_t test, const cells_t *others, const cells_t *from_here_on);

INLINE int32_t pick_from(const int16_t *cells, uint32_t count, int32_t value) {
    return (uint32_t)value < count ? cells[value] : -1;
}

INLINE void cells_include(cells_t *cells, const cells_t *more) {
    for (int i = 0; i < CELL_WORDS; i++) cells->uses[i] |= more->uses[i], cells->writes[i] |= more->writes[i];
}

static inline bool are_free(const cells_t *taken, uint32_t needed) {
    const cells_t *own = &cell_sets[needed];
    uint64_t common = 0;
    for (int i = 0; i < CELL_WORDS; i++) common |= (taken->uses[i] & own->writes[i]) | (taken->writes[i] & own->uses[i]);
    return !common;
}

static __attribute__((noinline)) bool is_free(const cells_t *taken, const state_t *s, uint32_t pick) {
    int32_t use = picked(s, pick);
    return use < 0 || !((use & 1 ? taken->uses : taken->writes)[use / 128] >> use / 2 % 64 & 1);
}

static cells_t cells_picked(const state_t *s, uint32_t first_pick, uint64_t picks) {
    cells_t cells = {0};
    for (; picks; picks &= picks - 1) {
        int32_t use = picked(s, first_pick + __builtin_ctzll(picks));
        if (use < 0) continue;
        cells.uses[use / 128] |= 1ull << use / 2 % 64;
        cells.writes[use / 128] |= (uint64_t)(use & 1) << use / 2 % 64;
    }
    return cells;
}

INLINE size_t start_alone(const state_t *s, state_t *out, sink_t *sink, const size_t first, step_t *step) {
    if (is_urgent(s)) return first;
    const standing_t *standing[MOST_MOVERS];
    bool any_test = false;
    size_t n;
    for (uint32_t i = 0; i < MOVERS; i++) {
        const uint32_t test = (standing[i] = standing_of(&movers[i], s))->test;
        any_test |= test >= GOES_IF_FREE;
        bool goes = test == ALWAYS_GOES || (test == LOOKS_AHEAD && escapes_its_cycle(i, s, step));
        if (goes && (n = steps_of(i, s, out, sink, first, step)) != first) return n;
    }
    if (!any_test) return first;

    /* No process exits while a later one is there, so only the exits of later ones count. */
    cells_t chosen[MOST_MOVERS], from[MOST_MOVERS + 1], earlier = {0};
    from[MOVERS] = earlier;
    for (uint32_t i = MOVERS; i--;) {
        chosen[i] = HAS_PICKS ? cells_picked(s, movers[i].first_pick, standing[i]->picks) : earlier;
        from[i] = from[i + 1];
        cells_include(&from[i], &cell_sets[standing[i]->future_and_exit]);
        cells_include(&from[i], &chosen[i]);
    }
    cells_t ranked_from[IS_REORDERED ? MOST_MOVERS : 1], so_far = {0};
    for (uint32_t place = MOVERS; IS_REORDERED && place--;) {
        const uint32_t i = movers[place].ranked;
        cells_include(&so_far, &cell_sets[standing[i]->future_and_exit]);
        cells_include(&so_far, &chosen[i]);
        ranked_from[i] = so_far;
    }
    for (uint32_t i = 0; i < MOVERS; i++) {
        const uint32_t test = standing[i]->test;
        cells_t others = earlier;
        cells_include(&others, &from[i + 1]);
        bool goes = test >= GOES_IF_FREE && are_free(&others, standing[i]->needed) &&
                    (test == GOES_IF_FREE || passes_test(s, test, &others, IS_REORDERED ? &ranked_from[i] : &from[i]));
        if (goes && (n = steps_of(i, s, out, sink, first, step)) != first) return n;
        cells_include(&earlier, &cell_sets[standing[i]->future]);
        cells_include(&earlier, &chosen[i]);
    }
    return first;
}
