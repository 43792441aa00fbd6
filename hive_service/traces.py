"""A counterexample as lines of text, for a terminal and for a JUnit report."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

from hive_service import wording

if TYPE_CHECKING:
    from protocol.results import Step, Violation

_WIDEST_TABLE = 120
_WIDEST_STATE = 100
_HEADING = ("step", "action", "components", "changes")


class TraceLine(NamedTuple):
    text: str
    is_faint: bool = False


def lines_of(violation: Violation, short: bool = False) -> Iterator[TraceLine]:
    """The steps, the start of the loop if there is one, what is wrong, and the last state.

    `short` keeps the visible actions alone.
    """
    violation = wording.abridged(violation)
    if violation.omitted_steps:
        yield TraceLine(f"  ({wording.omission(violation)})", is_faint=True)
        yield TraceLine(f"  then  {wording.ending(violation)}")
        return
    numbers = wording.shown_steps(violation, short)
    steps = [violation.trace[number - 1] for number in numbers]
    width = max(len("step"), len(str(len(violation.trace))))
    heading, blocks = _actions_alone(numbers, steps, width) if short else _whole_steps(numbers, steps, width)
    yield from heading
    if hidden := len(violation.trace) - len(steps):
        yield TraceLine(f"  {'':>{width}}  ({wording.counted(hidden, 'hidden step')} not shown)", is_faint=True)
    loop = wording.loop_of(violation, numbers)
    if loop is not None:
        blocks.insert(loop.place, [TraceLine(f"  {'loop':>{width}}  {loop.text}")])
    for block in blocks:
        yield from block
    lead = f"{'then':>{width}}" if violation.trace or loop else "in the initial state:"
    ending, *details = wording.ending_lines(violation)
    yield TraceLine(f"  {lead}  {ending}")
    yield from _below(details, width)
    yield from () if short else state_lines(violation.state)


def step_lines(trace: Sequence[Step]) -> Iterator[TraceLine]:
    """For a run that is no counterexample."""
    width = max(len("step"), len(str(len(trace))))
    heading, blocks = _whole_steps(range(1, len(trace) + 1), wording.abridged_steps(trace), width)
    yield from chain(heading, *blocks)


def state_lines(state: Mapping[str, int | str]) -> Iterator[TraceLine]:
    """No value is broken across lines."""
    lines: list[str] = []
    for value in wording.values_of(state):
        if lines and len(lines[-1]) + len(value) < _WIDEST_STATE:
            lines[-1] += f", {value}"
        else:
            lines.append(value)
    if lines:
        yield TraceLine("  last state:")
        yield from (TraceLine(f"      {line}") for line in lines)


def _actions_alone(
    numbers: Sequence[int], steps: list[Step], width: int
) -> tuple[list[TraceLine], list[list[TraceLine]]]:
    blocks = []
    for number, step in zip(numbers, steps, strict=True):
        # In Promela an action names only its channel.
        details = [*wording.transfers_of(step), *wording.output_of(step)]
        blocks.append([TraceLine(f"  {number:>{width}}  {wording.action_of(step)}"), *_below(details, width)])
    return [], blocks


def _whole_steps(
    numbers: Sequence[int], steps: list[Step], width: int
) -> tuple[list[TraceLine], list[list[TraceLine]]]:
    """The heading, and the lines of each step."""
    if not steps:
        return [], []
    rows = [
        (str(number), wording.action_of(step), _components(step), ", ".join(wording.changes_of(step)))
        for number, step in zip(numbers, steps, strict=True)
    ]
    if sum(max(map(len, column)) + 2 for column in zip(*rows, strict=True)) <= _WIDEST_TABLE:
        heading, *texts = wording.aligned([_HEADING, *rows], numbers={0})
        blocks = [[TraceLine(text), *_below(_statements(step), width)] for text, step in zip(texts, steps, strict=True)]
        return [TraceLine(heading, is_faint=True)], blocks
    # Rows that wrap are unreadable, so each change gets a line below its step.
    blocks = []
    for (number, action, components, _), step in zip(rows, steps, strict=True):
        details = [*_statements(step), *wording.changes_of(step)]
        blocks.append([TraceLine(f"  {number:>{width}}  {action}  [{components}]"), *_below(details, width)])
    return [], blocks


def _components(step: Step) -> str:
    return wording.printable(", ".join(step.components))


def _statements(step: Step) -> list[str]:
    return [*wording.source_of(step), *wording.output_of(step)]


def _below(texts: list[str], width: int) -> list[TraceLine]:
    return [TraceLine(f"  {'':>{width}}      {text}", is_faint=True) for text in texts]
