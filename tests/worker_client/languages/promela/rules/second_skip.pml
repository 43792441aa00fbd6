/* In an option, a skip after a skip or a print is no step, unless it is the last statement. */
byte x;
active proctype p() { if :: skip; skip; x = 1; printf("a"); skip; skip fi; skip; skip; x = 2 }
