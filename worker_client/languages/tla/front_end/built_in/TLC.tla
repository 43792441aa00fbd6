---- MODULE TLC ----
LOCAL INSTANCE Naturals
LOCAL INSTANCE Sequences
LOCAL INSTANCE HivePrimitives

d :> e == [x \in {d} |-> e]
PrintT(out) == Print(out, TRUE)
TLCEval(v) == v

Permutations(S) ==
    HiveFold(LAMBDA x, partial :
                 UNION {{f @@ (x :> y) : y \in S \ {f[i] : i \in DOMAIN f}} : f \in partial},
             {<<>>}, S)

\* An element moves to the front for as long as it comes before its neighbour, which decides the order of equal ones.
SortSeq(s, Op(_, _)) ==
    HiveFold(LAMBDA e, sorted :
                 LET n == Len(sorted)
                     passed == CHOOSE k \in 0..n : k = n \/ ~Op(e, sorted[n - k])
                 IN  Append(SubSeq(sorted, 1, n - passed), e) \o SubSeq(sorted, n - passed + 1, n),
             <<>>, s \o <<>>)
====
