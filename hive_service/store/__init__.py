"""The store: runs, their journals and their blocks. `docs/reference/state-directory.md` specifies the files.

`Store` (`store.py`) takes changes on the event loop, and commits them in batches on a thread: first the blocks
(`blocks.py`), then the records and journal pages that name them (`database.py`). Blocks in the data directory are only
counted (`ledger.py`), and deleted when nothing names them (`data.py`). No file goes for its name alone
(`provenance.py`).
"""
