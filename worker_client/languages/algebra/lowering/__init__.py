"""Lowers data and processes to the intermediate form of `values`, for the components whose variables lie in slots.

The evaluator in Python has the whole meaning, and the machine only the common cases. `conversion` takes values from one
to the other, and `questions` are how the machine has Python do the rest. `expressions` and `maps` lower the data, with
`ranges` for the variables of quantifiers and sums, and `tabulation` for lambdas. `layout` places a component's
variables in its slots, `steps` lowers what it can do, and `solutions` the sums that only the solver can list.
"""
