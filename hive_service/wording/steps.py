"""The parts of a counterexample in words: its steps, its loop and its end."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from hive_service.wording.text import printable

if TYPE_CHECKING:
    from protocol.results import Step, Violation

VIOLATION_NAMES = {
    "deadlock": "deadlock",
    "action": "forbidden action",
    "invariant": "broken invariant",
    "assertion": "failed assertion",
    "error": "error in the model",
    "formula": "failed formula",
    "ltl": "failed LTL property",
}
_HIDDEN = "tau"


class Loop(NamedTuple):
    # How many of the shown steps come before it.
    place: int
    text: str


def action_of(step: Step) -> str:
    return printable(step.action if step.hidden is None else f"{step.action} ({step.hidden})")


def changes_of(step: Step) -> list[str]:
    return values_of(step.changes)


def source_of(step: Step | Violation) -> list[str]:
    return [printable(line) for line in step.source]


def transfers_of(step: Step) -> list[str]:
    return [printable(f"{each.component} {each.kind}s {each.message} on {each.channel}") for each in step.transfers]


def output_of(step: Step | Violation) -> list[str]:
    lines = step.output.removesuffix("\n").split("\n") if step.output else []
    return [printable(f"prints: {line.expandtabs()}") for line in lines]


def shown_steps(violation: Violation, short: bool) -> Sequence[int]:
    """Their numbers, from 1. The short form of a counterexample has only the visible actions."""
    if not short:
        return range(1, len(violation.trace) + 1)
    return [number for number, step in enumerate(violation.trace, 1) if step.action != _HIDDEN]


def loop_of(violation: Violation, shown: Sequence[int]) -> Loop | None:
    """Where the loop of an endless run starts among the steps with these numbers, and what it is."""
    start, end = violation.loop_start, len(violation.trace)
    if start is None:
        return None
    if start >= end:
        return Loop(len(shown), "the run stays in this state forever")
    place = bisect_right(shown, start)
    text = f"step {end} repeats forever" if start + 1 == end else f"steps {start + 1} to {end} repeat forever"
    return Loop(place, text if place < len(shown) else f"{text}, with no visible action")


def omission(violation: Violation) -> str:
    """For a counterexample with `omitted_steps`."""
    if not violation.rebuilt:
        return "the run ended before its steps were rebuilt"
    return f"its {violation.omitted_steps:,} steps were too many to send; `hive explore` shows them"


def ending_lines(violation: Violation) -> list[str]:
    """`ending`, and then whose step has failed and what that ran, or where each component waits."""
    whose = [f"in {printable(violation.component)}"] if violation.component else []
    waits = [printable(f"{name} waits at {line}") for name, line in (violation.waiting or {}).items()]
    return [ending(violation), *whose, *source_of(violation), *output_of(violation), *waits]


def values_of(state: Mapping[str, int | str]) -> list[str]:
    return [printable(f"{name} = {value}") for name, value in state.items()]


def ending(violation: Violation) -> str:
    """What is wrong at the end of a counterexample."""
    kind, detail = VIOLATION_NAMES[violation.kind], printable(violation.detail)
    if violation.kind in ("formula", "ltl"):
        # Its detail is a sentence about the formula.
        return detail or kind
    return f"{kind}: {detail}" if detail and detail != kind else kind
