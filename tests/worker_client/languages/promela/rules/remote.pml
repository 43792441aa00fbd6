/* A process can read another's label and variables, and a jump whose label is read becomes a step. */
active proctype p() { byte v; v = 4; there: goto out; out: v == 0 }
active proctype q() { end: atomic { p@there -> assert(p[0]:v == 4) } }
