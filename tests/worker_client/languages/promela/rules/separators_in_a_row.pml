/* Of several separators in a row only the last counts, wherever they stand. */
typedef T { byte a;; byte b ->; byte c };
T t;
proctype P(byte a;; byte b) { t.c = (a ;-> b : 0); assert(t.c == 2) }
init { run P(1, 2) }
