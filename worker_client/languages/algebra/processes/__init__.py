"""Turns sequential processes into Python.

Two passes simplify the text: `inlining` removes operators from inside processes, and `distributions` moves each `dist`
to where its state is entered. `control_flow` finds what can terminate and which variables matter. `sequential` then
writes the code that says what a local state can do, with loops planned by `sums`. `drawing` lists a `dist`'s outcomes.
"""
