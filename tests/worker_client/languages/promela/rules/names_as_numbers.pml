/* true and the names of an mtype can stand wherever a number must. */
mtype = { a, b };
unsigned u : a = 3, v : true;
byte w[2] = { a, true };
init priority a { v = 3; assert(u == 3 && v == 1 && w[0] == 2 && _priority == 2) }
