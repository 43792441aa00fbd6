"""Guarded commands over a packed state: what DVE and Promela have in common.

A language parses its text into a `Program` (`program.py`) and subclasses `GuardedModel` (`model.py`). From there:

1. `ranges` bounds the variables, and `simplification` folds what that shows to be constant.
2. `reductions`, if asked for, change the program so that it has fewer states.
3. `control` finds the control states that are stored, `layout` packs the state, and `moves` numbers the steps.
4. `codegen` and the `c_` modules write the C, which the headers complete. `supplies` answers it during a search.

`evaluation` and `execution` run the same program in Python, for `narration` (traces) and `abstraction` (subsystems).
"""
