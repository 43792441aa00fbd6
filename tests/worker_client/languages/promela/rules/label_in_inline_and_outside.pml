/* A label in an inline may have the name of one outside it. Each goto then goes to the later one. */
byte x;
inline f() { x++; L: x++; if :: x < 6 -> goto L :: else fi }
init { L: x++; f(); if :: x < 9 -> goto L :: else fi }
