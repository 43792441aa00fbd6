---- MODULE Graphs ----
EXTENDS Naturals, Sequences, FiniteSets, SequencesExt, Relation
LOCAL INSTANCE HivePrimitives

EmptyGraph == [node |-> {}, edge |-> {}]
Graphs(S) == [node : {S}, edge : SUBSET (S \X S)]
GraphUnion(G, H) == [node |-> G.node \cup H.node, edge |-> G.edge \cup H.edge]
Transpose(G) == [node |-> G.node, edge |-> {<<to, from>> : <<from, to>> \in G.edge}]
IsDirectedGraph(G) == DOMAIN G = {"node", "edge"} /\ G.edge \subseteq G.node \X G.node
IsUndirectedGraph(G) == IsDirectedGraph(G) /\ Transpose(G) = G
DirectedSubgraph(G) ==
    UNION {[node : {nodes}, edge : SUBSET (G.edge \cap (nodes \X nodes))] : nodes \in SUBSET G.node}
UndirectedSubgraph(G) == {H \in DirectedSubgraph(G) : Transpose(H) = H}

AllSuccessors(G, S) == {to \in G.node : \E from \in S : <<from, to>> \in G.edge}
AllPredecessors(G, S) == AllSuccessors(Transpose(G), S)
Successors(G, n) == AllSuccessors(G, {n})
Predecessors(G, n) == AllPredecessors(G, {n})
OutDegree(G, n) == Cardinality(Successors(G, n))
InDegree(G, n) == Cardinality(Predecessors(G, n))
Roots(G) == G.node \ AllSuccessors(G, G.node)
Leaves(G) == G.node \ AllPredecessors(G, G.node)
Descendants(G, n) == HiveFold(LAMBDA round, seen : seen \cup AllSuccessors(G, seen), Successors(G, n), G.node)
Ancestors(G, n) == Descendants(Transpose(G), n)

Path(G) == {p \in Seq(G.node) : Len(p) > 0 /\ \A i \in 2..Len(p) : <<p[i - 1], p[i]>> \in G.edge}
SimplePath(G) ==
    HiveFold(LAMBDA round, paths :
                 paths \cup UNION {{Append(p, n) : n \in Successors(G, Last(p)) \ Range(p)} : p \in paths},
             {<<n>> : n \in G.node}, G.node)
AreConnectedIn(m, n, G) == m \in G.node /\ (m = n \/ n \in Descendants(G, m))
ConnectionsIn(G) == [m, n \in G.node |-> AreConnectedIn(m, n, G)]
IsStronglyConnected(G) == \A m \in G.node : G.node \ {m} \subseteq Descendants(G, m)
HasCycle(G) == \E n \in G.node : n \in Descendants(G, n)
IsDag(G) == IsDirectedGraph(G) /\ ~HasCycle(G)
IsTreeWithRoot(G, r) ==
    /\ IsDirectedGraph(G) /\ r \in G.node /\ OutDegree(G, r) = 0
    /\ \A n \in G.node \ {r} : OutDegree(G, n) = 1 /\ r \in Descendants(G, n)
IsBipartiteWithPartitions(G, U, V) ==
    U \cap V = {} /\ G.node \subseteq U \cup V /\ G.edge \subseteq (U \X V) \cup (V \X U)
====
