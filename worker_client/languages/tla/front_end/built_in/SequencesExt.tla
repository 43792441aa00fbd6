---- MODULE SequencesExt ----
EXTENDS Sequences, Naturals, FiniteSets, FiniteSetsExt, Folds, Functions, Bags, TLC
LOCAL INSTANCE HivePrimitives

LOCAL Upto(s, n) == SubSeq(s, 1, n)
LOCAL From(s, n) == SubSeq(s, n, Len(s))
LOCAL FirstOf(places) == IF places = {} THEN 0 ELSE Min(places)
LOCAL LastOf(places) == IF places = {} THEN 0 ELSE Max(places)
LOCAL Starts(s, t) == {i \in 1..(Len(t) + 1 - Len(s)) : SubSeq(t, i, i + Len(s) - 1) = s}

ToSet(s) == Range(s)
ToBag(s) == HiveFold(LAMBDA e, bag : bag (+) (e :> 1), <<>>, s)
SetToSeq(S) == HiveListed(S)
SetToSeqs(S) == {[i \in 1..Cardinality(S) |-> order[HiveListed(S)[i]]] : order \in Permutations(S)}
SetToSortSeq(S, op(_, _)) == SortSeq(HiveListed(S), op)
SetToAllKPermutations(S) == UNION {SetToSeqs(part) : part \in SUBSET S}
TupleOf(set, n) == [1..n -> set]
SeqOf(set, n) == UNION {TupleOf(set, length) : length \in 0..n}
BoundedSeq(S, n) == SeqOf(S, n)

Cons(elt, seq) == <<elt>> \o seq
Snoc(elt, seq) == Append(seq, elt)
Front(s) == Upto(s, Len(s) - 1)
Last(s) == s[Len(s)]
Reverse(s) == [i \in 1..Len(s) |-> s[Len(s) + 1 - i]]
Contains(s, e) == \E i \in 1..Len(s) : e = s[i]
IsSorted(s, op(_, _)) == \A j \in 1..Len(s) : \A i \in 1..(j - 1) : op(s[i], s[j])
SeqMod(a, b) == ((a - 1) % b) + 1

SelectInSubSeq(seq, from, to, Test(_)) == FirstOf({i \in from..to : Test(seq[i])})
SelectLastInSubSeq(seq, from, to, Test(_)) == LastOf({i \in from..to : Test(seq[i])})
SelectInSeq(seq, Test(_)) == SelectInSubSeq(seq, 1, Len(seq), Test)
SelectLastInSeq(seq, Test(_)) == SelectLastInSubSeq(seq, 1, Len(seq), Test)

InsertAt(s, i, e) == Append(Upto(s, i - 1), e) \o From(s, i)
RemoveAt(s, i) == Upto(s, i - 1) \o From(s, i + 1)
ReplaceAt(s, i, e) == [s EXCEPT ![i] = e]
ReplaceAll(s, old, new) == [i \in DOMAIN s |-> IF s[i] # old THEN s[i] ELSE new]
Remove(s, e) == SelectSeq(s, LAMBDA other : other # e)
RemoveFirstMatch(s, Test(_)) == LET i == SelectInSeq(s, Test) IN IF i = 0 THEN s ELSE RemoveAt(s, i)
RemoveFirst(s, e) == RemoveFirstMatch(s, LAMBDA other : other = e)

IsPrefix(s, t) == Len(s) <= Len(t) /\ Upto(t, Len(s)) = s
IsSuffix(s, t) == Len(s) <= Len(t) /\ From(t, Len(t) + 1 - Len(s)) = s
IsStrictPrefix(s, t) == Len(s) < Len(t) /\ IsPrefix(s, t)
IsStrictSuffix(s, t) == Len(s) < Len(t) /\ IsSuffix(s, t)
Prefixes(s) == {Upto(s, n) : n \in 0..Len(s)}
Suffixes(s) == {From(s, n) : n \in 1..(Len(s) + 1)}
CommonPrefixes(S) == IF S = {} THEN {} ELSE {p \in Prefixes(HiveListed(S)[1]) : \A s \in S : IsPrefix(p, s)}
LongestCommonPrefix(S) ==
    LET first == HiveListed(S)[1] IN Upto(first, Max({Len(p) : p \in CommonPrefixes(S)}))
SubSeqs(s) == UNION {Prefixes(suffix) : suffix \in Suffixes(s)}
AllSubSeqs(s) == HiveFold(LAMBDA e, seqs : seqs \cup {Append(seq, e) : seq \in seqs}, {<<>>}, s)

FoldSeq(op(_, _), base, seq) == HiveFold(op, base, seq)
FoldLeft(op(_, _), base, seq) == HiveFold(LAMBDA e, result : op(result, e), base, seq)
FoldRight(op(_, _), seq, base) == HiveFold(op, base, Reverse(seq))
FoldLeftDomain(op(_, _), base, seq) == HiveFold(LAMBDA i, result : op(result, i), base, DOMAIN seq)
FoldRightDomain(op(_, _), seq, base) == HiveFold(op, base, Reverse(HiveListed(DOMAIN seq)))
FlattenSeq(seqs) == IF seqs = <<>> THEN <<>> ELSE HiveFold(LAMBDA s, flat : flat \o s, Head(seqs), Tail(seqs))
Zip(s, t) == [i \in 1..Min({Len(s), Len(t)}) |-> <<s[i], t[i]>>]
Interleave(s, t) ==
    CASE Len(s) = Len(t) ->
        IF s = <<>> THEN <<s, t>> ELSE [i \in 1..(2 * Len(s)) |-> <<(IF i % 2 = 1 THEN s ELSE t)[(i + 1) \div 2]>>]

IndexFirstSubSeq(s, t) == Min(Starts(s, t))
ReplaceSubSeqAt(i, r, s, t) == Upto(t, i - 1) \o r \o From(t, i + Len(s))
ReplaceFirstSubSeq(r, s, t) == IF Starts(s, t) = {} THEN t ELSE ReplaceSubSeqAt(Min(Starts(s, t)), r, s, t)
ReplaceAllSubSeqs(r, s, t) ==
    LET RECURSIVE Of(_)
        Of(rest) == IF Len(rest) = 0 THEN rest
                    ELSE IF Len(s) = 0 THEN r \o Upto(rest, 1) \o Of(From(rest, 2))
                    ELSE IF IsPrefix(s, rest) THEN r \o Of(From(rest, Len(s) + 1))
                    ELSE Upto(rest, 1) \o Of(From(rest, 2))
    IN  IF s = t THEN r ELSE IF r = s THEN t ELSE Of(t)
====
