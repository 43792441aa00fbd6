/* An element of an array of bits, and a message that is one bit, hold a whole byte. */
bit a[2], b; byte v;
chan one = [1] of { bit }; chan two = [1] of { bit, bit };
active proctype p() { a[0] = 2; b = 2; one!2; two!2,3; one?v; assert(a[0] == 2 && b == 0 && v == 2); two?0,1 }
