"""The Python API, whose names `hive_service` exports.

Each call runs the `hive` command in a child process. So it needs no `__main__` guard, leaves the caller's event
loop, signal handlers and memory alone, and can be stopped at any point.
"""
