"""Preparing and hosting runs: the library that the command and the Python API both call.

Each module here is one thing that a user can ask for. It takes its settings (`hive_service.settings`), gives the result
to its caller's `show`, and returns the exit code. A callback is needed since a time limit may have to deliver the
result from another thread and end the process. These functions fork and take signals, so they need a process of their
own, which the API gives them.

`preparing` turns settings into an answer or into a run for a Hive. `hosting` has a Hive in this process, and `remote`
talks to one elsewhere. `output` has what a run writes beside its result: progress and files.
"""
