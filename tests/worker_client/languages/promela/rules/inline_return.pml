/* return in an inline assigns to the variable that the call is assigned to, and does not leave the inline. */
byte x, y;
inline twice(v) { return 2 * v; y = 1 }
active proctype p() { x = twice(1 + 2); assert(x == 4 && y == 1) }
