/* Confirms that the marks of a pass are the least solution of its rules. It trusts nothing of firing.h.
 *
 * They are no larger if each vertex has fired by vertices that did so before it: in this job's order, or in a job that
 * was accepted, and so checked, before. They are no smaller if at the end no other vertex could fire.
 */

#define NEVER UINT64_MAX

INLINE uint64_t newly_fired_word(const part_t *part, size_t unknown, uint64_t start) {
    return part->fired[vertex_at(part, unknown, start) / 64] & ~published_word(&part->rules[unknown], start);
}

INLINE uint64_t unfired_word(const rule_t *rule, uint64_t start, int64_t states) {
    return within_word(rule, start, states) & ~published_word(rule, start);
}

size_t part_unfired(const part_t *part, uint64_t start, uint32_t states) {
    size_t count = 0;
    for (const rule_t *rule = part->rules; rule < part->rules + part->rule_count; rule++)
        for (uint32_t place = 0; place < states; place += 64)
            count += __builtin_popcountll(unfired_word(rule, start + place, states - place));
    return count;
}

size_t part_newly_fired(const part_t *part, uint64_t start, uint32_t states) {
    size_t count = 0;
    for (size_t unknown = 0; unknown < part->rule_count; unknown++)
        for (uint32_t place = 0; place < states; place += 64)
            count += __builtin_popcountll(newly_fired_word(part, unknown, start + place));
    return count;
}

/* From here on, `needed` has each vertex's place in the order. */
void part_number_the_order(part_t *part) {
    for (size_t place = 0; place < part->ordered; place++) part->needed[part->order[place]] = place;
}

/* 0 stands for an edge that decides. */
INLINE uint64_t time_of(const part_t *part, size_t unknown, uint64_t state) {
    if (bit_at(part->rules[unknown].published, state)) return 1;
    if (!part_has(part, state)) return NEVER;
    const uint32_t vertex = vertex_at(part, unknown, state);
    return bit_at(part->fired, vertex) ? 2 + (uint64_t)part->needed[vertex] : NEVER;
}

/* Of the earliest edges that will do, a witness is that with the least target, which tends to close a loop soon. */
INLINE bool has_fired_in_order(const part_t *part, const edge_chunk_t *chunk, size_t unknown, uint32_t place,
                               uint32_t *witness) {
    const rule_t *rule = &part->rules[unknown];
    const uint64_t source = chunk->start + place, own_time = time_of(part, unknown, source);
    uint64_t earliest = own_time, least = 0;
    for (size_t number = 0; number < rule->term_count && earliest; number++) {
        const term_t *term = &rule->terms[number];
        const edge_range_t range = range_of(chunk, term, place);
        for (size_t edge = range.first; edge < range.end; edge++) {
            uint64_t target;
            if (!term_has(chunk, term, source, edge, &target)) continue;
            const uint64_t time = term->unknown == DECIDES ? 0 : time_of(part, term->unknown, target);
            if (rule->needs_all) {
                if (!time || time >= own_time) return false;
            } else if (time < earliest || (time == earliest && target < least)) {
                if (!witness) return true;
                earliest = time, least = target;
                *witness = 1 + number + rule->term_count * (edge - range.first);
            }
        }
    }
    return rule->needs_all || earliest < own_time;
}

bool part_follows_order(const part_t *given_part, const edge_chunk_t *given_chunk, uint32_t *witnesses) {
    const part_t part = *given_part;
    const edge_chunk_t chunk = *given_chunk;
    for (uint32_t first = 0; first < chunk.states; first += 64) {
        for (size_t unknown = 0; unknown < part.rule_count; unknown++) {
            uint64_t word = newly_fired_word(&part, unknown, chunk.start + first);
            if (word & ~within_word(&part.rules[unknown], chunk.start + first, chunk.states - first)) return false;
            for (; word; word &= word - 1) {
                const uint32_t place = first + __builtin_ctzll(word);
                uint32_t *witness = witnesses ? witnesses + unknown * chunk.states + place : NULL;
                if (!has_fired_in_order(&part, &chunk, unknown, place, witness)) return false;
            }
        }
    }
    return true;
}

INLINE bool could_fire(const part_t *part, const edge_chunk_t *chunk, const rule_t *rule, uint32_t place) {
    for (const term_t *term = rule->terms; term < rule->terms + rule->term_count; term++) {
        const edge_range_t range = range_of(chunk, term, place);
        for (size_t edge = range.first; edge < range.end; edge++) {
            uint64_t target;
            if (!term_has(chunk, term, chunk->start + place, edge, &target)) continue;
            if (term->unknown == DECIDES || bit_at(part->rules[term->unknown].published, target) != rule->needs_all)
                return !rule->needs_all;
        }
    }
    return rule->needs_all;
}

bool part_is_closed(const part_t *part, const edge_chunk_t *given) {
    const edge_chunk_t chunk = *given;
    for (uint32_t first = 0; first < chunk.states; first += 64)
        for (const rule_t *rule = part->rules; rule < part->rules + part->rule_count; rule++)
            for (uint64_t word = unfired_word(rule, chunk.start + first, chunk.states - first); word; word &= word - 1)
                if (could_fire(part, &chunk, rule, first + __builtin_ctzll(word))) return false;
    return true;
}
