"""The compiled search kernel, and its Python face.

The C in `kernel` is compiled together with a model's own. `variants` chooses what to compile and when, `compiler` has
the `toolchain` do it, `tuning` does so in the background, and the `cache` keeps the result. An `Engine` joins a model
with its kernel and a memory budget.
Searches keep their `states` in sets, and grow those by layers: within one of the `cuts`, or with a `team` of threads.
States leave a process as `blocks`.
"""
