/* A structure has the initial values of its typedef, whatever its declaration says. */
typedef Lock { bit held; byte n = 2 };
Lock l = true, ls[2] = { 1, 1 };
init { Lock m = 1; assert(!l.held && l.n == 2 && !ls[1].held && !m.held) }
