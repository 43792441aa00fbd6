"""From settings to an answer, or to a `RunSpec` for a Hive.

`models.py` and `properties.py` read the user's files. An `Attempt` loads the model under the run's limits.
`preparation.py` probes it, lets `threads.py` go on if no Hive is needed, and else chooses the strategy and subsystem.
`confirmation.py` replays a counterexample before anyone sees it.
"""
