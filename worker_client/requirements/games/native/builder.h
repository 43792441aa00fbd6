/* Finds the pairs of a state and a clause, breadth-first, and makes each a vertex.
 *
 * A clause is known by the number of its node. Python says what a clause is, and what it asks of the targets of a
 * label, when a vertex first needs that. Its answers lie end to end in `lists`.
 */

enum {
    BUILDER_BATCH = 64,  /* vertices whose successors are prefetched together */
    LOOKAHEAD = 1 << 14, /* vertices whose questions are put together */
    NOT_ASKED = 0,       /* this and the next stand in place of an offset into `lists` */
    ASKED = 1
};

typedef struct {
    uint32_t children; /* an offset into `lists` */
    uint16_t kind;
    bool has_modalities;
    map_t targets;  /* by label: an offset into `lists` */
    map_t vertices; /* by state: the vertex plus one */
} clause_t;

typedef struct {
    span_t clauses, lists, questions;
    size_t clause_count, list_words, question_words;
    span_t pairs, kinds, first, targets;
    size_t count, edges;
    size_t cursor;   /* the vertices before this one have their edges, and all others are open */
    size_t surveyed; /* the vertices before this one have put their questions */
    span_t waiting;  /* the successors of a batch of vertices, as pairs */
    size_t waiting_count;
} builder_t;

INLINE clause_t *clause_at(const builder_t *builder, uint32_t node) { return (clause_t *)builder->clauses.data + node; }
INLINE pair_t pair_at(const builder_t *builder, size_t vertex) { return ((pair_t *)builder->pairs.data)[vertex]; }
INLINE uint32_t list_length(const uint32_t *list) { return *list < DECISIVE ? *list : 0; }

/* The edges of a vertex that stay in its state. */
INLINE uint32_t children_of(const builder_t *builder, uint32_t vertex) {
    const clause_t *clause = clause_at(builder, pair_at(builder, vertex).node);
    return list_length(WORDS(builder->lists) + clause->children);
}

static bool reserve_clause(engine_t *engine, builder_t *builder, uint32_t node) {
    if (!span_reserve(engine, &builder->clauses, ((size_t)node + 1) * sizeof(clause_t))) return false;
    while (builder->clause_count <= node) *clause_at(builder, builder->clause_count++) = (clause_t){0};
    return true;
}

/* Makes room for so many more vertices and edges. */
static bool reserve_vertices(engine_t *engine, builder_t *builder, size_t more) {
    size_t count = builder->count + more, edges = builder->edges + more;
    return count < UINT32_MAX && edges < UINT32_MAX && span_reserve(engine, &builder->pairs, count * sizeof(pair_t)) &&
           span_reserve(engine, &builder->kinds, count * sizeof(uint16_t)) &&
           span_reserve(engine, &builder->first, (count + 1) * sizeof(uint32_t)) &&
           span_reserve(engine, &builder->targets, edges * sizeof(uint32_t));
}

/* The pair's vertex, which is added if it is new; -1 if there is no memory. */
INLINE int64_t vertex_of(engine_t *engine, builder_t *builder, pair_t pair) {
    map_t *vertices = &clause_at(builder, pair.node)->vertices;
    uint32_t known = map_get(vertices, pair.state);
    if (known) return known - 1;
    if (!map_add(engine, vertices, pair.state, builder->count + 1)) return -1;
    ((pair_t *)builder->pairs.data)[builder->count] = pair;
    ((uint16_t *)builder->kinds.data)[builder->count] = IS_OPEN;
    return builder->count++;
}

static bool builder_begin(engine_t *engine, builder_t *builder, uint32_t node) {
    builder->list_words = ASKED + 1;
    if (!reserve_clause(engine, builder, node) || !reserve_vertices(engine, builder, 1)) return false;
    WORDS(builder->first)[0] = 0;
    return vertex_of(engine, builder, (pair_t){0, node}) == 0;
}

/* Puts a list's nodes, in one state, among those that wait. A list that has none may change the vertex's kind. */
INLINE int take_list(engine_t *engine, builder_t *builder, uint32_t offset, uint32_t state, uint32_t *special) {
    if (offset <= ASKED) return MISSING;
    const uint32_t *list = WORDS(builder->lists) + offset;
    if (*list >= DECISIVE) {
        *special = *list;
        return DONE;
    }
    if (!span_reserve(engine, &builder->waiting, (builder->waiting_count + *list) * sizeof(pair_t))) return FULL;
    for (uint32_t i = 1; i <= *list; i++) {
        map_prefetch(&clause_at(builder, list[i])->vertices, state);
        ((pair_t *)builder->waiting.data)[builder->waiting_count++] = (pair_t){state, list[i]};
    }
    return DONE;
}

/* Adds the successors of a pair to those that wait, and gives its kind. */
INLINE int list_successors(engine_t *engine, builder_t *builder, const graph_view_t *graph, pair_t pair,
                           uint16_t *kind) {
    const uint32_t *first = graph->first, *targets = graph->targets, *moves = graph->moves;
    const clause_t *clause = clause_at(builder, pair.node);
    size_t before = builder->waiting_count;
    uint32_t special = 0;
    int status = take_list(engine, builder, clause->children, pair.state, &special);
    if (status == DONE && clause->has_modalities && special != DECISIVE) {
        if (pair.state < graph->expanded) {
            size_t end = first[pair.state + 1];
            for (size_t i = first[pair.state]; i < end && status == DONE && special != DECISIVE; i++) {
                uint32_t offset = map_get(&clause->targets, graph->labels[moves[i]]);
                status = take_list(engine, builder, offset, targets[i], &special);
            }
        } else if (graph->can_grow) {
            status = NEEDS_STATES;
        } else {
            special = UNKNOWN;
        }
    }
    if (status != DONE || special) builder->waiting_count = before;
    /* An owner who can win at once is written as an opponent who has no move. */
    *kind = special == UNKNOWN ? IS_OPEN : special == DECISIVE ? clause->kind ^ OF_REFUTER : clause->kind;
    return status;
}

/* Gives edges to some vertices from the cursor on. Each gets all of its own or none. */
static int expand_batch(engine_t *engine, builder_t *builder, const graph_view_t *graph) {
    uint16_t kinds[BUILDER_BATCH];
    size_t ends[BUILDER_BATCH], size = 0;
    int status = DONE;
    builder->waiting_count = 0;
    for (; size < BUILDER_BATCH && builder->cursor + size < builder->count; size++) {
        status = list_successors(engine, builder, graph, pair_at(builder, builder->cursor + size), &kinds[size]);
        if (status != DONE) break;
        ends[size] = builder->waiting_count;
    }
    if (!reserve_vertices(engine, builder, builder->waiting_count)) return FULL;

    const pair_t *waiting = (pair_t *)builder->waiting.data;
    for (size_t i = 0, next = 0; i < size; i++) {
        size_t edges = builder->edges;
        for (; next < ends[i]; next++) {
            int64_t target = vertex_of(engine, builder, waiting[next]);
            if (target < 0) return FULL;
            WORDS(builder->targets)[edges++] = target;
        }
        ((uint16_t *)builder->kinds.data)[builder->cursor++] = kinds[i];
        WORDS(builder->first)[builder->cursor] = builder->edges = edges;
    }
    return status;
}

static bool ask(engine_t *engine, builder_t *builder, uint32_t node, uint32_t label) {
    if (!span_reserve(engine, &builder->questions, (builder->question_words + 2) * sizeof(uint32_t))) return false;
    clause_t *clause = clause_at(builder, node);
    if (label == DEFINITION)
        clause->children = ASKED;
    else if (!map_add(engine, &clause->targets, label, ASKED))
        return false;
    WORDS(builder->questions)[builder->question_words++] = node;
    WORDS(builder->questions)[builder->question_words++] = label;
    return true;
}

/* Asks for all that a pair lacks, as far as can be seen yet. */
static bool survey_pair(engine_t *engine, builder_t *builder, const graph_view_t *graph, pair_t pair) {
    const uint32_t *first = graph->first, *moves = graph->moves;
    const clause_t *clause = clause_at(builder, pair.node);
    if (clause->children == NOT_ASKED) return ask(engine, builder, pair.node, DEFINITION);
    if (!clause->has_modalities || pair.state >= graph->expanded) return true;
    for (size_t i = first[pair.state]; i < first[pair.state + 1]; i++) {
        uint32_t label = graph->labels[moves[i]];
        if (map_get(&clause->targets, label) == NOT_ASKED && !ask(engine, builder, pair.node, label)) return false;
    }
    return true;
}

/* Gathers the questions of the vertex at the cursor, and of those that follow. */
static int survey(engine_t *engine, builder_t *builder, const graph_view_t *graph) {
    size_t end = builder->count < builder->cursor + LOOKAHEAD ? builder->count : builder->cursor + LOOKAHEAD;
    bool fits = survey_pair(engine, builder, graph, pair_at(builder, builder->cursor));
    if (builder->surveyed < builder->cursor) builder->surveyed = builder->cursor;
    for (size_t vertex = builder->surveyed; fits && vertex < end; vertex++) {
        pair_t pair = pair_at(builder, vertex);
        fits = survey_pair(engine, builder, graph, pair);
        /* Once it is defined, a clause will have questions on labels. */
        bool is_defined = clause_at(builder, pair.node)->children > ASKED;
        if (is_defined && vertex == builder->surveyed) builder->surveyed++;
    }
    return builder->question_words ? MISSING : FULL;
}

static int builder_explore(engine_t *engine, builder_t *builder, const graph_view_t *graph, size_t most) {
    for (size_t stop = builder->cursor + most; builder->cursor < builder->count;) {
        if (builder->cursor >= stop) return PAUSED;
        int status = expand_batch(engine, builder, graph);
        if (status != DONE) return status == MISSING ? survey(engine, builder, graph) : status;
    }
    return DONE;
}

/* After FULL, call it again with the same answers. */
static int builder_answer(engine_t *engine, builder_t *builder, const uint32_t *answers, size_t words) {
    size_t offset = builder->list_words, end = offset + words;
    if (end > UINT32_MAX || !span_reserve(engine, &builder->lists, end * sizeof(uint32_t))) return FULL;
    uint32_t *lists = WORDS(builder->lists);
    memcpy(lists + offset, answers, words * sizeof(uint32_t));
    for (size_t i = 0; i < builder->question_words; i += 2) {
        uint32_t node = WORDS(builder->questions)[i], label = WORDS(builder->questions)[i + 1];
        size_t list = label == DEFINITION ? offset + 2 : offset;
        for (uint32_t k = 1; k <= list_length(lists + list); k++)
            if (!reserve_clause(engine, builder, lists[list + k])) return FULL;
        clause_t *clause = clause_at(builder, node);
        if (label == DEFINITION) {
            clause->kind = lists[offset];
            clause->has_modalities = lists[offset + 1];
            clause->children = list;
        } else {
            map_store(&clause->targets, label, list);
        }
        offset = list + 1 + list_length(lists + list);
    }
    builder->list_words = end;
    builder->question_words = 0;
    return DONE;
}

/* The game as it stands. It lasts until the builder goes on. */
static arena_t builder_arena(builder_t *builder, const bool *is_abandoned) {
    uint32_t *first = WORDS(builder->first);
    for (size_t vertex = builder->cursor; vertex < builder->count; vertex++) first[vertex + 1] = builder->edges;
    return (arena_t){builder->count, (uint16_t *)builder->kinds.data, first, WORDS(builder->targets), is_abandoned};
}

static void builder_stop(engine_t *engine, builder_t *builder) {
    for (size_t node = 0; node < builder->clause_count; node++) {
        map_free(engine, &clause_at(builder, node)->targets);
        map_free(engine, &clause_at(builder, node)->vertices);
    }
    span_free(engine, &builder->questions);
    span_free(engine, &builder->waiting);
}

static void builder_free(engine_t *engine, builder_t *builder) {
    builder_stop(engine, builder);
    span_t *spans[] = {&builder->clauses, &builder->lists, &builder->pairs,
                       &builder->kinds,   &builder->first, &builder->targets};
    for (size_t i = 0; i < sizeof spans / sizeof *spans; i++) span_free(engine, spans[i]);
}
