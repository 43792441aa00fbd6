"""The end of a run: the verdict, the summary, the table of requirements and the counterexamples."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from hive_service import traces, wording
from hive_service.streams import say, say_json, say_table
from hive_service.wording import printable

if TYPE_CHECKING:
    from protocol.results import Decision, Result, Violation

_STEPS_ON_A_SCREEN = 20
_WIDEST_NAME = 64


def printer(as_json: bool, short: bool) -> Callable[[Result], None]:
    return say_json if as_json else partial(_print_result, short=short)


def _print_result(result: Result, short: bool) -> None:
    print_summary(result)
    counterexamples = _counterexamples(result)
    for title, violation in counterexamples:
        say()
        say(title)
        for line in traces.lines_of(violation, short):
            say(line.text, "faint" if line.is_faint else None)
    if unreached := wording.unreached_lines(result):
        say()
        say("\n".join(unreached))
    # Last, so that they are on the screen however long the counterexamples are.
    print_requirements(result.requirements)
    steps = sum(len(wording.shown_steps(violation, short)) for _, violation in counterexamples)
    if steps + len(unreached) + len(result.requirements) > _STEPS_ON_A_SCREEN:
        say()
        say(wording.sentence(result), result.verdict)


def print_summary(result: Result) -> None:
    say(wording.sentence(result), result.verdict)
    say_table(wording.summary(result) + [("note", printable(note)) for note in result.notes], heading=False)


def print_requirements(decisions: list[Decision]) -> None:
    if not decisions:
        return
    folder = _common_folder(decisions)
    say()
    say(printable(f"Requirements in {folder}:") if folder else "Requirements:")
    rows = [(each.verdict, printable(each.name.removeprefix(folder)), wording.finding(each)) for each in decisions]
    indent = " " * max(len(decision.verdict) for decision in decisions)
    for text, decision in zip(wording.aligned(rows, widest=_WIDEST_NAME), decisions, strict=True):
        say(text, decision.verdict)
        for note in decision.notes:
            say(f"  {indent}    note: {printable(note)}")


def _common_folder(decisions: list[Decision]) -> str:
    """With its last slash; empty unless all are files of one folder."""
    folders = {os.path.dirname(each.name) if each.name.lower().endswith(".mcf") else "" for each in decisions}
    return os.path.join(folders.pop(), "") if len(folders) == 1 else ""


def _counterexamples(result: Result) -> list[tuple[str, Violation]]:
    found = [("Counterexample:", own)] if (own := wording.own_violation(result)) else []
    found += ((f"Counterexample {number}:", each) for number, each in enumerate(result.further_violations, 2))
    for decision in result.requirements:
        if decision.violation is not None:
            found.append((f"Counterexample to {printable(decision.name)}:", decision.violation))
    return found
