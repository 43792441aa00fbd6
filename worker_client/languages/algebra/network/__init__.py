"""The components of a specification, and how they move together.

`components` finds them under the tree of operators, and `synchronisation` turns that tree into `rules`, pruned by
`viability`, or into `families` of them. `system` puts both together with the first states. `offers` says what one
local state can do, and what comes of offers that meet. The rest answers questions about a system with no search of the
whole: `abstraction`, `changes`, `example_labels`, and `growth` with `unbounded`.
"""
