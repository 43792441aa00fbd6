"""From control graphs to the guarded commands of `languages/guarded`.

Each proctype at each pid that it can have is one process there, with a state for while it is absent. Channels have
fixed numbers, which `chan` variables hold. `storage` and `channels` make what holds values, `expressions` translates
what reads them, and `steps` makes the transitions.
"""
