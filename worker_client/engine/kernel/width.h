/* A state, in the two forms of the kernel.
 *
 * In a *tuned* kernel, STATE_BYTES and the model's constants are numbers. In an *any-width* kernel they are variables,
 * which Python sets once after loading, and state_t has room for the widest state that the kernel serves.
 *
 * An engine may switch from one to the other between any two calls. So code that serves any width
 * - takes the size of an array or a member from AT_MOST, and tests no width in #if;
 * - keeps nothing between calls that is laid out differently in the two: no state_t, but only a kept_state_t, a number
 *   in a set, or states packed at a stride of STATE_BYTES. Nor does it keep anything in the sink or a static variable.
 */

#ifdef CONSTANT_COUNT
#define ANY_WIDTH 1
#define AT_MOST(size, most) (most)
#define UNROLLED

static int constants[CONSTANT_COUNT];

bool hive_claim(const int *values) {
    static bool is_claimed;
    for (int i = 0; i < CONSTANT_COUNT; i++) {
        if (is_claimed && constants[i] != values[i]) return false;
        constants[i] = values[i];
    }
    return is_claimed = true;
}
#else
#define ANY_WIDTH 0
#define AT_MOST(size, most) (size)
#define UNROLLED _Pragma("GCC unroll 32")
#endif

#ifndef KEPT_STATE_BYTES
#define KEPT_STATE_BYTES STATE_BYTES
#endif

#define WORDS_OF(bytes) (((bytes) + 7) / 8)
#define STATE_WORDS WORDS_OF(STATE_BYTES)
#define MOST_STATE_BYTES AT_MOST(STATE_BYTES, KEPT_STATE_BYTES)

/* Bits past STATE_BYTES, and bits that the model does not use, are zero. */
typedef struct {
    uint64_t w[WORDS_OF(MOST_STATE_BYTES)];
} state_t;

/* A state that takes the same room in both forms. */
typedef union {
    state_t state;
    uint64_t room[WORDS_OF(KEPT_STATE_BYTES)];
} kept_state_t;

/* Call this before filling in the first STATE_WORDS words. */
INLINE void state_clear_rest(state_t *state) {
    if (ANY_WIDTH) *state = (state_t){0};
}
