"""A worker's client and its search processes.

`lifetime.py` starts and ends a process. `client.py` relays frames between it and the Hive, and `search_loop.py` answers
them, with a `searcher.py` for each run. A process whose engine is spent starts afresh in place (`renewal.py`).
Where threads stay idle (`pace.py`), the client takes more processes in their place (`division.py`).
"""
