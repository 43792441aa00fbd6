typedef struct {
    uint32_t first, count; /* its transitions */
    uint32_t atoms;        /* two bits for each, as model_atom gives them */
    uint32_t batch;        /* its transitions are missing until Python has supplied so many times */
    bool fails;
} labelled_state_t;

typedef struct {
    labelled_state_t *states;
    uint32_t *targets, *moves;
    uint32_t batches_supplied;
} labelled_graph_t;
