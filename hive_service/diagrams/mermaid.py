"""A counterexample as a Mermaid sequence diagram."""

import re
from bisect import bisect_left
from itertools import pairwise

from hive_service import wording
from hive_service.diagrams.sequence import Diagram, Event, diagram_of
from protocol.results import Violation

# Mermaid's `maxTextSize`, which a diagram cannot raise. Its other limit, `maxEdges`, is for flowcharts only.
MAX_CHARACTERS = 50_000
_WHY_CUT = f"Mermaid takes at most {MAX_CHARACTERS:,} characters. A saved .svg has every step."
# Every step takes a line of more characters than this.
_LEAST_STEP_CHARACTERS = 10
# In a diagram that does not fit whole, each name, step and ending is cut to this many characters.
_CUT_CHARACTERS = 500
# Mermaid gives meaning to much punctuation, and reads `#59;` as the character with that code.
_SPECIAL = re.compile(r"[^\w ,.()=+\-\[\]!?'/|]")


def render(violation: Violation, short: bool = False) -> str:
    """The whole diagram if Mermaid takes it, else as many of its last steps as fit."""
    shown = len(wording.shown_steps(violation, short))
    most = min(shown, MAX_CHARACTERS // _LEAST_STEP_CHARACTERS)
    if most == shown and _fits(whole := _draw(diagram_of(violation, short=short), None)):
        return whole

    def draw_last(steps: int) -> str:
        return _draw(diagram_of(violation, steps, short), _CUT_CHARACTERS)

    return draw_last(bisect_left(range(1, most + 1), True, key=lambda steps: not _fits(draw_last(steps))))


def _fits(text: str) -> bool:
    # JavaScript counts in UTF-16 units.
    return len(text.encode("utf-16-le")) // 2 <= MAX_CHARACTERS


def _draw(diagram: Diagram, width: int | None) -> str:
    lines = [f"participant c{lane} as {_text([name], width)}" for lane, name in enumerate(diagram.lanes)]
    everyone = "c0" if len(diagram.lanes) == 1 else f"c0,c{len(diagram.lanes) - 1}"
    if diagram.skipped:
        left_out = f"{wording.counted(diagram.skipped, 'earlier step')} not drawn"
        lines.append(f"Note over {everyone}: {_text([left_out, _WHY_CUT], None)}")
    loop = diagram.loop
    before = diagram.events if loop is None else diagram.events[: loop.place]
    lines += [line for event in before for line in _step(event, width)]
    if loop is not None and loop.place == len(diagram.events):
        lines.append(f"Note over {everyone}: {loop.text}")
    elif loop is not None:
        repeated = []
        for event in diagram.events[loop.place :]:
            if event.skipped:
                left_out = f"{wording.counted(event.skipped, 'step')} of the loop not drawn"
                repeated.append(f"Note over {everyone}: {_text([left_out, _WHY_CUT], None)}")
            repeated += _step(event, width)
        lines += [f"loop {loop.text}", *(f"    {line}" for line in repeated), "end"]
    lines.append(f"Note over {everyone}: {_text(diagram.ending, width)}")
    return "sequenceDiagram\n" + "".join(f"    {line}\n" for line in lines)


def _step(event: Event, width: int | None) -> list[str]:
    """Mermaid's arrows are level, so a message is drawn where it is received."""
    lines = []
    for arrow in event.arrows:
        sent = "" if arrow.sent_in == event.number else f" (sent in step {arrow.sent_in})"
        lines.append(f"c{arrow.source}->>c{arrow.target}: {_text([arrow.label + sent], width)}")
    label = _text([f"{event.number}. {event.action}", *event.remarks, *event.changes], width)
    if len(event.lanes) == 1:
        return [*lines, f"Note over c{event.lanes[0]}: {label}"]
    if event.is_rendezvous:
        return [*lines, f"Note over c{event.lanes[0]},c{event.lanes[-1]}: {label}"]
    for left, right in pairwise(event.lanes):
        lines.append(f"c{left}->c{right}: {label}")
        label = f"{event.number}."
    return lines


def _text(lines: list[str], width: int | None) -> str:
    text = "\n".join(lines)
    if width is not None and len(text) > width:
        text = f"{text[:width]}\n({wording.counted(len(text) - width, 'more character')} not drawn)"
    return "<br/>".join(_SPECIAL.sub(_escaped, line.strip() or "?") for line in text.split("\n"))


def _escaped(match: re.Match[str]) -> str:
    return f"#{ord(match[0])};"
