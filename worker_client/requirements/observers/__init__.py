"""Checks safety requirements during any search, by making them one more component of the model.

Each requirement has a `Watcher`, a deterministic automaton in Python. The observer is the product of the watchers, or,
where that grows large, their sum. Its tables (`stages.py`) are filled on demand, and `observer.c` reads them beside the
model's own successor code. `ObservedModel` joins the two, so that the engine and every strategy see just a model.
"""
