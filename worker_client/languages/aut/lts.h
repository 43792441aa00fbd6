/* An explicit LTS, and the reader that builds one. cffi reads this file too, so it has no preprocessor lines. */

/* State s has the transitions from first[s] up to first[s + 1]. */
typedef struct {
    uint32_t states, transitions;
    uint32_t *first, *targets;
    uint8_t *moves;     /* by transition, each of move_bytes */
    uint8_t move_bytes; /* 1, 2 or 4 */
    uint64_t *names;    /* by state: its number in the file; null if that is its own */
    uint8_t *marks;     /* by state; may be null */
    uint8_t *ran;       /* by move, for coverage; may be null */
} lts_t;

/* As protocol/aldebaran.py has them. */
enum { LTS_TERMINATED = 1, LTS_ASSERTION = 2, LTS_ERROR = 4 };

enum { READ_DONE, READ_PAUSED, READ_NO_MEMORY, READ_NO_TRANSITION, READ_NO_SUCH_STATE, READ_TOO_MANY };

/* Labels are kept as the file spells them, with their quotes and blanks. */
typedef struct {
    uint64_t hash;
    size_t start, length; /* in `spellings` */
    size_t offset;        /* of its first use, in the piece that had it */
} label_t;

/* What Python sees of a reader. */
typedef struct {
    lts_t lts;
    size_t offset;  /* in the piece at hand: where reading goes on, or where the fault is */
    uint64_t lines; /* line ends passed */
    size_t wanted;  /* after READ_PAUSED: bytes that the next call may take at once */
    uint32_t label_count;
    label_t *labels;
    char *spellings;
    bool marked;            /* whether leading zeros are marks */
    bool found_termination; /* whether a Terminate step made a state count as terminated */
} reading_t;

reading_t *aut_open(uint64_t initial, uint64_t states, uint32_t most, bool marked, size_t initial_zeros);
int aut_read(reading_t *reading, const char *piece, size_t size);
int aut_finish(reading_t *reading, const uint8_t *terminate);
void aut_close(reading_t *reading);
uint32_t lts_move(const lts_t *lts, size_t transition);
