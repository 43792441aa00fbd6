/* A structure can be given to run, and a local's initial value is worked out when its process starts. */
typedef T { byte a; short b };
byte x;
proctype w(T t) { byte sum = t.a + t.b + x; assert(sum == 6) }
init { T t; t.a = 1; t.b = 2; x = 3; run w(t); x = 0 }
