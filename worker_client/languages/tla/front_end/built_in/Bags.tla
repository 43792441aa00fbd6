---- MODULE Bags ----
EXTENDS TLC
LOCAL INSTANCE Naturals
LOCAL INSTANCE HivePrimitives

EmptyBag == <<>>
BagToSet(B) == DOMAIN B
SetToBag(S) == [e \in S |-> 1]
BagIn(e, B) == e \in DOMAIN B
CopiesIn(e, B) == IF e \in DOMAIN B THEN B[e] ELSE 0
IsABag(B) == \A e \in DOMAIN B : B[e] \in Nat \ {0}
BagCardinality(B) == HiveFold(+, 0, B)

A (+) B == [e \in DOMAIN A \cup DOMAIN B |-> CopiesIn(e, A) + CopiesIn(e, B)]
A (-) B == [e \in {x \in DOMAIN A : A[x] > CopiesIn(x, B)} |-> A[e] - CopiesIn(e, B)]
A \sqsubseteq B == \A e \in DOMAIN A : A[e] <= CopiesIn(e, B)

BagUnion(S) == HiveFold(LAMBDA bag, sum : bag (+) sum, <<>>, S)
BagOfAll(F(_), B) == HiveFold(LAMBDA e, sum : (F(e) :> B[e]) (+) sum, <<>>, DOMAIN B)
SubBag(B) == HiveFold(LAMBDA e, bags : bags \cup {bag @@ (e :> n) : bag \in bags, n \in 1..B[e]}, {<<>>}, DOMAIN B)
====
