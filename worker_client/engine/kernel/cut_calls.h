/* What Python does with a cut: making it, and dividing states by it. */

static cut_t *cut_new(int kind, size_t groups) {
    cut_t *cut = calloc(1, sizeof *cut);
    if (!cut) return NULL;
    cut->kind = kind;
    cut->groups = groups;
    return cut;
}

cut_t *hive_cut_by_state(const char *mask) {
    cut_t *cut = cut_new(BY_STATE, 0);
    if (cut) state_import(&cut->mask.state, mask);
    return cut;
}

cut_t *hive_cut_by_move(size_t groups) { return cut_new(BY_MOVE, groups); }

/* A single region, to be halved along the parts whose masks are given. */
cut_t *hive_cut_by_region(const char *masks, size_t parts) {
    cut_t *cut = cut_new(BY_REGION, 1);
    if (!cut) return NULL;
    cut->regions = calloc(1, sizeof *cut->regions);
    cut->parts = calloc(parts, sizeof *cut->parts);
    if (!cut->regions || !cut->parts) return NULL;
    for (size_t part = 0; part < parts; part++) state_import(&cut->parts[part].state, masks + part * STATE_BYTES);
    return cut;
}

/* The halves take the next two numbers. */
bool hive_cut_halve(cut_t *cut, uint32_t region, uint32_t part, uint32_t bit) {
    region_t *regions = realloc(cut->regions, (cut->groups + 2) * sizeof *regions);
    if (!regions) return false;
    cut->regions = regions;
    regions[region] = (region_t){part, bit, cut->groups, regions[region].parent};
    regions[cut->groups++] = (region_t){.parent = region};
    regions[cut->groups++] = (region_t){.parent = region};
    return true;
}

bool hive_cut_home(cut_t *cut, uint32_t home) {
    size_t depth = 0;
    for (uint32_t region = home; region; region = cut->regions[region].parent) depth++;
    condition_t *conditions = realloc(cut->conditions, (depth + 1) * sizeof *conditions);
    if (!conditions) return false;
    cut->conditions = conditions;
    cut->condition_count = 0;
    cut->mask.state = (state_t){0};
    for (uint32_t region = home; region; region = cut->regions[region].parent) {
        const region_t *node = &cut->regions[cut->regions[region].parent];
        const kept_state_t *mask = &cut->parts[node->part];
        /* A bit that is cut twice gets a condition of its own, which may contradict the first. */
        condition_t *own = conditions, *end = conditions + cut->condition_count;
        while (own < end && (memcmp(&own->mask, mask, STATE_BYTES) || own->bits >> node->bit & 1)) own++;
        if (own == end) conditions[cut->condition_count++] = (condition_t){*mask, 0, 0};
        own->bits |= 1ull << node->bit;
        own->value |= (uint64_t)(region - node->children) << node->bit;
        for (size_t i = 0; i < STATE_WORDS; i++) cut->mask.state.w[i] |= mask->state.w[i];
    }
    return true;
}

static size_t keep_meeting(const core_t *core, condition_t condition, const char *states, size_t count, char *kept) {
    size_t total = 0;
    for (size_t start = 0; start < count; start += BATCH) {
        /* Judged apart from copied, or the compiler would reload the model's tables after each write. */
        size_t size = count - start < BATCH ? count - start : BATCH, found = 0;
        uint32_t places[BATCH];
        for (size_t i = 0; i < size; i++) {
            state_t state;
            state_import(&state, states + (start + i) * STATE_BYTES);
            places[found] = i;
            found += meets(core, &condition, &state);
        }
        for (size_t i = 0; i < found; i++)
            memmove(kept + total++ * STATE_BYTES, states + (start + places[i]) * STATE_BYTES, STATE_BYTES);
    }
    return total;
}

/* The deepest cut comes first: in a block from before it, that is the one that turns states away. */
size_t hive_keep_home(engine_t *engine, const cut_t *cut, const char *states, size_t count, char *kept) {
    for (size_t i = 0; i < cut->condition_count; i++, states = kept)
        count = keep_meeting(CORE(engine), cut->conditions[i], states, count, kept);
    if (states != kept) memcpy(kept, states, count * STATE_BYTES);
    return count;
}

/* Writes the states in which `bit` of the part's cut bits is clear to `first`, the others to `second`, both in their
 * order. Each has room for all. Gives the number of the former. */
size_t hive_split(engine_t *engine, const char *states, size_t count, const char *mask, uint32_t bit, char *first,
                  char *second) {
    state_t part, state;
    state_import(&part, mask);
    size_t firsts = 0;
    for (size_t i = 0; i < count; i++) {
        state_import(&state, states + i * STATE_BYTES);
        bool is_second = part_cut_bits(CORE(engine), &state, &part) >> bit & 1;
        memcpy(is_second ? second + (i - firsts) * STATE_BYTES : first + firsts * STATE_BYTES, &state, STATE_BYTES);
        firsts += !is_second;
    }
    return firsts;
}

void hive_cut_free(cut_t *cut) {
    free(cut->regions);
    free(cut->parts);
    free(cut->conditions);
    free(cut);
}
