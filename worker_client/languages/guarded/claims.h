/* Sets of shared cells that processes may use, for deciding whether one of them may go first. */

typedef struct {
    uint64_t uses[CLAIM_WORDS], writes[CLAIM_WORDS];
} claims_t;

INLINE claims_t claims_union(claims_t one, claims_t other) {
    for (int i = 0; i < CLAIM_WORDS; i++) one.uses[i] |= other.uses[i], one.writes[i] |= other.writes[i];
    return one;
}

INLINE bool claims_conflict(const claims_t *one, const claims_t *other) {
    uint64_t common = 0;
    for (int i = 0; i < CLAIM_WORDS; i++) common |= (one->uses[i] & other->writes[i]) | (one->writes[i] & other->uses[i]);
    return common;
}

/* The cell that a value picks, or a negative number. */
INLINE int32_t picked(const int16_t *cells, uint32_t count, int32_t value) {
    return (uint32_t)value < count ? cells[value] : -1;
}

INLINE void claims_add(claims_t *claims, int32_t cell, bool is_write) {
    if (cell < 0) return;
    uint32_t word = cell / 64 % CLAIM_WORDS;
    claims->uses[word] |= 1ull << cell % 64;
    if (is_write) claims->writes[word] |= 1ull << cell % 64;
}

/* Whether the claims conflict with the use of one cell. */
INLINE bool claims_have(const claims_t *claims, int32_t cell, bool is_write) {
    return cell >= 0 && (is_write ? claims->uses : claims->writes)[cell / 64 % CLAIM_WORDS] >> cell % 64 & 1;
}
