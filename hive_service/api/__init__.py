"""The Python API, whose names `hive_service` exports.

A call's keywords become settings (`keywords.py`), and a child process (`process.py`) is handed those as data and runs
the library on them (`child.py`). So a call needs no `__main__` guard, leaves the caller's event loop, signal handlers
and memory alone, and can be stopped at any point.
"""
