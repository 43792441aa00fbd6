"""Decides a temporal property whose specification states its own fairness, and whose atoms may be about steps.

The search for a run that is fair and violates the property works on the model's whole graph. `cases.py` turns the
question into Streett conditions and a small automaton, so that fairness multiplies nothing, and `fair_cycles.c` looks
for a component of the product that meets them.
"""
