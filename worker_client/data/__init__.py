"""How a search process's blocks travel.

A carrier (`carriers.py`) either attaches them to messages, or uses the data directory. There it appends to segments of
its own (`writer.py`) and reads anyone's (`reader.py`), with slow calls side by side (`storage.py`).
"""
