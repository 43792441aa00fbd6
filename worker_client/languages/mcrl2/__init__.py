"""The mCRL2 front end: text in, a `Specification` for the process-algebra back end out.

`syntax` and `data_syntax` parse. `sorts` declares the sorts, constructors and maps. `data` checks an expression, with
the built-in `operations` and the toolset's choice among `overloads`. `equations` and `processes` check the rest, and
`equation_order` puts the equations in the order in which the toolset tries them. `model` runs these steps in turn.
"""
