/* An ltl block can stand among statements, and is no step. */
byte x;
init { x = 1; ltl small { [] (x < 3) }
x = 2 }
