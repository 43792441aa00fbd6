/* An explicit LTS. State s has the transitions from first[s] up to first[s + 1]. */
typedef struct {
    const uint32_t *first, *moves, *targets;
} lts_t;
