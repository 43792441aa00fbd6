"""From settings to an answer, or to a `RunSpec` for a Hive.

`models.py` and `properties.py` read the user's files. An `Attempt` loads the model under the run's limits, and takes
the controller's steps. `preparation.py` says how: it probes, lets `solving.py` and `threads.py` go on if no Hive is
needed, and else has `for_hive.py` choose the strategy and subsystem. Most runs end with the probe, so the last two are
imported only when they are needed. `handover.py` holds the states that outgrow the threads, and `confirmation.py`
replays a counterexample before anyone sees it.
"""
