/* enabled says whether a process can move, and pc_value gives SPIN's number for its place. */
byte x;
active proctype p() { if :: x == 1 :: x == 2 fi; x == 3 }
active proctype q() { assert(!enabled(0) && pc_value(0) == 3); x = 1; pc_value(0) == 5; x = 3 }
