/* Two clerks sell from a shelf that holds one item. */

short stock = 1, sold;

active [2] proctype Clerk() {
  if
  :: stock > 0 -> stock--; sold++
  :: else
  fi;
  assert(stock >= 0);
  assert(sold <= 1)
}
