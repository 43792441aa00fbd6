"""A counterexample as a sequence diagram in SVG: lanes on the left, each step's action and changes beside them."""

import textwrap

from hive_service.diagrams.canvas import Canvas, Point, text_width
from hive_service.diagrams.sequence import Diagram, diagram_of
from hive_service.wording import counted, shortened
from protocol.results import Violation

_MARGIN = 12
_HEAD = 26
_LINE = 17
_PADDING = 10
_NAME_CHARACTERS = 20
_TEXT_CHARACTERS = 80
_NARROW_CHARACTERS = 28
_WIDEST_ROW_OF_NAMES = 480


def render(violation: Violation, last: int | None = None, narrow: bool = False) -> str:
    """With `last`, draws only that many steps, the final ones. `narrow` is for a phone."""
    diagram = diagram_of(violation, last)
    canvas = Canvas(f"Sequence diagram of a counterexample of {counted(len(violation.trace), 'step')}")
    left = _MARGIN + text_width(str(len(violation.trace))) + 8
    starts, text_x, right = _heads(canvas, diagram, left, narrow)
    centres = [x for x, _ in starts]

    y, widest = starts[-1][1] + 6, 0.0
    if diagram.skipped:
        gap = f"{counted(diagram.skipped, 'earlier step')} not drawn"
        canvas.text("faint", text_x, y + _LINE / 2, gap, _TEXT_CHARACTERS)
        y, widest = y + _LINE + _PADDING, text_width(gap)
    rows = []
    for event in diagram.events:
        lines = [event.action, *_packed(event.changes, _NARROW_CHARACTERS if narrow else _TEXT_CHARACTERS)]
        height = len(lines) * _LINE + _PADDING
        if event.number % 2:
            canvas.shape("rect", "band", x=0, y=y, width="100%", height=height)
        rows.append((event, y + (_LINE + _PADDING) / 2, lines))
        y += height
    for x, top in starts:
        canvas.shape("line", "rule", x1=x, x2=x, y1=top, y2=y + 8)
    for event, middle, lines in rows:
        canvas.text("faint", left - 8, middle, str(event.number), _TEXT_CHARACTERS, "end")
        if len(event.lanes) > 1:
            canvas.shape("line", "link", x1=centres[event.lanes[0]], x2=centres[event.lanes[-1]], y1=middle, y2=middle)
        for lane in event.lanes:
            canvas.shape("circle", "dot", diagram.lanes[lane], cx=centres[lane], cy=middle, r=4.5)
        for place, line in enumerate(lines):
            canvas.text("faint" if place else "ink", text_x, middle + place * _LINE, line, _TEXT_CHARACTERS)
            widest = max(widest, text_width(shortened(line, _TEXT_CHARACTERS)))

    ending = text_width(shortened(diagram.ending, _TEXT_CHARACTERS)) + 2 * _PADDING
    right = max(right, text_x + widest, left + ending)
    canvas.shape("rect", "alarm-box", x=left, y=y + 8, width=right - left, height=_HEAD, rx=6)
    canvas.text("alarm", left + _PADDING, y + 8 + _HEAD / 2, diagram.ending, _TEXT_CHARACTERS)
    return canvas.finish(right + _MARGIN, y + 8 + _HEAD + _MARGIN)


def _heads(canvas: Canvas, diagram: Diagram, x: float, narrow: bool) -> tuple[list[Point], float, float]:
    """Draws the lanes' names: side by side where they fit, else as a staircase over lanes that are close together.

    Returns where each lane starts, where the text beside the lanes starts, and the right edge of the names.
    """
    widths = [text_width(shortened(name, _NAME_CHARACTERS)) + 2 * _PADDING for name in diagram.lanes]
    stairs = narrow or sum(widths) > _WIDEST_ROW_OF_NAMES
    starts: list[Point] = []
    y, right = _MARGIN, 0.0
    for name, width in zip(diagram.lanes, widths, strict=True):
        canvas.shape("rect", "box", x=x, y=y, width=width, height=_HEAD, rx=6)
        canvas.text("ink", x + width / 2, y + _HEAD / 2, name, _NAME_CHARACTERS, "middle")
        starts.append((x + (_PADDING if stairs else width / 2), y + _HEAD))
        right = max(right, x + width)
        x, y = (x + 2 * _PADDING, y + _HEAD + 3) if stairs else (x + width + 8, y)
    return starts, x + 6, right


def _packed(changes: list[str], most: int) -> list[str]:
    lines: list[str] = []
    for change in changes:
        if lines and len(lines[-1]) + 2 + len(change) <= most:
            lines[-1] += f", {change}"
        else:
            lines += textwrap.wrap(change, most)
    return lines
