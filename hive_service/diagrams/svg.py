"""A counterexample as a sequence diagram in SVG: lanes on the left, each step's action and changes beside them."""

from hive_service.diagrams.canvas import Canvas, text_width
from hive_service.diagrams.sequence import Diagram, diagram_of
from hive_service.wording import counted, shortened
from protocol.results import Violation

_MARGIN = 12
_HEAD = 28
_LINE = 17
_PADDING = 10
_NAME_CHARACTERS = 20
_TEXT_CHARACTERS = 80


def render(violation: Violation, last: int | None = None) -> str:
    """With `last`, draws only that many steps, the final ones."""
    diagram = diagram_of(violation, last)
    canvas = Canvas(f"Sequence diagram of a counterexample of {counted(len(violation.trace), 'step')}")
    left = _MARGIN + text_width(str(len(violation.trace))) + 8
    centres, text_x = _heads(canvas, diagram, left)

    y: float = _MARGIN + _HEAD + 6
    top, widest = y - 6, 0.0
    if diagram.skipped:
        gap = f"{counted(diagram.skipped, 'earlier step')} not drawn"
        canvas.text("faint", text_x, y + _LINE / 2, gap, _TEXT_CHARACTERS)
        y, widest = y + _LINE + _PADDING, text_width(gap)
    rows = []
    for event in diagram.events:
        lines = [event.action, *_packed(event.changes)]
        height = len(lines) * _LINE + _PADDING
        if event.number % 2:
            canvas.shape("rect", "band", x=0, y=y, width="100%", height=height)
        rows.append((event, y + (_LINE + _PADDING) / 2, lines))
        y += height
    for x in centres:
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

    right = max(text_x + widest, left + text_width(shortened(diagram.ending, _TEXT_CHARACTERS)) + 2 * _PADDING)
    canvas.shape("rect", "alarm-box", x=left, y=y + 8, width=right - left, height=_HEAD, rx=6)
    canvas.text("alarm", left + _PADDING, y + 8 + _HEAD / 2, diagram.ending, _TEXT_CHARACTERS)
    return canvas.finish(right + _MARGIN, y + 8 + _HEAD + _MARGIN)


def _heads(canvas: Canvas, diagram: Diagram, x: float) -> tuple[list[float], float]:
    """Draws the lanes' names. Returns their centres, and where the text beside them starts."""
    centres = []
    for name in diagram.lanes:
        width = text_width(shortened(name, _NAME_CHARACTERS)) + 2 * _PADDING
        centres.append(x + width / 2)
        canvas.shape("rect", "box", x=x, y=_MARGIN, width=width, height=_HEAD, rx=6)
        canvas.text("ink", centres[-1], _MARGIN + _HEAD / 2, name, _NAME_CHARACTERS, "middle")
        x += width + 8
    return centres, x


def _packed(changes: list[str]) -> list[str]:
    lines: list[str] = []
    for change in changes:
        if lines and len(lines[-1]) + 2 + len(change) <= _TEXT_CHARACTERS:
            lines[-1] += f", {change}"
        else:
            lines.append(change)
    return lines
