"""SVG built as a tree, so that text from a model can only ever be text."""

import math
import unicodedata
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from hive_service.wording import printable, shortened

Point = tuple[float, float]

FONT_SIZE = 12
# All text is monospaced, which is what lets a layout know its width with no font at hand.
_CHARACTER_WIDTH = 0.61 * FONT_SIZE
_FONTS = "ui-monospace, SFMono-Regular, Menlo, Consolas, 'DejaVu Sans Mono', monospace"

# The status page restyles these roles, by class, for its dark theme.
_ROLES = {
    "paper": {"fill": "#ffffff"},
    "band": {"fill": "#f7f6f2"},
    "ink": {"fill": "#1f2328"},
    "faint": {"fill": "#656d76"},
    "rule": {"stroke": "#c9ccd1", "fill": "none"},
    "box": {"fill": "#fdf3d7", "stroke": "#d9a521"},
    "link": {"stroke": "#b57d00", "stroke-width": "2", "fill": "none"},
    "dot": {"fill": "#b57d00"},
    "edge": {"stroke": "#8c939c", "fill": "none"},
    "loop": {"stroke": "#cf222e", "stroke-dasharray": "5 3", "fill": "none"},
    "alarm-box": {"fill": "#fdeceb", "stroke": "#cf222e"},
    "alarm": {"fill": "#b3202a"},
}


def text_width(text: str) -> float:
    cells = len(text) if text.isascii() else sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text)
    return cells * _CHARACTER_WIDTH


class Canvas:
    def __init__(self, description: str) -> None:
        self._root = Element("svg", {"xmlns": "http://www.w3.org/2000/svg", "role": "img", "aria-label": description})
        self._root.attrib.update({"font-family": _FONTS, "font-size": str(FONT_SIZE)})
        self.shape("rect", "paper", width="100%", height="100%")

    def shape(self, tag: str, role: str, tip: str | None = None, **attributes: float | str) -> Element:
        element = ElementTree.SubElement(self._root, tag, {"class": role, **_ROLES[role]})
        for name, value in attributes.items():
            element.set(name.replace("_", "-"), value if isinstance(value, str) else f"{value:.1f}")
        if tip is not None:
            ElementTree.SubElement(element, "title").text = printable(tip)
        element.tail = "\n"
        return element

    def text(self, role: str, x: float, y: float, text: str, most: int, anchor: str = "start") -> None:
        """Text centred on `y` and cut to `most` characters. What is cut shows under the pointer."""
        tip = text if len(text) > most else None
        element = self.shape("text", role, tip, x=x, y=y + FONT_SIZE / 3, text_anchor=anchor)
        element.text = printable(shortened(text, most))

    def arrowhead(self, role: str, start: Point, tip: Point) -> None:
        """For a line that comes from the direction of `start`."""
        angle = math.atan2(tip[1] - start[1], tip[0] - start[0])
        left, right = (
            (tip[0] - 7 * math.cos(angle + turn), tip[1] - 7 * math.sin(angle + turn)) for turn in (-0.45, 0.45)
        )
        self.shape("polygon", role, points=" ".join(f"{x:.1f},{y:.1f}" for x, y in (left, tip, right)))

    def finish(self, width: float, height: float) -> str:
        self._root.attrib.update(width=f"{width:.0f}", height=f"{height:.0f}", viewBox=f"0 0 {width:.0f} {height:.0f}")
        return ElementTree.tostring(self._root, encoding="unicode") + "\n"
