"""A counterexample as a Mermaid sequence diagram."""

import re
from itertools import pairwise

from hive_service.diagrams.sequence import diagram_of
from protocol.results import Violation

# Mermaid gives meaning to much punctuation, and reads `#59;` as the character with that code.
_SPECIAL = re.compile(r"[^\w ,.()=+\-\[\]!?'/|]")


def render(violation: Violation) -> str:
    diagram = diagram_of(violation)
    lines = [f"participant c{lane} as {_text(name)}" for lane, name in enumerate(diagram.lanes)]
    for event in diagram.events:
        label = "<br/>".join(map(_text, [f"{event.number}. {event.action}", *event.changes]))
        if len(event.lanes) == 1:
            lines.append(f"Note over c{event.lanes[0]}: {label}")
        for left, right in pairwise(event.lanes):
            lines.append(f"c{left}->c{right}: {label}")
            label = f"{event.number}."
    everyone = "c0" if len(diagram.lanes) == 1 else f"c0,c{len(diagram.lanes) - 1}"
    lines.append(f"Note over {everyone}: {_text(diagram.ending)}")
    return "sequenceDiagram\n" + "".join(f"    {line}\n" for line in lines)


def _text(text: str) -> str:
    return _SPECIAL.sub(lambda match: f"#{ord(match[0])};", text.strip() or "?")
