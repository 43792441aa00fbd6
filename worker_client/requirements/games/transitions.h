/* What Python calls in transitions.c. */

/* The transitions of state i are those from first[i] up to first[i + 1], for each state that has been expanded. */
typedef struct {
    uint32_t *first, *targets, *moves;
    size_t count;
} transitions_t;

transitions_t *hive_transitions_new(void);
void hive_transitions_free(engine_t *engine, transitions_t *transitions);

/* As hive_layer with no cut. No other search may expand a state of the set. */
int hive_transitions_layer(engine_t *engine, set_t *set, transitions_t *transitions, size_t most, bool one_level);

/* Sets is_taken[move] for the transitions from `start` up to `end`. */
void hive_transitions_mark_moves(const transitions_t *transitions, size_t start, size_t end, bool *is_taken);
