"""The process-algebra back end, which mCRL2 and µCRL share.

A front end, built on `front_end`, hands over a `Specification`. Each stage after that uses only those before it:

1. `data` has the values, and the operations that are built in.
2. `rewriting` turns the model's own equations into Python.
3. `processes` turns each sequential process into Python, which says what one local state can do.
4. `network` finds the components, and the ways in which they move together.
5. `product` keeps what is known so far in tables, from which C computes successors.
6. `lowering` puts a component with many local states on the machine of `values`, with its variables in slots.

`model` presents all this as a `Model`, and `slotted_model` does where some `kinds` of component have slots, which is
what `takeover` decides. `ceilings` turn a computation without end into an error.
"""
