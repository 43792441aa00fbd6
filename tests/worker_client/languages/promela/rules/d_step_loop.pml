/* A d_step may loop and jump inside itself. */
byte a[3], i;
active [2] proctype p() {
  d_step { i = 0; do :: i < 3 -> a[i]++; i++ :: else -> goto done od; a[0] = 9; done: i = 0 };
  assert(a[0] == a[2])
}
