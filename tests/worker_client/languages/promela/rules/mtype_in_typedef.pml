/* The names of an mtype can be declared inside a typedef. */
typedef T { mtype = { a, b }; mtype m = b };
T t;
init { assert(t.m == b) }
