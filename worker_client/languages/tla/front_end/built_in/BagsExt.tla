---- MODULE BagsExt ----
LOCAL INSTANCE Bags
LOCAL INSTANCE Integers
LOCAL INSTANCE Folds
LOCAL INSTANCE HivePrimitives

BagAdd(B, x) == IF x \in DOMAIN B THEN [B EXCEPT ![x] = @ + 1] ELSE B @@ (x :> 1)
BagRemoveAll(B, x) == IF x \in DOMAIN B THEN B (-) (x :> B[x]) ELSE B
BagRemove(B, x) == IF CopiesIn(x, B) = 1 THEN BagRemoveAll(B, x) ELSE [B EXCEPT ![x] = @ - 1]

FoldBag(op(_, _), base, B) ==
    HiveFold(LAMBDA e, outer : HiveFold(LAMBDA copy, inner : op(inner, e), outer, 1..B[e]), base, DOMAIN B)
MapThenFoldBag(op(_, _), base, f(_), choose(_), B) ==
    MapThenFoldSet(op, base, LAMBDA e : HiveFold(LAMBDA copy, inner : op(inner, f(e)), base, 1..B[e]),
                   LAMBDA rest : HiveListed(rest)[1], DOMAIN B)
SumBag(B) == FoldBag(+, 0, B)
ProductBag(B) == FoldBag(LAMBDA a, b : a * b, 1, B)
====
