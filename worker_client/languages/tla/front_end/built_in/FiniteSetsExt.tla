---- MODULE FiniteSetsExt ----
EXTENDS Integers, FiniteSets, Folds, Functions
LOCAL INSTANCE HivePrimitives

FoldSet(op(_, _), base, set) == HiveFold(op, base, set)
ReduceSet(op(_, _), set, acc) == HiveFold(op, acc, set)
SumSet(set) == HiveFold(+, 0, set)
ProductSet(set) == HiveFold(LAMBDA a, b : a * b, 1, set)
MapThenSumSet(op(_), set) == HiveFold(LAMBDA e, sum : op(e) + sum, 0, set)

FlattenSet(S) == UNION S
SymDiff(A, B) == (A \cup B) \ (A \cap B)
Quantify(S, P(_)) == HiveFold(LAMBDA e, count : IF P(e) THEN count + 1 ELSE count, 0, S)
kSubset(k, S) == HiveFold(LAMBDA n, sets : UNION {{set \cup {e} : e \in S \ set} : set \in sets}, IF k < 0 THEN {} ELSE {{}}, 1..k)
Choices(Sets) == HiveFold(LAMBDA set, picks : {pick \cup {e} : pick \in picks, e \in set}, {{}}, Sets)
ChooseUnique(S, P(_)) == CHOOSE e \in S : {other \in S : P(other)} = {e}

\* Adding 0 fails for a set of anything but integers.
Min(S) == HiveListed(S)[1] + 0
Max(S) == HiveListed(S)[Cardinality(S)] + 0
====
