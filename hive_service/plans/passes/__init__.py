"""Decides the requirements that are too large for one process, over regions.

`stages` takes a graph from its search through `linking`, which stores its edges, to a `proof` for each requirement. A
proof is a series of passes, each a `fixpoint` that many jobs share. `solver` says which passes a goal needs, with
`fair` for its cycles.
"""
