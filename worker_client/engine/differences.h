/* What Python calls of differences.c. cffi reads this file too, so it has no preprocessor lines. */

size_t differences_take(const char *states, size_t count, size_t width, uint64_t *previous, char *out);
bool differences_apply(const char *in, size_t size, size_t count, size_t width, uint64_t *previous, char *states);
