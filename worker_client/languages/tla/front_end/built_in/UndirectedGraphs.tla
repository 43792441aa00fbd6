---- MODULE UndirectedGraphs ----
LOCAL INSTANCE Naturals
LOCAL INSTANCE Sequences
LOCAL INSTANCE FiniteSets
LOCAL INSTANCE HivePrimitives

LOCAL Edges(S) == {{a, b} : a, b \in S}
LOCAL Near(G, S) == {b \in G.node : \E a \in S : {a, b} \in G.edge}
LOCAL Component(G, n) == HiveFold(LAMBDA round, seen : seen \cup Near(G, seen), {n}, G.node)

UndirectedGraphs(S) == [node : {S}, edge : SUBSET Edges(S)]
IsUndirectedGraph(G) == DOMAIN G = {"node", "edge"} /\ G.edge \subseteq Edges(G.node)
IsLoopFreeUndirectedGraph(G) == IsUndirectedGraph(G) /\ \A e \in G.edge : Cardinality(e) = 2
UndirectedSubgraph(G) == UNION {[node : {nodes}, edge : SUBSET (G.edge \cap Edges(nodes))] : nodes \in SUBSET G.node}

Path(G) == {p \in Seq(G.node) : Len(p) > 0 /\ \A i \in 2..Len(p) : {p[i - 1], p[i]} \in G.edge}
SimplePath(G) ==
    HiveFold(LAMBDA round, paths :
                 paths \cup UNION {{Append(p, n) : n \in Near(G, {p[Len(p)]}) \ {p[i] : i \in DOMAIN p}} : p \in paths},
             {<<n>> : n \in G.node}, G.node)
AreConnectedIn(m, n, G) == m \in G.node /\ n \in Component(G, m)
ConnectedComponents(G) == {Component(G, n) : n \in G.node}
IsStronglyConnected(G) == Cardinality(ConnectedComponents(G)) = 1
====
