"""The end of a run: the verdict, the summary and the counterexample."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from hive_service import wording
from hive_service.streams import say, say_json, say_table

if TYPE_CHECKING:
    from protocol.results import Result, Step, Violation

_STEPS_ON_A_SCREEN = 20
_WIDEST_TABLE = 120


def printer(as_json: bool, short: bool) -> Callable[[Result], None]:
    return say_json if as_json else print_result


def print_result(result: Result) -> None:
    say(wording.sentence(result), result.verdict)
    say_table(wording.summary(result) + [("note", wording.printable(note)) for note in result.notes], heading=False)
    if result.violation is not None:
        say()
        print_trace(result.violation)
        if len(result.violation.trace) > _STEPS_ON_A_SCREEN:
            say()
            say(wording.sentence(result), result.verdict)


def print_trace(violation: Violation) -> None:
    say("Counterexample:")
    if violation.trace:
        _print_steps(violation.trace)
    say(f"  {'then' if violation.trace else 'in the initial state:'}  {wording.ending(violation)}")


def _print_steps(trace: list[Step]) -> None:
    rows = [
        (str(number), wording.action_of(step), wording.printable(", ".join(step.components)))
        for number, step in enumerate(trace, 1)
    ]
    changes = [wording.changes_of(step) for step in trace]
    table = [(*row, ", ".join(own)) for row, own in zip(rows, changes, strict=True)]
    if sum(max(map(len, column)) + 2 for column in zip(*table, strict=True)) <= _WIDEST_TABLE:
        say_table([("step", "action", "components", "changes"), *table], numbers={0})
        return
    # Rows that wrap are unreadable, so each change gets a line below its step.
    width = max(len("step"), len(str(len(trace))))
    for (number, action, components), own in zip(rows, changes, strict=True):
        say(f"  {number:>{width}}  {action}  [{components}]")
        for change in own:
            say(f"  {'':>{width}}      {change}", "faint")
