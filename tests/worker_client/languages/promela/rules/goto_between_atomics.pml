/* A jump from one atomic sequence into another keeps control, and a jump to the front of one does not. */
byte x;
active proctype p() {
again: atomic { x = 1; goto inside };
  atomic { x = 7; inside: x = 0; if :: goto again :: skip fi }
}
active proctype q() { assert(x == 0) }
