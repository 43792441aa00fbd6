"""Decides requirements: modal formulas, LTL formulas and a model's own properties.

A safety requirement says that something is unreachable. It becomes an observer, one more component of the model,
which every strategy then searches (`observers`). Any other modal formula is a game on the model's graph (`games`),
and any other LTL formula is the search for an accepting cycle (`ltl`, `cycles`).
"""
