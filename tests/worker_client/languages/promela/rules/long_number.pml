/* A number stops at 63 bits, and is then cut to 32. */
int x;
init { x = 4294967297; assert(x == 1); x = 99999999999999999999; assert(x == -1) }
