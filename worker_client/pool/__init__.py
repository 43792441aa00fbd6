"""The search processes of a worker.

`lifetime.py` starts and ends one. The client relays frames between it and the Hive, and `search_loop.py` answers them.
A process whose engine is spent starts afresh in place (`renewal.py`).
"""
