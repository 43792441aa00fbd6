/* What Python calls. cffi reads this file too, so it has no preprocessor lines.
 *
 * Outside the kernel a state is STATE_BYTES bytes, and a run of states has no padding.
 * A call that can answer MISSING or FULL keeps its place: mend the cause and call it again.
 */

enum { DONE, PAUSED, FOUND, MISSING, FULL, EXITS_DUE };
enum { NO_FINDING, FOUND_CHECK, FOUND_ERROR, FOUND_DEADLOCK, FOUND_ACTION, FOUND_OBJECTION };
enum { SKETCH_BITS = 14, SURVEY_BITS = 64, MOST_LISTED = 1024 };

typedef struct set set_t;
typedef struct cut cut_t;
typedef struct swarm swarm_t;

/* A state for each violation, in the order of first sight. The caller zeroes `keys`; a place whose key is 0 is free. */
typedef struct {
    uint32_t keys[MOST_LISTED];
    char *states;
    bool has_deadlocks;
} listing_t;

typedef struct {
    size_t used, limit; /* bytes held by sets, exits and stacks */
    uint64_t expansions;                       /* for any purpose */
    uint64_t searched, transitions, deadlocks; /* in searches only */
    uint64_t cut_steps;                        /* the same, of those that a constraint has left out */
    bool met_termination, met_fault;           /* in any search so far */
    bool watch_faults, watch_deadlocks; /* an observer's objections are watched along with faults */
    bool only_objections;               /* no other violation is reported, whatever is watched */
    const uint8_t *forbidden;   /* by move; may be null */
    const int32_t *move_groups; /* by move, for a cut by moves: the exit group, or -1 */
    listing_t *listing;          /* may be null; it takes violations whether or not they are watched */
    const uint8_t *listed_moves; /* as `forbidden`, for the listing */
    bool has_listed;             /* of a thread's own engine */
    int finding;                /* after FOUND: what is violated */
    size_t found;               /* after FOUND in a layer: the number of the state that violates it */
} engine_t;

typedef struct {
    const char *states;
    size_t count;
} state_run_t;

/* The transitions of state i are those from first[i] up to first[i + 1], for the first `states` states.
 * Those are all that have been expanded, unless a team has stopped early. */
typedef struct {
    uint32_t *first, *targets, *moves;
    size_t states, count;
} kept_graph_t;

/* The groups that have any exits, and the number of states up to the end of each. */
typedef struct {
    uint32_t *groups, *ends;
    size_t count, states;
} drained_t;

/* Nanoseconds of processor time in tasks that threads have shared: that of all threads; the same divided by the threads
 * that each task had work for; and that of the calling thread, with its waits. */
typedef struct {
    int64_t work, span, caller;
} shared_time_t;

typedef struct {
    size_t count;
    uint32_t check, fault, objection;
    bool terminated;
    const uint32_t *faults; /* so many slots, each with a fault's number or 0 */
    size_t fault_slots;
} expansion_t;

/* Which states have an edge to themselves, with MOVE_OF_STAYING, after their transitions. */
enum { NEVER_STAYS, STAYS_IF_STUCK, ALWAYS_STAYS };
enum { MOVE_OF_STAYING = 0xffffffff };
/* In a target, with the region that it lies in; or once the exits are sorted, with its place among them. */
enum { IS_EXIT = 0x80000000 };

/* The edges of so many states of a set, from `start` on. The caller fills in the first six members, and zeroes the rest.
 * Those of state `start + i` are from first[i] up to first[i + 1]. faults[i] is that of a transition that fails. */
typedef struct {
    size_t start, states, done;
    int staying;
    uint32_t *first, *faults;
    uint32_t *targets, *moves;
    char *exits;
    size_t count, room, exit_count, exit_room;
} edges_t;

enum { TRIAL_CREW = 32 };

typedef struct {
    size_t explored, distinct, layers, largest;
} trial_t;

/* The marks of an .aut file's states, as protocol/aldebaran.py has them. */
enum { MARK_TERMINATED = 1, MARK_ASSERTION = 2, MARK_ERROR = 4 };

typedef struct {
    size_t cursor;
    uint8_t *marks;           /* by state, zeroed */
    const uint8_t *terminate; /* by move: whether its label is Terminate */
    uint32_t check;           /* the last number that model_check gave, other than 0 */
    uint8_t check_mark;       /* the mark for that check; set it after FOUND */
    bool needed;              /* whether a file with no marks would be misread */
} marking_t;

/* Sets the constants of an any-width kernel, for good. False if it has other ones already. */
bool hive_claim(const int *values);
/* Gives a model's code its `NativeCode.data`, for good. 0 if it has other data already, and -1 where memory is short. */
int hive_load(const char *data, size_t size);

/* The caller owns `memory`, zeroed, and keeps it until the last set and cut is freed. */
size_t hive_engine_bytes(void);
engine_t *hive_open(void *memory, void *tables);
void hive_close(engine_t *engine);
/* Call this before any work on a set, and only while no exits wait. `grain` states are worth a thread; 0 is the default.
 * Gives the number of threads, the caller's included, which is less if the system refuses some; 0 for lack of memory. */
size_t hive_team_resize(engine_t *engine, size_t threads, size_t grain);
const shared_time_t *hive_team_time(const engine_t *engine);
int hive_expand(engine_t *engine, const char *state, expansion_t *expansion);
uint32_t hive_successor(engine_t *engine, size_t index, char *state);
void hive_digest(engine_t *engine, const char *state, const char *mask, uint64_t *digest);
int hive_last_predecessor(engine_t *engine, const char *states, size_t *count, const char *target);

set_t *hive_set_new(bool keeps_levels, bool keeps_graph);
void hive_set_free(engine_t *engine, set_t *set);
size_t hive_set_count(const set_t *set);
size_t hive_set_bytes(const set_t *set);
size_t hive_set_cursor(const set_t *set);
void hive_set_seek(set_t *set, size_t cursor);
bool hive_set_expect(engine_t *engine, set_t *set, size_t count);
/* *done counts the states that are in. Those that are appended are distinct and new, and keep their order. */
int hive_set_add(engine_t *engine, set_t *set, const state_run_t *runs, size_t run_count, size_t *done);
int hive_set_append(engine_t *engine, set_t *set, const state_run_t *runs, size_t run_count, size_t *done);
const kept_graph_t *hive_set_transitions(const set_t *set);
void hive_transitions_mark_moves(const kept_graph_t *transitions, size_t start, size_t end, bool *is_taken);
/* Null unless the states lie end to end in the set itself. */
const char *hive_set_states(const set_t *set);
void hive_set_read(const set_t *set, size_t start, size_t count, size_t stride, char *states);
int64_t hive_set_find(set_t *set, const char *state);
size_t hive_set_last_member(set_t *set, const char *states, size_t count);
bool hive_set_holds(set_t *set, const char *states, size_t count);
size_t hive_set_level_start(const set_t *set, size_t index);
void hive_fingerprint(engine_t *engine, const set_t *set, size_t start, bool sketch, uint64_t *sum);
size_t hive_sketch_changes(engine_t *engine, uint32_t *changes, bool restart);
size_t hive_keep_share(engine_t *engine, const char *states, size_t count, uint64_t share, uint64_t shares, char *kept);

cut_t *hive_cut_by_state(const char *mask);
cut_t *hive_cut_by_move(size_t groups);
cut_t *hive_cut_by_region(const char *masks, size_t parts);
bool hive_cut_halve(cut_t *cut, uint32_t region, uint32_t part, uint32_t bit);
bool hive_cut_home(cut_t *cut, uint32_t region);
size_t hive_keep_home(engine_t *engine, const cut_t *cut, const char *states, size_t count, char *kept);
size_t hive_split(engine_t *engine, const char *states, size_t count, const char *mask, uint32_t bit, char *first,
                  char *second);
void hive_cut_free(cut_t *cut);

/* Expands about `most` states; with `one_level`, only those of the breadth-first level that is under way. `cut` may be
 * null. Drain the exits after EXITS_DUE, and before the team searches with another cut. */
int hive_layer(engine_t *engine, set_t *set, const cut_t *cut, size_t most, bool one_level);
/* Takes the states past the cursor that threads have expanded out of the counts, and leaves them pending. */
int hive_set_settle(engine_t *engine, set_t *set);
/* For a settled set that keeps its levels. */
void hive_set_sort_pending(engine_t *engine, set_t *set);
/* 0 if there are no exits. `places` is zeroed, and it and the arrays of `drained` have room for so many numbers.
 * The sorted states last until the next search. */
size_t hive_exit_groups(const engine_t *engine, const cut_t *cut);
const char *hive_drain(engine_t *engine, const cut_t *cut, uint32_t *places, drained_t *drained);

/* Several threads may call these at once. The first two fail, with FOUND or false, if the set lacks a state. */
int hive_edges(engine_t *engine, set_t *set, const cut_t *cut, edges_t *edges);
bool hive_set_numbers(set_t *set, const char *states, size_t count, uint32_t *numbers);
/* `ends` is zeroed, and gets the number of exits up to the end of each region. */
void hive_edges_sort_exits(edges_t *edges, uint32_t *ends, size_t regions, char *sorted);
void hive_edges_free(edges_t *edges);

int hive_survey(engine_t *engine, const char *states, size_t *count, const cut_t *cut, const char *masks, size_t parts,
                uint32_t *ones, uint32_t *flips, uint32_t *changes);
int hive_trial(engine_t *engine, const set_t *set, size_t states, const char *mask, size_t most, size_t crew,
               trial_t *trial);
int hive_mark_aut(engine_t *engine, set_t *set, marking_t *marking);
int hive_write_aut(engine_t *engine, set_t *set, size_t *cursor, const char *labels, const uint32_t *label_ends,
                   const uint8_t *marks, char *text, size_t *size);

/* So many searches, whose seeds count up. Each fills its own empty set of `visited`, or else an array of `bit_bytes`,
 * a power of two. Null where memory is short. */
swarm_t *hive_swarm_new(engine_t *engine, set_t **visited, size_t count, size_t bit_bytes, const char *initial,
                        uint64_t seed);
void hive_swarm_free(engine_t *engine, swarm_t *swarm);
/* Makes them the searches of a hunt: most prefer some successors, and each keeps to so many bytes and steps. */
void hive_swarm_hunt(swarm_t *swarm, size_t most_bytes, size_t most_steps);
/* Advances each by `most` states. DONE once an exact search has ended, or all bitstate ones; FULL if none can go on.
 * FOUND also where one has added to the listing. */
int hive_swarm(engine_t *engine, swarm_t *swarm, size_t most);
/* The search that has seen the most states, and the counts of a search. */
size_t hive_swarm_foremost(const swarm_t *swarm);
const engine_t *hive_swarm_counts(const swarm_t *swarm, size_t index);
/* After FOUND: the length of a search's path to a violation, which goes to `states` unless that is null. 0 if it is not
 * this search that has found one. */
size_t hive_swarm_path(const swarm_t *swarm, size_t index, char *states);
