"""LTL formulas and Büchi automata as requirements.

`translation` turns a property into a small automaton of the runs that violate it: a formula is negated and brought
into `normal_form`, the `tableau` unfolds it, and `reduction` shrinks the result or a model's own automaton. If only
finite paths can violate the property, `monitor` makes an observer of it. Otherwise `decision` has the package `cycles`
search for an accepted run. `evidence` replays that run, and judges it by `semantics`, which uses no translation.
"""
