"""The asyncio shell around the plans.

The `Listener` accepts connections, and each is then served as a user's (`user.py`) or a worker's (`session.py`). The
`Hive` decides which `Worker` serves which `Run`. A worker's part in one run is a `Membership`, and a run joins its plan
to the store and the clock. Each of these knows only those that come after it here, and all change under one lock.
"""
