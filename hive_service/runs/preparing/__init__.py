"""From settings to an answer, or to a `RunSpec` for a Hive.

`models.py` and `properties.py` read the user's files. An `Attempt` loads the model under the run's limits.
`preparation.py` probes it, lets `threads.py` go on if no Hive is needed, and else has `for_hive.py` choose the
strategy and subsystem. Most runs end with the probe, so those two are imported only when they are needed.
`confirmation.py` replays a counterexample before anyone sees it.
"""
