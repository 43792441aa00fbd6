---- MODULE Folds ----
\* The element that is chosen first is combined last.
MapThenFoldSet(op(_, _), base, f(_), choose(_), S) ==
    LET RECURSIVE Of(_)
        Of(rest) == IF rest = {} THEN base ELSE LET first == choose(rest) IN op(f(first), Of(rest \ {first}))
    IN  Of(S)
====
