"""A counterexample as a sequence diagram in SVG: lanes on the left, each step's action and changes beside them."""

import math
import textwrap
from typing import NamedTuple

from hive_service.diagrams.canvas import Canvas, Point, text_width
from hive_service.diagrams.sequence import Diagram, Event, diagram_of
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
_DOT = 4.5
_ENDING_CHARACTERS = 640


class _Row(NamedTuple):
    event: Event
    # The height of its first line, and of its dots.
    middle: float
    lines: list[str]
    # What stands above it, for the steps that are left out there.
    gap: list[str]


def render(violation: Violation, last: int | None = None, narrow: bool = False, short: bool = False) -> str:
    """With `last`, draws only that many final steps, and the first of a loop. `narrow` is for a phone."""
    diagram = diagram_of(violation, last, short)
    canvas = Canvas(f"Sequence diagram of a counterexample of {counted(len(violation.trace), 'step')}")
    left = _MARGIN + text_width(str(len(violation.trace))) + 8
    starts, text_x, right = _heads(canvas, diagram, left, narrow)
    centres = [x for x, _ in starts]
    most = _NARROW_CHARACTERS if narrow else _TEXT_CHARACTERS

    top = y = starts[-1][1] + 6
    texts = []
    if diagram.skipped:
        texts += textwrap.wrap(f"{counted(diagram.skipped, 'earlier step')} not drawn", most)
        y = _caption(canvas, "faint", text_x, y, texts)
    before = len(diagram.events) if diagram.loop is None else diagram.loop.place
    rows, y = _rows(canvas, diagram.events[:before], y, most)
    loop_top = y
    if diagram.loop is not None:
        caption = textwrap.wrap(diagram.loop.text, most)
        repeated, y = _rows(canvas, diagram.events[before:], _caption(canvas, "alarm", text_x, y, caption), most)
        texts += caption
        rows += repeated

    for x, lane_top in starts:
        canvas.shape("line", "rule", x1=x, x2=x, y1=lane_top, y2=y + 8)
    _arrows(canvas, rows, centres, top)
    for row in rows:
        canvas.text("faint", left - 8, row.middle, str(row.event.number), _TEXT_CHARACTERS, "end")
        _dots(canvas, row, centres, diagram.lanes)
        for place, line in enumerate(row.lines):
            canvas.text("faint" if place else "ink", text_x, row.middle + place * _LINE, line, _TEXT_CHARACTERS)
        _caption(canvas, "faint", text_x, _top_of_gap(row), row.gap)
        texts += [*row.gap, *row.lines]

    widest = max((text_width(shortened(text, _TEXT_CHARACTERS)) for text in texts), default=0)
    ending = [line for text in diagram.ending for line in textwrap.wrap(shortened(text, _ENDING_CHARACTERS), most)]
    right = max(right, text_x + widest, left + max(map(text_width, ending)) + 2 * _PADDING)
    if diagram.loop is not None:
        canvas.shape("rect", "loop", x=_MARGIN / 2, y=loop_top + 2, width=right, height=y - loop_top, rx=6)
    height = _HEAD + (len(ending) - 1) * _LINE
    canvas.shape("rect", "alarm-box", x=left, y=y + 8, width=right - left, height=height, rx=6)
    for place, line in enumerate(ending):
        canvas.text("alarm", left + _PADDING, y + 8 + _HEAD / 2 + place * _LINE, line, _TEXT_CHARACTERS)
    return canvas.finish(right + _MARGIN, y + 8 + height + _MARGIN)


def _caption(canvas: Canvas, role: str, x: float, y: float, lines: list[str]) -> float:
    """A row that is no step. Gives the `y` below it."""
    for place, line in enumerate(lines):
        canvas.text(role, x, y + (_LINE + _PADDING) / 2 + place * _LINE, line, _TEXT_CHARACTERS)
    return y + _height(lines)


def _height(lines: list[str]) -> int:
    return len(lines) * _LINE + _PADDING if lines else 0


def _top_of_gap(row: _Row) -> float:
    return row.middle - (_LINE + _PADDING) / 2 - _height(row.gap)


def _rows(canvas: Canvas, events: list[Event], y: float, most: int) -> tuple[list[_Row], float]:
    """Places the steps from `y` down, in lines of `most` characters, and shades every other. Gives the new `y`."""
    rows = []
    for event in events:
        remarks = [line for remark in event.remarks for line in textwrap.wrap(remark, most)]
        lines = [event.action, *remarks, *_packed(event.changes, most)]
        gap = textwrap.wrap(f"{counted(event.skipped, 'step')} of the loop not drawn", most) if event.skipped else []
        y, height = y + _height(gap), _height(lines)
        if event.number % 2:
            canvas.shape("rect", "band", x=0, y=y, width="100%", height=height)
        rows.append(_Row(event, y + (_LINE + _PADDING) / 2, lines, gap))
        y += height
    return rows, y


def _dots(canvas: Canvas, row: _Row, centres: list[float], names: list[str]) -> None:
    lanes = row.event.lanes
    if len(lanes) > 1 and not row.event.is_rendezvous:
        canvas.shape("line", "link", x1=centres[lanes[0]], x2=centres[lanes[-1]], y1=row.middle, y2=row.middle)
    for lane in lanes:
        canvas.shape("circle", "dot", names[lane], cx=centres[lane], cy=row.middle, r=_DOT)


def _arrows(canvas: Canvas, rows: list[_Row], centres: list[float], top: float) -> None:
    """From the step that sends a message to the edge of the receiver's dot; from above if that step is not drawn."""
    heights = {row.event.number: row.middle for row in rows}
    gap = next((_top_of_gap(row) + _LINE for row in rows if row.gap), top)
    for row in rows:
        for arrow in row.event.arrows:
            above = gap if arrow.sent_in > rows[0].event.number else top
            start = centres[arrow.source], heights.get(arrow.sent_in, above)
            angle = math.atan2(row.middle - start[1], centres[arrow.target] - start[0])
            tip = centres[arrow.target] - _DOT * math.cos(angle), row.middle - _DOT * math.sin(angle)
            canvas.shape("line", "link", arrow.label, x1=start[0], y1=start[1], x2=tip[0], y2=tip[1], stroke_width=1.2)
            canvas.arrowhead("dot", start, tip)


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
