"""The searches that a worker runs, all built on the layer. They know no language.

A `Searcher` (`../pool/searcher.py`) runs one job at a time. It gives the job a `Work` (`work.py`), which counts its
cost and carries its blocks, and passes the task on to the `Search` (`search.py`) of the task's strategy.
Each folder is the worker's side of one strategy. The plain search (`explore.py`) needs no Hive.
"""
