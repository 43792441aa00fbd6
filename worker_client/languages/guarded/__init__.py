"""Guarded commands over a packed state: what DVE and Promela have in common.

A language parses its text into a `Program` (`program.py`) and subclasses `GuardedModel` (`model.py`). From there,
`ranges` bounds the variables, `layout` packs them, and `codegen` writes the successor function in C.
"""
