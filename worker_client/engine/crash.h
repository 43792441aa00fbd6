/* What Python calls of crash.c. cffi reads this file too, so it has no preprocessor lines. */

void crash_watch(const char *path);
