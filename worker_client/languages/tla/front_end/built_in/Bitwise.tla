---- MODULE Bitwise ----
LOCAL INSTANCE Integers
LOCAL INSTANCE HivePrimitives

x & y == HiveBitAnd(x, y)
x | y == (x - HiveBitAnd(x, y)) + y
x ^^ y == (x | y) - HiveBitAnd(x, y)
\* Turns over the bits up to the highest that is set.
Not(a) == HiveFold(LAMBDA bit, mask : IF mask >= a THEN mask ELSE 2 * mask + 1, 0, 1..31) - a
shiftR(n, pos) == IF pos > 30 THEN 0 ELSE n \div 2^pos
====
