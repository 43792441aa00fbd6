/* What Python calls. cffi reads this file too, so it has no preprocessor lines. protocol/goals.py explains the rules.
 *
 * A plane has a bit for each state of the graph, by its number. Python owns all memory.
 */

/* With no plane, it is a bit of the state's number. */
typedef struct {
    const uint8_t *plane;
    uint32_t bit;
    bool value;
} mark_t;

typedef struct {
    uint32_t guard;
    mark_t source, target;
    bool of_loops;
} veto_t;

enum { DECIDES = -1 };

typedef struct {
    bool is_step;
    uint32_t guard;
    int32_t unknown; /* or DECIDES */
    const veto_t *vetoes;
    uint32_t veto_count;
} term_t;

typedef struct {
    bool needs_all;
    const term_t *terms;
    uint32_t term_count;
    const mark_t *within;
    uint32_t within_count;
    const uint8_t *published; /* the plane of what accepted jobs have fired */
} rule_t;

enum { EXIT_BYTES = 5, MOST_PACKED_EXIT_BYTES = 6 };

/* Its arrays have eight bytes to spare. */
typedef struct {
    uint64_t start, region_start; /* the numbers of its first state, and of its region's */
    uint32_t states;
    const uint32_t *first, *targets; /* as in edges_t, after the exits are sorted */
    const uint8_t *exits;            /* the number of each */
    const uint8_t *letters;          /* by edge: the place of its letter among the chunk's distinct ones */
    uint32_t place_bytes, letter_count;
    const uint8_t *guards; /* for each guard, a byte for each of those letters */
} edge_chunk_t;

/* A vertex that waits for another, and the next that waits for the same. */
typedef struct {
    uint32_t vertex, next;
} link_t;

/* A vertex is its unknown times `size`, plus its state's place in the part. All arrays start zeroed. */
typedef struct {
    const rule_t *rules;
    uint32_t rule_count;
    uint64_t start;
    uint32_t size; /* a multiple of 64 */

    /* A bit for each vertex. One is hopeless if nothing in this job can make it fire. */
    uint64_t *fired, *hopeless;
    /* By vertex: how many more it waits for; and the first link of those that wait for it. */
    uint32_t *needed, *watchers;
    uint32_t *order; /* those that this job has fired */
    size_t ordered;
    link_t *links;
    size_t link_count, link_room;
    bool is_cut_short;
    uint8_t *awaited; /* by chunk of the graph */
    uint32_t chunk_bits;
} part_t;

/* Gives each letter its place among the distinct ones, in as few bytes as serve. Gives their number, or 0 for lack of
 * memory. `places` has four bytes for each letter, and `distinct` has room for all. */
size_t place_letters(const uint8_t *letters, size_t count, size_t bytes, uint8_t *places, uint8_t *distinct);
uint32_t bytes_for_places(size_t letters);
/* Between words, and four planes of bytes that compress well. */
void shuffle_words(const uint32_t *words, size_t count, uint8_t *planes);
void unshuffle_words(const uint8_t *planes, size_t count, uint32_t *words);
/* From numbers within a region to a block, whose size it gives. And from blocks end to end, if they have just so many. */
size_t pack_exits(const uint32_t *numbers, size_t count, uint64_t region_start, uint8_t *block);
bool unpack_exits(const uint8_t *blocks, size_t bytes, size_t count, uint8_t *exits);
uint64_t target_of_edge(const edge_chunk_t *chunk, size_t edge);
uint32_t letter_of_edge(const edge_chunk_t *chunk, size_t edge);

/* For the chunk with these states: takes over what has fired before, and gives how many vertices may still. */
size_t part_open(part_t *part, uint64_t start, uint32_t states);
/* Call it for each chunk that has such vertices, once all are open. */
void part_solve(part_t *part, const edge_chunk_t *chunk);

/* The checker. */

/* Of the chunk with these states: the vertices that are within their rules and have not fired; and those that this job
 * has fired. */
size_t part_unfired(const part_t *part, uint64_t start, uint32_t states);
size_t part_newly_fired(const part_t *part, uint64_t start, uint32_t states);
void part_number_the_order(part_t *part);
/* Whether each newly fired vertex has done so by vertices that fired before it. Unless `witnesses` is null, it gets for
 * each unknown and state: 1, plus the term, plus the number of terms times the edge's place among the state's. */
bool part_follows_order(const part_t *part, const edge_chunk_t *chunk, uint32_t *witnesses);
/* Whether no vertex that the published planes lack could fire. */
bool part_is_closed(const part_t *part, const edge_chunk_t *chunk);
