/* A run of states as the bytes in which each differs from the one before it. The first is compared with zeros.
 *
 * States that were found one after the other differ in a few bytes, and the same differences recur. So zstd makes
 * less of this form than of the states themselves, and takes a third of the time.
 *
 * A state is read as words of eight bytes. First come the masks, one byte for each word, whose bits say which of its
 * bytes differ: those of every state's first word, then of every second word, and so on. Then come the differing
 * bytes, as exclusive ors, state by state.
 */

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#include "differences.h"

#define NO_BYTE 0x80

/* By mask, for `shuffled`: moves the marked bytes to the front, and back to their places. */
static uint8_t to_front[256][8], to_places[256][8];

static __attribute__((constructor)) void fill_shuffles(void) {
    memset(to_front, NO_BYTE, sizeof to_front);
    memset(to_places, NO_BYTE, sizeof to_places);
    for (int mask = 0; mask < 256; mask++)
        for (int place = 0, rank = 0; place < 8; place++)
            if (mask >> place & 1) {
                to_front[mask][rank] = place;
                to_places[mask][place] = rank++;
            }
}

/* Byte i of the result is byte sources[i] of the word, or zero for NO_BYTE. */
static inline uint64_t shuffled(uint64_t word, const uint8_t sources[8]) {
#ifdef __SSSE3__
    typedef char bytes_t __attribute__((vector_size(16)));
    typedef uint64_t words_t __attribute__((vector_size(16)));
    uint64_t control;
    memcpy(&control, sources, 8);
    return ((words_t)__builtin_ia32_pshufb128((bytes_t)(words_t){word}, (bytes_t)(words_t){control}))[0];
#else
    uint64_t result = 0;
    for (int i = 0; i < 8; i++) result |= (sources[i] == NO_BYTE ? 0 : word >> 8 * sources[i] & 0xff) << 8 * i;
    return result;
#endif
}

/* Bit i is set where byte i is not zero. */
static inline unsigned mask_of(uint64_t word) {
    const uint64_t low_bits = 0x7f7f7f7f7f7f7f7full;
    uint64_t high_bit_if_set = (((word & low_bits) + low_bits) | word) & ~low_bits;
    return high_bit_if_set * 0x0002040810204081ull >> 56;
}

/* Bytes from `end` on are not read, and count as zeros. */
static inline uint64_t word_at(const char *at, const char *end) {
    uint64_t word, last = 0;
    if (__builtin_expect(end - at < 8, 0)) {
        memcpy(&last, at, end - at);
        return last;
    }
    memcpy(&word, at, 8);
    return word;
}

/* In both functions, `previous` is room for the words of one state. */

/* Gives the size. `out` has room for the masks, the states and eight bytes more. */
size_t differences_take(const char *states, size_t count, size_t width, uint64_t *restrict previous, char *out) {
    const size_t words = (width + 7) / 8;
    const uint64_t in_last_word = ~0ull >> 8 * (8 * words - width);
    const char *end = states + count * width;
    char *next = out + words * count;
    memset(previous, 0, 8 * words);
    for (size_t state = 0; state < count; state++)
        for (size_t i = 0; i < words; i++) {
            uint64_t word = word_at(states + state * width + 8 * i, end) & (i + 1 < words ? ~0ull : in_last_word);
            uint64_t difference = word ^ previous[i];
            unsigned mask = mask_of(difference);
            uint64_t gathered = shuffled(difference, to_front[mask]);
            previous[i] = word;
            out[i * count + state] = mask;
            memcpy(next, &gathered, 8);
            next += __builtin_popcount(mask);
        }
    return next - out;
}

/* False unless the input is of exactly `count` states. `states` has room for them and eight bytes more. */
bool differences_apply(const char *in, size_t size, size_t count, size_t width, uint64_t *restrict previous,
                       char *states) {
    const size_t words = (width + 7) / 8;
    if (size < words * count) return false;
    const char *next = in + words * count, *end = in + size;
    memset(previous, 0, 8 * words);
    for (size_t state = 0; state < count; state++)
        for (size_t i = 0; i < words; i++) {
            uint8_t mask = in[i * count + state];
            if (__builtin_popcount(mask) > end - next) return false;
            uint64_t word = previous[i] ^= shuffled(word_at(next, end), to_places[mask]);
            next += __builtin_popcount(mask);
            /* What this writes past the state, the next state overwrites. */
            memcpy(states + state * width + 8 * i, &word, 8);
        }
    return next == end;
}
