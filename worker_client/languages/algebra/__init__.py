"""The process-algebra back end, which mCRL2 and µCRL share.

A front end, built on `syntax` and `checking`, hands over a `Specification`. From there:

- Data: `terms` are the values; `logic`, `arithmetic`, `lists`, `functions`, `sets` and `ordering` are the built-in
  operations; `expressions` and `rewriter` turn the model's own into Python; `solver` finds the values of a sum.
  `strategy` says which arguments can be delayed, `overlap` and `disagreements` deal with equations that compete, and
  `lambdas` rewrites the bodies of functions.
- Processes: `network` finds the components and `rules` the ways in which they move together; `control` analyses
  them and `sequential` turns them into Python; `offers` says what one local state can do.
- The product: `tables` fills, on demand, the tables from which `product.c` computes successors.
"""
