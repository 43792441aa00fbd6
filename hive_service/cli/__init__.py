"""The `hive` command: the only code, with the Python API, that joins the Hive and the workers."""
