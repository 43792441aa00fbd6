/* A hidden variable can carry a value within one step, and still be no part of the state. */
hidden byte spare; byte a, b = 1;
active proctype p() { do :: d_step { spare = a; a = b; b = spare } :: atomic { spare = 7; a = spare; a = 1 - b } od }
