/* The native half of the model seam. A translation unit is: STATE_BYTES, this file, the model's code, kernel.c.
 * See width.h for what code may assume if it is to serve any width.
 *
 * The model's code defines the three functions declared at the end. `tables` is what Model.attach returned.
 * Several threads may run them at once, each with its own sink, but never while Python runs the model's code.
 */
#ifndef HIVE_MODEL_H
#define HIVE_MODEL_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "Hive needs a little-endian machine"
#endif

#ifdef IS_DRAFT
#define INLINE static inline
#else
#define INLINE static inline __attribute__((always_inline))
#endif
#define UNLIKELY(condition) __builtin_expect(!!(condition), 0)

#include "width.h"

/* Where successors go. The model reserves room, writes states[count] and moves[count], and raises count. */
typedef struct {
    state_t *states;
    uint32_t *moves;
    size_t count, capacity;
    uint32_t fault; /* set by the model, to a number from 1, when a transition fails and so has no target */
    uint32_t objection; /* set by an observer, to a number from 1, when the state violates a requirement */
    uint32_t cut; /* set by a model that defines MODEL_CONSTRAINED: the steps that it has left out */
    uint32_t *faults; /* null, unless all faults of the state are wanted; see sink_list_fault */
} sink_t;

#define FAULT_SLOTS 1024

/* Where a state can have several faults, in its transitions or its checks, a model calls this for each.
 * The first slot says whether any other is in use. There is no call in here, since generated code is full of these. */
INLINE void sink_list_fault(sink_t *sink, uint32_t number) {
    if (sink->faults) sink->faults[0] = sink->faults[1 + number % (FAULT_SLOTS - 1)] = number;
}

/* Part of a fault's number if no transition failed, and one only broke an assertion on the way to its target. */
#define FAULT_PASSED (1u << 31)

static __attribute__((noinline)) bool sink_grow(sink_t *sink, size_t wanted) {
    state_t *states = realloc(sink->states, 2 * wanted * sizeof(kept_state_t));
    if (states) sink->states = states;
    uint32_t *moves = realloc(sink->moves, 2 * wanted * sizeof *moves);
    if (moves) sink->moves = moves;
    if (states && moves) sink->capacity = 2 * wanted;
    return states && moves;
}

/* May move sink->states. */
INLINE bool sink_reserve(sink_t *sink, size_t more) {
    return !UNLIKELY(sink->count + more > sink->capacity) || sink_grow(sink, sink->count + more);
}

enum {
    MODEL_OK,
    MODEL_MISSING,  /* call Model.supply and ask again; the kernel drops what was written for this state */
    MODEL_NO_MEMORY /* sink_reserve failed */
};

/* Appends the successors of `state`, in an order that is the same whenever one process asks.
 * An observer's bytes may follow the model's own, in the same word, so these functions must mask what they read.
 */
INLINE int model_successors(void *tables, const state_t *state, sink_t *sink);

/* The number, from 1, of an assertion or invariant that `state` breaks; else 0. */
INLINE uint32_t model_check(void *tables, const state_t *state);

/* Whether a state with no successors has terminated successfully, and so is no deadlock. */
INLINE bool model_terminated(void *tables, const state_t *state);

/* A model that has given out atoms (Model.own_property, Model.ltl_formula) also defines MODEL_ATOMS and
 *
 *     INLINE uint32_t model_atom(void *tables, const state_t *state, uint32_t atom);
 *
 * It gives ATOM_FALSE or ATOM_TRUE. If the evaluation fails, it gives ATOM_TRUE plus the fault's number, from 1.
 * That is an error only where the property depends on the atom: `i < N -> a[i] == 0` never fails.
 */
enum { ATOM_FALSE, ATOM_TRUE };

/* A model whose states hold table indices also defines MODEL_DIGEST and
 *
 *     INLINE void model_digest(void *tables, const state_t *state, const state_t *mask, uint64_t digest[2]);
 *
 * It gives 128 well-mixed bits that depend on the meaning of the parts under `mask`, a union of Part masks, and
 * are the same in every process. Fingerprints are sums of digests, so a digest must not be a sum over the parts:
 * chain them through hash_mix.
 *
 * Regions are cut by one bit of the digest's first word, unless the model defines MODEL_CUT_BITS and
 *
 *     INLINE uint64_t model_cut_bits(void *tables, const state_t *state, const state_t *mask);
 *
 * These bits too are the same in every process, but some may follow just a little of what lies under `mask`.
 */

/* A bijection in which every input bit reaches every output bit. */
INLINE uint64_t hash_mix(uint64_t x) {
    x = (x ^ (x >> 32)) * 0x9e3779b97f4a7c15ull;
    x = (x ^ (x >> 29)) * 0xbf58476d1ce4e5b9ull;
    x = (x ^ (x >> 32)) * 0x94d049bb133111ebull;
    return x ^ (x >> 31);
}

/* The digest of a model whose bits mean the same in every process. */
INLINE void digest_of_bits(const state_t *state, const state_t *mask, uint64_t digest[2]) {
    uint64_t low = 0x452821e638d01377ull, high = 0xc0ac29b7c97c50ddull;
    for (size_t i = 0; i < STATE_WORDS; i++) {
        if (STATE_WORDS > 1 && !mask->w[i]) continue;
        uint64_t word = state->w[i] & mask->w[i];
        low = hash_mix(low ^ word);
        high = hash_mix(high + word * 0xd1342543de82ef95ull);
    }
    digest[0] = low;
    digest[1] = high;
}

#endif
