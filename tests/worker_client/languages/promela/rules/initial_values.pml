/* Globals get their values type by type, and a short list repeats its last value. */
int wide = 5; byte narrow = wide; int later = wide; byte row[4] = { 1, 2 };
active proctype p() { assert(narrow == 0 && later == 5 && row[0] == 1 && row[3] == 2) }
