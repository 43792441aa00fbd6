"""Counterexamples and subsystems as pictures and files. Each format's module has `render`, which returns the text.

`sequence.py` gives a counterexample the shape of a sequence diagram, which `svg.py` and `mermaid.py` draw. `aut.py`
writes it as an LTS, and `graph.py` draws a subsystem. Both kinds of SVG are built on `canvas.py`.
"""

import os

_FORMATS = {".svg": "svg", ".mmd": "mermaid", ".mermaid": "mermaid", ".aut": "aut"}


def format_of(path: str) -> str | None:
    """The module that writes a counterexample to a file of this name."""
    return _FORMATS.get(os.path.splitext(path)[1].lower())
