"""A small subsystem LTS as a graph in SVG, in rows by distance from the initial state."""

import textwrap
from collections import defaultdict
from typing import NamedTuple

from hive_service.diagrams.canvas import Canvas, Point, text_width
from hive_service.wording import counted, shortened
from protocol.subsystem import Subsystem

MAX_STATES = 40
MAX_TRANSITIONS = 160

_LINE = 14
_LABEL_CHARACTERS = 24
_NAME_LINES = 3
_MARGIN = 12


class _Box(NamedTuple):
    """A state's place. `x` and `y` are its centre; rows are centred on x = 0."""

    row: int
    x: float
    y: float
    width: float
    height: float


def is_small(subsystem: Subsystem) -> bool:
    return subsystem.states <= MAX_STATES and len(subsystem.transitions) <= MAX_TRANSITIONS


def render(subsystem: Subsystem) -> str:
    actions: dict[tuple[int, int], list[str]] = defaultdict(list)
    for source, action, target in subsystem.transitions:
        actions[source, target].append(subsystem.alphabet.actions[action])
    edges = {edge: ", ".join(names) for edge, names in actions.items()}
    # An extracted subsystem names each action after its target, so the names read best on the states.
    on_states = subsystem.alphabet.naming == "states"
    names = [str(state) for state in range(subsystem.states)]
    if on_states:
        names[0] = "initial"
        for (_, target), label in edges.items():
            names[target] = label
    lines = [_wrapped(name) for name in names]
    boxes = _boxes(_rows(subsystem.states, list(edges)), lines, *((34, 28) if on_states else (110, 58)))
    curves = {(a, b): _curve(boxes[a], boxes[b], (b, a) in edges, boxes) for a, b in edges}
    labels = [] if on_states else [_label(edges[a, b], curves[a, b], boxes[b].row - boxes[a].row) for a, b in edges]

    extents = [box.x + side * box.width / 2 for box in [*boxes, *(box for box, _ in labels)] for side in (-1, 1)]
    extents += [_along(curve, t)[0] for curve in curves.values() for t in (0.3, 0.5, 0.7)]
    shift = _MARGIN - min(extents)
    canvas = Canvas(f"Graph of a subsystem of {counted(subsystem.states, 'state')}")
    for edge, curve in curves.items():
        far = abs(boxes[edge[0]].row - boxes[edge[1]].row) > 1
        _arrow(canvas, [(x + shift, y) for x, y in curve], edges[edge], dashed=far)
    for box, label in labels:
        canvas.shape("rect", "paper", None, **_outline(box, shift))
        canvas.text("faint", box.x + shift, box.y, label, _LABEL_CHARACTERS, "middle")
    for state, box in enumerate(boxes):
        canvas.shape("rect", "box", names[state], stroke_width=1 if state else 3, **_outline(box, shift))
        for place, line in enumerate(lines[state]):
            y = box.y + (place - (len(lines[state]) - 1) / 2) * _LINE
            canvas.text("ink", box.x + shift, y, line, _LABEL_CHARACTERS, "middle")
    return canvas.finish(max(extents) + shift + _MARGIN, max(box.y + box.height / 2 for box in boxes) + 2 * _MARGIN)


def _wrapped(name: str) -> list[str]:
    """A name has one word per component; each gets a line."""
    words = name.split()
    lines = words if len(words) <= _NAME_LINES else textwrap.wrap(name, _LABEL_CHARACTERS)
    return [*lines[: _NAME_LINES - 1], " ".join(lines[_NAME_LINES - 1 :])] if len(lines) > _NAME_LINES else lines


def _width(text: str) -> float:
    return text_width(shortened(text, _LABEL_CHARACTERS))


def _rows(states: int, edges: list[tuple[int, int]]) -> list[list[int]]:
    """Breadth-first order keeps each state near the one that leads to it."""
    rows, unseen = [[0]], set(range(1, states))
    while unseen:
        found = [target for state in rows[-1] for source, target in edges if source == state and target in unseen]
        rows.append(list(dict.fromkeys(found)) or [min(unseen)])
        unseen.difference_update(rows[-1])
    return rows


def _boxes(rows: list[list[int]], lines: list[list[str]], across: int, down: int) -> list[_Box]:
    """`across` and `down` are the gaps between states."""
    height = max(1, *map(len, lines)) * _LINE + 12
    widths = [max(map(_width, name), default=0) + 18 for name in lines]
    boxes = {}
    for depth, row in enumerate(rows):
        x = -(sum(widths[state] + across for state in row) - across) / 2
        y = _MARGIN + height / 2 + depth * (height + down)
        for state in row:
            boxes[state] = _Box(depth, x + widths[state] / 2, y, widths[state], height)
            x += widths[state] + across
    return [boxes[state] for state in range(len(lines))]


def _outline(box: _Box, shift: float) -> dict[str, float]:
    corner = {"x": box.x + shift - box.width / 2, "y": box.y - box.height / 2}
    return {**corner, "width": box.width, "height": box.height, "rx": min(12, box.height / 2)}


def _curve(start: _Box, end: _Box, both_ways: bool, boxes: list[_Box]) -> list[Point]:
    """The four points of a Bézier curve from one state's border to another's."""
    half = start.height / 2
    if start == end:
        x, y = start.x + start.width / 2 - 1, start.y
        return [(x, y - 6), (x + 28, y - 22), (x + 28, y + 22), (x, y + 6)]
    if start.row == end.row:
        side = -1 if start.x < end.x else 1
        y, bulge = start.y + side * half, start.y + side * (half + 20)
        a, b = start.x - side * start.width / 4, end.x + side * end.width / 4
        return [(a, y), (a - side * 16, bulge), (b + side * 16, bulge), (b, y)]
    if abs(down := end.row - start.row) == 1:
        aside = down * 7 if both_ways else 0
        # Edges leave and arrive on the side that they head for, so that their arrowheads stay apart.
        lean = max(-1, min(1, (end.x - start.x) / 200))
        a, b = start.x + aside + lean * start.width / 4, end.x + aside - lean * end.width / 4
        top, bottom = start.y + down * half, end.y - down * half
        inner = [(a + (b - a) * t + aside, top + (bottom - top) * t) for t in (1 / 3, 2 / 3)]
        return [(a, top), *inner, (b, bottom)]
    if start.x * end.x < 0:
        top, bottom = start.y - half, end.y + half
        return [(start.x, top), (start.x, top - 60), (end.x, bottom + 60), (end.x, bottom)]
    # Any other edge that goes back several rows swings round the outside.
    side = 1 if start.x + end.x > 0 else -1
    passed = [box for box in boxes if end.row <= box.row <= start.row] or [start, end]
    outside = side * (max(side * box.x + box.width / 2 for box in passed) + 16 + abs(end.y - start.y) / 6)

    def way_out(box: _Box, vertical: int) -> list[Point]:
        """From the box's side, unless a neighbour is there, which the edge would then seem to join."""
        if not any(other.row == box.row and side * other.x > side * box.x for other in boxes):
            return [(box.x + side * box.width / 2, box.y), (outside, box.y)]
        x, y = box.x + side * box.width * 0.4, box.y + vertical * half
        return [(x, y), (x + side * 30, y + vertical * 40)]

    return [*way_out(start, -1), *reversed(way_out(end, 1))]


def _along(curve: list[Point], t: float) -> Point:
    weights = ((1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t**3)
    x, y = (sum(weight * point[axis] for weight, point in zip(weights, curve, strict=True)) for axis in (0, 1))
    return x, y


def _label(text: str, curve: list[Point], down: int) -> tuple[_Box, str]:
    # Off the middle between neighbouring rows, so that the labels of two opposite edges miss each other.
    x, y = _along(curve, 0.66 if abs(down) == 1 else 0.5)
    width = _width(text) + 4
    is_loop = down == 0 and curve[0][0] == curve[3][0]
    return _Box(0, x + width / 2 + 3 if is_loop else x, y, width, _LINE), text


def _arrow(canvas: Canvas, curve: list[Point], tip: str, dashed: bool) -> None:
    """Dashes let the eye follow a long edge where it passes behind other states."""
    start, *rest = (f"{x:.1f} {y:.1f}" for x, y in curve)
    canvas.shape("path", "edge", tip, d=f"M{start} C{' '.join(rest)}", stroke_dasharray="4 3" if dashed else "none")
    canvas.arrowhead("faint", curve[2], curve[3])
