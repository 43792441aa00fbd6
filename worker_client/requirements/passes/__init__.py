"""A worker's side of a decision in regions.

Each logic puts its `question`: which letter an edge has, the goal (`goals`, `automata`), and what a walk means.
`linking` stores the edges of a region as `chunks`. From there on no model runs: `parts` solves and checks a pass with
the code in `native`, from the `marks` so far, and `walk` follows witnesses. `jobs` hands each task to one of these.
"""
