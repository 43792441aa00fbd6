/* Inside an inline, select is a counting loop however short its range. */
byte x;
inline pick() { select (x : 1 .. 3) }
active proctype p() { pick() }
