/* A late declaration of an array sets only its first element again, and that of a structure nothing. */
typedef T { byte f };
active proctype p() {
  byte n;
  do
  :: n < 2 -> byte a[2]; T t; assert(a[0] == 0 && a[1] == n && t.f == n); a[0] = 1; a[1] = 1; t.f = 1; n++
  :: else -> break
  od
}
