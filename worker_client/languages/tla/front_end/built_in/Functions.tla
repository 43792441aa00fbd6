---- MODULE Functions ----
EXTENDS Integers, Folds
LOCAL INSTANCE FiniteSets
LOCAL INSTANCE HivePrimitives

Range(f) == {f[key] : key \in DOMAIN f}
Restrict(f, S) == [key \in S |-> f[key]]
RestrictDomain(f, Test(_)) == [key \in {k \in DOMAIN f : Test(k)} |-> f[key]]
RestrictValues(f, Test(_)) == RestrictDomain(f, LAMBDA key : Test(f[key]))
IsRestriction(narrow, wide) == \A key \in DOMAIN narrow : key \in DOMAIN wide /\ wide[key] = narrow[key]
Pointwise(f, g, T(_, _)) == [key \in DOMAIN f |-> T(f[key], g[key])]

Inverse(f, S, T) == [value \in T |-> CHOOSE key \in S : value \notin Range(f) \/ f[key] = value]
AntiFunction(f) == [value \in Range(f) |-> CHOOSE key \in DOMAIN f : f[key] = value]
IsInjective(f) == Cardinality(Range(f)) = Cardinality(DOMAIN f)
Injection(S, T) == {f \in [S -> T] : IsInjective(f)}
Surjection(S, T) == {f \in [S -> T] : T \subseteq Range(f)}
Bijection(S, T) == {f \in Injection(S, T) : T \subseteq Range(f)}
ExistsInjection(S, T) == Cardinality(S) <= Cardinality(T)
ExistsSurjection(S, T) == Cardinality(S) >= Cardinality(T) /\ (T = {} => S = {})
ExistsBijection(S, T) == Cardinality(S) = Cardinality(T)

FoldFunction(op(_, _), base, fun) == HiveFold(op, base, fun)
FoldFunctionOnSet(op(_, _), base, fun, indices) == HiveFold(LAMBDA key, result : op(fun[key], result), base, indices)
SumFunction(fun) == HiveFold(+, 0, fun)
SumFunctionOnSet(fun, indices) == FoldFunctionOnSet(+, 0, fun, indices)
====
