/* A line break ends a statement wherever one can end, except inside parentheses. */
byte x, y
active proctype p() {
  x = 2
  -1
  y = (2
       -1)
  assert(x == 2 && y == 1)
}
