/* The label of a for stands after the first assignment, so a jump to it does not start the count again. */
byte i, rounds;
active proctype p() {
again: for (i : 1 .. 2) { rounds++ };
  if :: rounds < 3 -> rounds = 10; goto again :: else fi;
  assert(rounds == 10)
}
