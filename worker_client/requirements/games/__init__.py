"""Decides a modal formula as a parity game on the model's graph.

`graph` searches the model and keeps its transitions. `clauses` joins a formula's nodes into fewer, larger ones. A
`game` has a vertex for each pair of a state and a clause that the initial pair leads to. There the verifier picks a
successor of a disjunction and the refuter one of a conjunction, and the formula holds if the verifier wins.

`decision` lets graph and game grow in stages, and solves what is there after each. A checker confirms the winner's
strategy. `evidence` turns the refuter's into a run, and `replay` checks such a run with no game.

The code in `native` knows no model, and is compiled once for each machine.
"""
