/* Sorts the pending states of a set.
 *
 * Threads leave a level in no order, and every later level inherits that. In order, neighbours have successors in
 * common, which are then still in the cache, and differ in few bytes, which makes their blocks small and quick to pack.
 */

/* So few keys lie together in the cache, whatever their order. */
#define FEW_KEYS 16

/* In place, by `bytes` bytes from the highest down: McIlroy, Bostic and McIlroy's American flag sort. */
SELDOM void sort_keys(uint8_t *keys, size_t count, size_t bytes) {
    if (count < FEW_KEYS || !bytes--) return;
    uint32_t next[256], ends[256] = {0};
    for (size_t i = 0; i < count; i++) ends[keys[i * KEY_BYTES + bytes]]++;
    for (size_t digit = 0, end = 0; digit < 256; digit++) next[digit] = end, ends[digit] = end += ends[digit];
    for (size_t digit = 0; digit < 256; digit++)
        while (next[digit] < ends[digit]) {
            uint8_t *key = keys + (size_t)next[digit] * KEY_BYTES, *home = keys + (size_t)next[key[bytes]]++ * KEY_BYTES;
            set_key_t held;
            memcpy(held.w, home, KEY_BYTES);
            memmove(home, key, KEY_BYTES);
            memcpy(key, held.w, KEY_BYTES);
        }
    for (size_t digit = 0, start = 0; digit < 256; start = ends[digit++])
        sort_keys(keys + start * KEY_BYTES, ends[digit] - start, bytes);
}

/* Each of the two levels by itself, so that a state's discoverer still comes before it. */
void hive_set_sort_pending(engine_t *engine, set_t *set) {
    if (SHARING || !set_pending(set)) return;
    sort_keys(table_item(&set->keys, set->cursor, KEY_BYTES), set->level_end - set->cursor, KEY_BYTES);
    sort_keys(table_item(&set->keys, set->level_end, KEY_BYTES), set->keys.count - set->level_end, KEY_BYTES);
    memset(set->keys.slots.data, 0, set->keys.slots.size);
    TEAM(engine)->set = set;
    team_rehash(TEAM(engine), KEY_TABLE, 0, set->keys.count);
}
