/* What the kernel calls. cffi reads this file too, so it has no preprocessor lines. */

/* A value is 32 bits, and never 0. Equal values have equal bits. The low bits say what it is:
 *     1     an integer of 31 bits
 *     10    an atom, whose kind is in the next two bits and whose number is in the rest
 *     00    an object in the store */
typedef uint32_t value_t;

enum { EXPANDED, NEEDS_PYTHON };

/* Each successor is a row, and then its move. They last until this thread's next call. */
typedef struct {
    const value_t *rows;
    size_t count, cut;
    /* An objection is twice the number of a check from 1, plus 1 if its evaluation fails. So is the fault of one of the
     * model's own checks. Any other fault is the number of a node, doubled, on top of those. */
    uint32_t fault, objection;
} expanded_t;

typedef struct machine machine_t;

typedef struct {
    int (*expand)(machine_t *machine, const value_t *row, expanded_t *expanded);
    bool (*has_ended)(machine_t *machine, const value_t *row);
    void (*digest)(machine_t *machine, const value_t *row, const uint32_t *mask, uint64_t *digest);
    uint64_t (*cut_bits)(machine_t *machine, const value_t *row, const uint32_t *mask);
} seam_t;
