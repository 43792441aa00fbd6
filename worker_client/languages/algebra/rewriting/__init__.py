"""Turns a model's own equations and expressions into Python.

`rewriter` makes one function of the equations of each map, when the map is first used. `expressions` writes the
right-hand sides, and `generated_code` runs the text. `laziness` finds the arguments that a map may not need, and
`delaying` puts those off. `overlap` finds equations that compete, and `disagreements` notes where they differ, within a
bounded `effort`. `lambdas` rewrites the bodies of functions. `spelling` turns values back into text, and
`tabulation` shows small functions as tables.
"""
