"""Leaves out of a trace the folder that all its files lie in."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Sequence
from itertools import takewhile
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from protocol.results import Step, Violation

_FILE = re.compile(r"(.*?):\d+: ")


def abridger(lines: Iterable[str]) -> Callable[[str], str]:
    """For lines that are `FILE:LINE: TEXT`. It also shortens the places that a text names with "at"."""
    folders = {tuple(found[1].split("/")[:-1]) for line in lines if (found := _FILE.match(line))}
    shared = takewhile(lambda names: len(set(names)) == 1, zip(*folders, strict=False))
    folder = "/".join(names[0] for names in shared)
    if not folder:
        return str
    return lambda text: text.removeprefix(f"{folder}/").replace(f" at {folder}/", " at ")


def abridged_steps(steps: Sequence[Step], abridge: Callable[[str], str] | None = None) -> list[Step]:
    abridge = abridge or abridger(line for step in steps for line in step.source)
    return [
        step.model_copy(update={"source": list(map(abridge, step.source))}) if step.source else step for step in steps
    ]


def abridged(violation: Violation) -> Violation:
    waiting = violation.waiting or {}
    abridge = abridger(
        [*(line for step in violation.trace for line in step.source), *violation.source, *waiting.values()]
    )
    shorter = {
        "trace": abridged_steps(violation.trace, abridge),
        "source": list(map(abridge, violation.source)),
        "detail": abridge(violation.detail),
        "waiting": violation.waiting and {name: abridge(line) for name, line in waiting.items()},
    }
    return violation.model_copy(update=shorter)
