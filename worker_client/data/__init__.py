"""A search process's use of the data directory: it appends to segments of its own, and reads anyone's."""
