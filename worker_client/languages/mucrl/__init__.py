"""The µCRL front end: text in, a `Specification` for the process-algebra back end out.

`syntax` parses, and `data` and `processes` check. µCRL has no built-in operations, so `rules` gives the model's own the
meaning that the toolset's rewriter gives them. `model` runs these steps in turn.
"""
