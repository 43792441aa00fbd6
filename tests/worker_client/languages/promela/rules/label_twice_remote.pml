/* Of two labels of one name, a remote reference means the first. */
byte x;
inline f() { x++; L: x++ }
active proctype P() { f(); f() }
active proctype Q() { end: atomic { P@L -> assert(x == 1) } }
