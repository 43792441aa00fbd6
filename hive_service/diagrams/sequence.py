"""The shape of a counterexample's sequence diagram, whatever it is drawn in."""

from dataclasses import dataclass

from hive_service import wording
from protocol.results import Violation


@dataclass(frozen=True)
class Event:
    """A step. Models do not say who sends and who receives, so it joins its lanes with no direction."""

    number: int
    lanes: list[int]
    action: str
    changes: list[str]


@dataclass(frozen=True)
class Diagram:
    lanes: list[str]
    # Steps before the first event that are left out.
    skipped: int
    events: list[Event]
    ending: str


def diagram_of(violation: Violation, last: int | None = None) -> Diagram:
    """Has a lane for each component that moves, in the order of first moves; with `last`, only that many steps."""
    skipped = 0 if last is None else max(0, len(violation.trace) - last)
    lanes: dict[str, int] = {}
    events = []
    for number, step in enumerate(violation.trace[skipped:], skipped + 1):
        own = {lanes.setdefault(name, len(lanes)) for name in step.components or ["system"]}
        events.append(Event(number, sorted(own), wording.action_of(step), wording.changes_of(step)))
    return Diagram(
        [wording.printable(name) for name in lanes] or ["system"], skipped, events, wording.ending(violation)
    )
