"""Guarded commands over a packed state: what DVE and Promela have in common.

A language parses its text into a `Program` (`program.py`) and subclasses `ParsedProgram` (`parsed.py`), which builds
a `GuardedModel` (`model.py`):

1. `analysis` bounds the variables, folds what that shows to be constant, and finds the control states that are stored.
2. `reductions`, if asked for, change the program so that it has fewer states.
3. `packing` lays out the state and numbers the steps.
4. `generation` writes the C, which `runtime` completes. Where that is long, `bytecode` stands in until it is compiled.

`interpreter` runs the same program in Python, for `narration.py` (traces) and `abstraction.py` (subsystems).
"""
