"""The status page, with its JSON API, `/healthz` and `/metrics`. All of it is read-only.

`server.py` listens, `access.py` lets requests in, and `routes.py` answers them from a `HiveView`. The page in `static`
is plain JavaScript that polls the Hive. Sentences and drawings are made here, so they match those of the command.
"""
