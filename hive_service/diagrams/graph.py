"""A small subsystem LTS as a graph in SVG, in rows by distance from the initial state."""

import math
from collections import defaultdict

from hive_service.diagrams.canvas import Canvas, Point, text_width
from hive_service.wording import counted, shortened
from protocol.subsystem import Subsystem

MAX_STATES = 40
MAX_TRANSITIONS = 160

_HEIGHT = 26
_LABEL_CHARACTERS = 24
_MARGIN = 16


def is_small(subsystem: Subsystem) -> bool:
    return subsystem.states <= MAX_STATES and len(subsystem.transitions) <= MAX_TRANSITIONS


def render(subsystem: Subsystem) -> str:
    edges: dict[tuple[int, int], list[str]] = defaultdict(list)
    for source, action, target in subsystem.transitions:
        edges[source, target].append(subsystem.alphabet.actions[action])
    # An extracted subsystem names each action after its target, so the names read best on the states.
    on_states = subsystem.alphabet.naming == "states"
    names = [str(state) for state in range(subsystem.states)]
    if on_states:
        names[0] = "initial"
        for (_, target), actions in edges.items():
            names[target] = actions[0]
    widths = [max(_HEIGHT, text_width(shortened(name, _LABEL_CHARACTERS)) + 18) for name in names]
    rows = _rows(subsystem.states, list(edges))
    gap, pitch = (36, 60) if on_states else (110, 84)
    places = _places(rows, widths, gap, pitch)

    curves = {(a, b): _curve(places[a], widths[a], places[b], widths[b], pitch, (b, a) in edges) for a, b in edges}
    labels = {} if on_states else {edge: ", ".join(actions) for edge, actions in edges.items()}
    extents = [x + side * width / 2 for (x, _), width in zip(places, widths, strict=True) for side in (-1, 1)]
    for edge, curve in curves.items():
        half = text_width(shortened(labels.get(edge, ""), _LABEL_CHARACTERS)) / 2 + 8
        extents += [_label_place(edge, curve, half)[0] + side * half for side in (-1, 1)]
    shift = _MARGIN - min(extents)

    canvas = Canvas(f"Graph of a subsystem of {counted(subsystem.states, 'state')}")
    for edge, curve in curves.items():
        _arrow(canvas, [(x + shift, y) for x, y in curve], ", ".join(edges[edge]))
    for edge, label in labels.items():
        half = text_width(shortened(label, _LABEL_CHARACTERS)) / 2 + 2
        x, y = _label_place(edge, curves[edge], half + 6)
        canvas.shape("rect", "paper", x=x + shift - half, y=y - 8, width=2 * half, height=16, rx=3)
        canvas.text("faint", x + shift, y, label, _LABEL_CHARACTERS, "middle")
    for state, ((x, y), width) in enumerate(zip(places, widths, strict=True)):
        box = {"x": x + shift - width / 2, "y": y - _HEIGHT / 2, "width": width, "height": _HEIGHT, "rx": _HEIGHT / 2}
        canvas.shape("rect", "box", None, stroke_width=1 if state else 3, **box)
        canvas.text("ink", x + shift, y, names[state], _LABEL_CHARACTERS, "middle")
    return canvas.finish(max(extents) + shift + _MARGIN, max(y for _, y in places) + _HEIGHT + _MARGIN)


def _rows(states: int, edges: list[tuple[int, int]]) -> list[list[int]]:
    """Breadth-first order keeps each state near the one that leads to it."""
    rows, unseen = [[0]], set(range(1, states))
    while unseen:
        found = [target for state in rows[-1] for source, target in edges if source == state and target in unseen]
        rows.append(list(dict.fromkeys(found)) or [min(unseen)])
        unseen.difference_update(rows[-1])
    return rows


def _places(rows: list[list[int]], widths: list[float], gap: int, pitch: int) -> list[Point]:
    places = [(0.0, 0.0)] * len(widths)
    for depth, row in enumerate(rows):
        x = -(sum(widths[state] + gap for state in row) - gap) / 2
        for state in row:
            places[state] = (x + widths[state] / 2, _MARGIN + _HEIGHT + depth * pitch)
            x += widths[state] + gap
    return places


def _curve(start: Point, start_width: float, end: Point, end_width: float, pitch: int, both_ways: bool) -> list[Point]:
    """The four points of a Bézier curve from one state's border to another's."""
    (x0, y0), (x1, y1) = start, end
    half = _HEIGHT / 2
    if start == end:
        x = x0 + start_width / 2 - 3
        return [(x, y0 - 7), (x + 30, y0 - 24), (x + 30, y0 + 24), (x, y0 + 7)]
    if y0 == y1:
        side = -1 if x0 < x1 else 1
        y, bulge = y0 + side * half, y0 + side * (half + 22)
        return [(x0 - side * 6, y), (x0 - side * 24, bulge), (x1 + side * 24, bulge), (x1 + side * 6, y)]
    if abs(y1 - y0) == pitch:
        down = 1 if y1 > y0 else -1
        aside = down * 7 if both_ways else 0
        a, b, middle = x0 + aside, x1 + aside, (y0 + y1) / 2
        third = (b - a) / 3
        return [(a, y0 + down * half), (a + third + aside, middle), (b - third + aside, middle), (b, y1 - down * half)]
    # An edge that goes back several rows swings round the outside.
    side = 1 if x0 + x1 > 0 else -1
    a, b = x0 + side * start_width / 2, x1 + side * end_width / 2
    outside = side * (max(side * a, side * b) + 30 + abs(y1 - y0) / 5)
    return [(a, y0), (outside, y0), (outside, y1), (b, y1)]


def _label_place(edge: tuple[int, int], curve: list[Point], half_width: float) -> Point:
    # Off the middle, so that the labels of two opposite edges miss each other.
    t = 0.5 if edge[0] == edge[1] or abs(curve[0][1] - curve[3][1]) > 84 else 0.72
    weights = ((1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t * t * (1 - t), t**3)
    x, y = (sum(weight * point[axis] for weight, point in zip(weights, curve, strict=True)) for axis in (0, 1))
    return (x + half_width if edge[0] == edge[1] else x), y


def _arrow(canvas: Canvas, curve: list[Point], tip: str) -> None:
    (x0, y0), (x1, y1) = curve[2:]
    angle = math.atan2(y1 - y0, x1 - x0)
    left, right = ((x1 - 7 * math.cos(angle + turn), y1 - 7 * math.sin(angle + turn)) for turn in (-0.45, 0.45))
    start, *rest = (f"{x:.1f} {y:.1f}" for x, y in curve)
    canvas.shape("path", "edge", tip, d=f"M{start} C{' '.join(rest)}")
    canvas.shape("polygon", "faint", points=" ".join(f"{x:.1f},{y:.1f}" for x, y in (left, curve[3], right)))
