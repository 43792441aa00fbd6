/* Each call of an inline has variables and labels of its own. */
byte x;
inline wait(n) { byte k; again: k++; if :: k < n -> goto again :: else fi; x = x + k }
active proctype p() { wait(1); wait(2); assert(x == 3) }
