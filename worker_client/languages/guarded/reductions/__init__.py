"""Static reductions: they skip states that cannot change a verdict, and successors stay a function of the state alone.

1. `liveness` drops values that nothing will read.
2. `footprints` says which shared cells a transition reads and writes, and `futures` which a process may still use.
3. `precedence` finds the states from which one process may go first, since no other can affect its steps or be
   affected by them, and no property sees them. `cycle_proviso` keeps a state on every cycle where all processes move.
4. `merging` joins a step that may always go first to the step before it. The rest is tested in generated code.

`reduction` applies those that keep what was asked. docs/reference/reductions.md has the argument.
"""
