/* What the kernel calls. cffi reads this file too, so it has no preprocessor lines. */

/* A value is 32 bits, and never 0. Equal values have equal bits. The low bits say what it is:
 *     1     an integer of 31 bits
 *     10    an atom, whose kind is in the next two bits and whose number is in the rest
 *     00    an object in the store */
typedef uint32_t value_t;

enum { EXPANDED, NEEDS_PYTHON, GIVEN_UP };

/* Each successor is a row, and then its move. They last until this thread's next call. */
typedef struct {
    const value_t *rows;
    size_t count, cut;
    /* An objection is twice the number of a check from 1, plus 1 if its evaluation fails. So is the fault of one of the
     * model's own checks. Any other fault is the number of a node, doubled, on top of those. */
    uint32_t fault, objection;
} expanded_t;

/* A process of terms as a state has it: its point, and the words with its variables. See processes.h. */
typedef struct {
    uint32_t layout, point;
    uint32_t first, size; /* of its words, among those of all processes */
    const uint32_t *words;
} process_t;

/* An offer is its label's number, shape and key, and then the point and the words that it leads to. An open one has its
 * number as its target, and one word for `settle`. */
enum { OFFER_LABEL, OFFER_SHAPE, OFFER_KEY, OFFER_TARGET, OFFER_WORDS };
enum { OFFER_IS_OPEN = 0x40000000, SPARE_WORDS_PER_OFFER = 5 };

/* Those of all processes of one state so far. After the last there are spare words for the caller. */
typedef struct {
    uint32_t *words, *spare;
    uint32_t count, stride;
} offers_t;

typedef struct machine machine_t;

typedef struct {
    int (*expand)(machine_t *machine, const value_t *row, expanded_t *expanded);
    bool (*has_ended)(machine_t *machine, const value_t *row);
    void (*digest)(machine_t *machine, const value_t *row, const uint32_t *mask, uint64_t *digest);
    uint64_t (*cut_bits)(machine_t *machine, const value_t *row, const uint32_t *mask);

    /* Adds to the offers, whose count starts at 0. They last until this thread's next call of it. */
    int (*offer)(machine_t *machine, const process_t *process, bool by_python, offers_t *offers);
    /* The offer that an open one comes to with a solution from Python. If it gives up, Python's offers have to do. */
    int (*settle)(machine_t *machine, const process_t *process, value_t kept, value_t solution, const uint32_t **offer);
    /* The question about the process, by which Python knows it. 0 if Python is needed first. */
    value_t (*name)(machine_t *machine, const process_t *process);
    /* Adds the words of all processes to a digest, and gives bits to cut by. */
    uint64_t (*digest_words)(machine_t *machine, const uint32_t *words, const uint32_t *mask, uint64_t *digest);
} seam_t;
