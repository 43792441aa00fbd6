/* The solver. It looks at each vertex once, the last state first, since most edges lead to later ones. A vertex fires,
 * or is hopeless for this job, or is linked to those of the part that it waits for. So a job takes linear time.
 */

INLINE void set_bit(uint64_t *bits, uint32_t place) { bits[place / 64] |= 1ull << place % 64; }

size_t part_open(part_t *part, uint64_t start, uint32_t states) {
    size_t open = 0;
    for (size_t unknown = 0; unknown < part->rule_count; unknown++) {
        const rule_t *rule = &part->rules[unknown];
        for (uint32_t place = 0; place < states; place += 64) {
            const size_t word = vertex_at(part, unknown, start + place) / 64;
            part->fired[word] = published_word(rule, start + place);
            part->hopeless[word] = ~within_word(rule, start + place, states - place);
            open += __builtin_popcountll(~(part->fired[word] | part->hopeless[word]));
        }
    }
    return open;
}

/* With all that waited for just this, breadth-first. */
INLINE void fire(part_t *part, uint32_t vertex) {
    size_t next = part->ordered;
    set_bit(part->fired, part->order[part->ordered++] = vertex);
    for (; part->link_count && next < part->ordered; next++) {
        for (uint32_t link = part->watchers[part->order[next]]; link; link = part->links[link - 1].next) {
            const uint32_t waiting = part->links[link - 1].vertex;
            if (part->needed[waiting] && !--part->needed[waiting])
                set_bit(part->fired, part->order[part->ordered++] = waiting);
        }
    }
}

/* Those that need it are hopeless too, which saves links to them. They wait in the room that is left in `order`. */
INLINE void give_up(part_t *part, uint32_t vertex) {
    size_t end = part->ordered;
    set_bit(part->hopeless, part->order[end++] = vertex);
    while (part->link_count && end > part->ordered) {
        for (uint32_t link = part->watchers[part->order[--end]]; link; link = part->links[link - 1].next) {
            const uint32_t waiting = part->links[link - 1].vertex;
            if (!part->needed[waiting] || !part->rules[waiting / part->size].needs_all) continue;
            part->needed[waiting] = 0;
            set_bit(part->hopeless, part->order[end++] = waiting);
        }
    }
}

enum { FIRES, IS_HOPELESS, WAITS };

/* After WAITS, the links from `link_count` up to `*end` have the vertices that it waits for. */
INLINE int outlook_of(part_t *part, const edge_chunk_t *chunk, const rule_t *rule, uint32_t place, size_t *end) {
    const uint64_t source = chunk->start + place;
    const bool needs_all = rule->needs_all;
    size_t links = part->link_count;
    for (const term_t *term = rule->terms, *last = term + rule->term_count; term < last; term++) {
        const edge_range_t range = range_of(chunk, term, place);
        for (size_t edge = range.first; edge < range.end; edge++) {
            uint64_t target;
            if (!term_has(chunk, term, source, edge, &target)) continue;
            if (term->unknown == DECIDES) return needs_all ? IS_HOPELESS : FIRES;
            const bool is_own = part_has(part, target);
            const uint32_t vertex = vertex_at(part, term->unknown, target);
            if (is_own ? bit_at(part->fired, vertex) : bit_at(part->rules[term->unknown].published, target)) {
                if (needs_all) continue;
                return FIRES;
            }
            if (!is_own) {
                part->awaited[target >> part->chunk_bits] = true;
            } else if (!bit_at(part->hopeless, vertex)) {
                if (links < part->link_room) {
                    part->links[links++].vertex = vertex;
                    continue;
                }
                part->is_cut_short = true;
            }
            if (needs_all) return IS_HOPELESS;
        }
    }
    *end = links;
    return links > part->link_count ? WAITS : needs_all ? FIRES : IS_HOPELESS;
}

INLINE void settle(part_t *part, const edge_chunk_t *chunk, size_t unknown, uint32_t place) {
    const rule_t *rule = &part->rules[unknown];
    const uint32_t vertex = vertex_at(part, unknown, chunk->start + place);
    size_t end = 0;
    const int outlook = outlook_of(part, chunk, rule, place, &end);
    if (outlook == FIRES) return fire(part, vertex);
    if (outlook == IS_HOPELESS) return give_up(part, vertex);
    part->needed[vertex] = rule->needs_all ? end - part->link_count : 1;
    while (part->link_count < end) {
        link_t *link = &part->links[part->link_count++];
        uint32_t *watchers = &part->watchers[link->vertex];
        *link = (link_t){vertex, *watchers};
        *watchers = part->link_count;
    }
}

void part_solve(part_t *shared, const edge_chunk_t *given) {
    /* Copies, which no store through a pointer can change. */
    part_t part = *shared;
    const edge_chunk_t chunk = *given;
    for (uint32_t first = (chunk.states + 63) / 64 * 64; first;) {
        first -= 64;
        for (size_t unknown = 0; unknown < part.rule_count; unknown++) {
            const size_t word = vertex_at(&part, unknown, chunk.start + first) / 64;
            for (uint64_t open = ~(part.fired[word] | part.hopeless[word]); open;) {
                const int last = 63 - __builtin_clzll(open);
                open ^= 1ull << last;
                settle(&part, &chunk, unknown, first + last);
            }
        }
    }
    *shared = part;
}
