"""A Hive in this process.

`host.py` opens and closes its parts, on the event loop of `loop.py`. For `hive check`, `crew.py` forks the search
processes, and `local.py` joins them to a Hive on loopback. `logs.py` is the log of the daemons.
"""
