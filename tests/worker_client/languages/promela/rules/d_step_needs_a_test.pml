/* If some options of a d_step's first choice open with a test, one of those must hold for it to start. */
byte x;
active proctype p() { d_step { if :: x == 1 -> x = 2 :: x = 3 fi } }
