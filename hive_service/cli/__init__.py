"""The `hive` command. It only parses and prints: `hive_service.runs` does the work.

Each command is a module here with `EXAMPLE`, its settings as the class `Arguments`, and `run(arguments)`, which returns
the exit code. `parsing.py` makes a parser from such a class, and `terminal` prints results.
"""
