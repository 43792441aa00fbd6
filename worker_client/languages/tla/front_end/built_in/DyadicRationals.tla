---- MODULE DyadicRationals ----
LOCAL INSTANCE Integers
LOCAL INSTANCE Sequences
LOCAL INSTANCE TLC

RECURSIVE CommonDivisor(_, _)
LOCAL CommonDivisor(a, b) == IF b = 0 THEN a ELSE CommonDivisor(b, a % b)
LOCAL Lowest(n, d) == LET common == CommonDivisor(n, d) IN [num |-> n \div common, den |-> d \div common]

Zero == Lowest(0, 1)
One == Lowest(1, 1)
IsDyadicRational(r) == r.den \in {2^n : n \in 0..30}
Half(p) == Lowest(p.num, 2 * p.den)
Add(p, q) ==
    IF p.den >= q.den THEN Lowest(p.num + q.num * (p.den \div q.den), p.den)
                      ELSE Lowest(q.num + p.num * (q.den \div p.den), q.den)
PrettyPrint(p) == ToString(p.num) \o (IF p \in {Zero, One} THEN "" ELSE "/" \o ToString(p.den))
====
