"""Plans: a run as a pure state machine. Nothing here has a socket, a clock or a disk.

A `Plan` (`plan.py`) is told who joins, who leaves and what feedback comes, and answers with leases. What the leases are
for is up to its present phase, which is a `Strategy` (`strategy.py`): first the search, then perhaps the rebuilding of
a counterexample (`path.py`) and an audit (`audit.py`). Those make up a round (`search_round.py`). Beside the rounds,
one phase gives requirements to their solvers (`requirements.py`).

Each folder is the Hive's side of one strategy. A plan finds it by the run's `strategy`, through `succession.py`.
"""
