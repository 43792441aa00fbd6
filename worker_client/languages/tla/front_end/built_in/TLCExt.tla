---- MODULE TLCExt ----
AssertEq(a, b) == a = b
TLCNoOp(val) == val
TLCCache(expression, closure) == expression
====
