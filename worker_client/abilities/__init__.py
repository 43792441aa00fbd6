"""What a language may give beyond the core of `model.py`. Each ability is a base class.

A text first becomes a `ParsedModel`, on which requirements are read (`parsed.py`). That builds a `Model`, which has
states (`built.py`). So nothing that changes the states is a method of the object that has them.
"""
