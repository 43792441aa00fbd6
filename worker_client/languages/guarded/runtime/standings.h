/* The tables by which `precedence.h` lets a process go first. `reductions/standings.py` makes them. */

/* Shared cells that may be used, and those of them that may be written. */
typedef struct {
    uint64_t uses[CELL_WORDS], writes[CELL_WORDS];
} cells_t;

enum { MAY_NOT_GO, ALWAYS_GOES, LOOKS_AHEAD, GOES_IF_FREE };

/* For one state of one process. The numbers of cells are indices in `cell_sets`. */
typedef struct {
    uint64_t picks; /* a bit for each of the process's picks that lies ahead */
    uint32_t future, future_and_exit, needed;
    uint32_t test; /* from GOES_IF_FREE on, a case of `passes_test` */
} standing_t;

typedef struct {
    uint32_t position, bits; /* of its control state */
    uint32_t first_standing, first_pick, first_key_part;
    uint32_t ranked; /* the process that has this place in the order of the cycle proviso */
} mover_t;

/* Of the key in `lookahead.h`. A process's last part has no mask. */
typedef struct {
    uint64_t word, mask;
} key_part_t;
