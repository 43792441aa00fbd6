/* What Python and C share; see `supplies.py`. cffi reads this file too, so it has no preprocessor lines. */

typedef struct {
    uint64_t wanted, limit;
    hive_answers_t joins; /* by a move and an event: the move of a step that has both */
    uint8_t *marks;       /* by site: whether it has run */
} supplies_t;
