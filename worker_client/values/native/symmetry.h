/* The one state that stands for all that differ from it by an exchange of names.
 *
 * A name's *signature* is a hash of the part that it plays in a state, in which the other names of its class look alike.
 * The candidates are the renamings that sort each class by signature. They are the same states from whichever state of
 * the orbit one starts, so the least of them is canonical. Only names with equal signatures are tried in all orders,
 * and of those not the ones whose exchange changes nothing.
 */

/* By a name's place: the place of the name that it becomes. */
typedef uint8_t renaming_t[MOST_NAMES];

INLINE int place_of_name(const system_t *system, value_t name) {
    for (uint32_t i = 0; i < system->names.count; i++)
        if (system->names.numbers[i] == name) return i;
    return -1;
}

/* `images` is a row of names. */
static value_t renamed(context_t *c, value_t value, value_t images) {
    if (!is_object(value)) {
        const int place = is_name(value) ? place_of_name(&c->machine->system, value) : -1;
        return place < 0 ? value : object(c, images)->items[place];
    }
    const uint64_t hash = fold(value | (uint64_t)images << 32, 0x9e3779b97f4a7c15ull);
    const uint32_t *known = cache_entry(c, &c->caches[RENAMED_CACHE], hash, 4);
    if (known[0] == value && known[1] == images) return known[2];
    const object_t *whole = object(c, value);
    const size_t start = c->stack.count;
    value_t result = value;
    if (whole->has_names && whole->kind == KIND_SET) {
        for (size_t i = 0; i < whole->size; i++) push(c, renamed(c, whole->items[i], images));
        result = set_of_pushed(c, start);
    } else if (whole->has_names) {
        const object_t *domain = object(c, whole->items[0]);
        const value_t new_domain = renamed(c, whole->items[0], images);
        room_in(c, &c->stack, whole->size)[0] = new_domain;
        c->stack.count += whole->size;
        for (size_t i = 1; i < whole->size; i++) {
            const size_t place = domain->has_names ? 1 + place_in(c, object(c, new_domain), renamed(c, domain->items[i - 1], images)) : i;
            const value_t item = renamed(c, whole->items[i], images);
            c->stack.items[start + place] = item;
        }
        result = intern_pushed(c, KIND_FUNCTION, start);
    }
    copy(cache_new_entry(c, &c->caches[RENAMED_CACHE], hash, 4), (uint32_t[]){value, images, result}, 3);
    return result;
}

INLINE uint32_t stir(uint32_t a, uint32_t b) { return mix(a | (uint64_t)b << 32 | 1ull << 63) >> 16; }

/* Gives a hash for each name, and after those one in which all look alike. It lasts until the next call. */
static const uint32_t *signatures_of(context_t *c, value_t value) {
    const system_t *system = &c->machine->system;
    const uint32_t names = system->names.count, stride = (names + 2 + 3) & ~3u;
    const uint64_t hash = fold(value, 0x9e3779b97f4a7c15ull);
    const uint32_t *known = cache_entry(c, &c->caches[SIGNATURE_CACHE], hash, stride);
    if (known[0] == value) return known + 1;
    uint32_t sums[MOST_NAMES + 1], key[MOST_NAMES + 1];
    const int place = is_name(value) ? place_of_name(system, value) : -1;
    const bool has_parts = is_object(value) && object(c, value)->has_names;
    const uint32_t plain = has_parts ? 0 : place < 0 ? digest_of(c->heap, value, 0) : system->classes.numbers[place];
    for (uint32_t name = 0; name <= names; name++) sums[name] = key[name] = (int)name == place ? ~plain : plain;
    if (has_parts) {
        const object_t *whole = object(c, value);
        const bool is_function = whole->kind == KIND_FUNCTION;
        for (size_t i = is_function; i < whole->size; i++) {
            if (is_function) copy(key, signatures_of(c, object(c, whole->items[0])->items[i - 1]), names + 1);
            const uint32_t *item = signatures_of(c, whole->items[i]);
            for (uint32_t name = 0; name <= names; name++) sums[name] += stir(item[name], key[name] + is_function);
        }
        spend(c, whole->size * names);
    }
    uint32_t *entry = cache_new_entry(c, &c->caches[SIGNATURE_CACHE], hash, stride);
    entry[0] = value;
    copy(entry + 1, sums, names + 1);
    return entry + 1;
}

/* The places in a row that tell states apart. */
INLINE uint32_t visible_count(const system_t *system) {
    return system->view_places.count ? system->view_places.count : system->variables;
}

INLINE uint32_t visible_place(const system_t *system, uint32_t i) {
    return system->view_places.count ? system->view_places.numbers[i] : i;
}

/* 0 stands for the identity. */
static value_t images_of(context_t *c, const renaming_t renaming) {
    const numbers_t names = c->machine->system.names;
    value_t images[MOST_NAMES];
    bool is_identity = true;
    for (uint32_t i = 0; i < names.count; i++) images[i] = names.numbers[renaming[i]], is_identity &= renaming[i] == i;
    return is_identity ? 0 : intern(c, KIND_ROW, images, names.count);
}

INLINE value_t image(context_t *c, value_t value, value_t images) { return images ? renamed(c, value, images) : value; }

/* Any order serves that is the same in every process, and digests are the quickest. */
static int compare_renamed(context_t *c, const value_t *row, value_t first, value_t second) {
    const system_t *system = &c->machine->system;
    for (uint32_t i = 0; i < visible_count(system); i++) {
        const value_t value = row[visible_place(system, i)], a = image(c, value, first), b = image(c, value, second);
        if (a == b) continue;
        const uint64_t left = digest_of(c->heap, a, 0), right = digest_of(c->heap, b, 0);
        return left == right ? compare_unequal(c, a, b) : left < right ? -1 : 1;
    }
    return 0;
}

static bool are_interchangeable(context_t *c, const value_t *row, uint8_t a, uint8_t b) {
    renaming_t swap;
    for (uint32_t i = 0; i < c->machine->system.names.count; i++) swap[i] = i;
    swap[a] = b, swap[b] = a;
    return !compare_renamed(c, row, images_of(c, swap), 0);
}

/* Steps to the next order of a multiset. After the last it goes back to the first, and gives false. */
static bool next_order(uint8_t *items, size_t count) {
    size_t pivot = count - 1;
    while (pivot && items[pivot - 1] >= items[pivot]) pivot--;
    if (pivot) {
        size_t above = count - 1;
        while (items[above] <= items[pivot - 1]) above--;
        const uint8_t moved = items[above];
        items[above] = items[pivot - 1], items[pivot - 1] = moved;
    }
    for (size_t low = pivot, high = count - 1; low < high; low++, high--) {
        const uint8_t moved = items[low];
        items[low] = items[high], items[high] = moved;
    }
    return pivot;
}

static value_t least_by_signatures(context_t *c, const value_t *row) {
    const system_t *system = &c->machine->system;
    const uint32_t names = system->names.count, *classes = system->classes.numbers;
    uint64_t signatures[MOST_NAMES];
    for (uint32_t name = 0; name < names; name++) signatures[name] = 0;
    for (uint32_t i = 0; i < visible_count(system); i++) {
        const uint32_t *part = signatures_of(c, row[visible_place(system, i)]);
        for (uint32_t name = 0; name < names; name++) signatures[name] = signatures[name] * 0x9e3779b97f4a7c15ull + part[name];
    }
    /* By rank: the name, the first rank of its tie, and the first rank of a name that is interchangeable with it. */
    uint8_t sorted[MOST_NAMES], ties[MOST_NAMES], alike[MOST_NAMES], order[MOST_NAMES];
    for (uint32_t name = 0; name < names; name++) {
        uint32_t rank = name;
        for (; rank && classes[rank - 1] == classes[name] && signatures[sorted[rank - 1]] > signatures[name]; rank--)
            sorted[rank] = sorted[rank - 1];
        sorted[rank] = name;
    }
    for (uint32_t rank = 0; rank < names; rank++) {
        const bool is_tied = rank && classes[rank - 1] == classes[rank] && signatures[sorted[rank - 1]] == signatures[sorted[rank]];
        uint32_t first = ties[rank] = is_tied ? ties[rank - 1] : rank, place = rank;
        while (first < rank && (alike[first] != first || !are_interchangeable(c, row, sorted[first], sorted[rank]))) first++;
        alike[rank] = first;
        for (; place > ties[rank] && order[place - 1] > first; place--) order[place] = order[place - 1];
        order[place] = first;
    }
    value_t least = 0;
    for (bool is_first = true, has_more = true; has_more; is_first = false) {
        renaming_t renaming;
        uint64_t placed = 0;
        for (uint32_t rank = 0; rank < names; rank++) {
            uint32_t taken = order[rank];
            while (alike[taken] != order[rank] || placed >> taken & 1) taken++;
            placed |= 1ull << taken;
            renaming[sorted[taken]] = rank;
        }
        const value_t images = images_of(c, renaming);
        if (is_first || compare_renamed(c, row, images, least) < 0) least = images;
        has_more = false;
        for (uint32_t end = names; end && !has_more; end = ties[end - 1])
            has_more = next_order(order + ties[end - 1], end - ties[end - 1]);
    }
    return least;
}

static value_t least_of_the_group(context_t *c, const value_t *row) {
    const system_t *system = &c->machine->system;
    value_t least = 0;
    for (uint32_t start = 0; start < system->group.count; start += system->names.count) {
        renaming_t renaming;
        for (uint32_t i = 0; i < system->names.count; i++) renaming[i] = system->group.numbers[start + i];
        const value_t images = images_of(c, renaming);
        if (compare_renamed(c, row, images, least) < 0) least = images;
    }
    return least;
}

static void make_canonical(context_t *c, value_t *row) {
    const system_t *system = &c->machine->system;
    const value_t images = system->group.count ? least_of_the_group(c, row) : least_by_signatures(c, row);
    for (uint32_t i = 0; images && i < system->width - 1; i++) row[i] = renamed(c, row[i], images);
}
