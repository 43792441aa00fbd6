"""How far a requirement has got in regions."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from protocol.status import PassProgress


def pass_line(passes: PassProgress, spelled: Callable[[int], str] = "{:,}".format) -> str:
    left = spelled(passes.vertices_left)
    return f"pass {passes.number}, {left} vertices left" if passes.number else f"storing edges, {left} states left"
