"""Turns a program into bytecode for `runtime/bytecode.h`, which stands in for the generated C until that is compiled.

One compile of it serves every model, so the time to start does not grow with the model's text or its processes. Its
successors are those of the generated code, in the same order and with the same moves.
"""
