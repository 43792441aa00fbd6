"""Aldebaran `.aut` files: an explicit LTS, as a model with one component.

A file may be larger than memory, so `reader.py` hands it to C piece by piece. There `syntax.c` reads a line, `reader.c`
keeps its transition, and `finish.c` sorts them all by source. A state is then just a number, whose successors `lts.c`
looks up. The C is the same for every file.
"""
