"""Promela, as SPIN 6.5 reads it and as its verifier `pan` runs it.

`text` makes one self-contained text of a model's files, and preprocesses it. `front_end` parses that, and makes each
proctype's control graph with the states and steps that SPIN gives it. `analysis` finds which process can have which
pid, and which channel a variable can name. `lowering` turns all of it into guarded commands, and from there on
`languages/guarded` does the work.
"""
