---- MODULE Lease ----
\* Clients take turns to write to a store, under a lease that may expire at any time.
EXTENDS Naturals, TLC
CONSTANTS Client, Leases, Fenced
VARIABLES leased, issued, token, stored
vars == <<leased, issued, token, stored>>

Init == leased = FALSE /\ issued = 0 /\ token = [c \in Client |-> 0] /\ stored = 0

Acquire(c) ==
    /\ ~leased /\ token[c] = 0
    /\ leased' = TRUE /\ issued' = issued + 1
    /\ token' = [token EXCEPT ![c] = issued + 1]
    /\ UNCHANGED stored

Expire == leased /\ leased' = FALSE /\ UNCHANGED <<issued, token, stored>>

Write(c) ==
    /\ token[c] > 0
    /\ stored' = IF Fenced /\ token[c] < stored THEN stored ELSE token[c]
    /\ token' = [token EXCEPT ![c] = 0]
    /\ UNCHANGED <<leased, issued>>

Next == Expire \/ \E c \in Client : Acquire(c) \/ Write(c)
Spec == Init /\ [][Next]_vars /\ \A c \in Client : WF_vars(Write(c))

TypeOK == token \in [Client -> 0..issued] /\ stored \in 0..issued
NoStaleWrite == [][stored' >= stored]_vars
Finishes == \A c \in Client : token[c] > 0 ~> token[c] = 0

FewLeases == issued <= Leases
Alike == Permutations(Client)
====
