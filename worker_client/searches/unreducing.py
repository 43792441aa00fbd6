"""Finds a counterexample's run in the model with no reductions, whose steps are shorter and whose states have more."""

import contextlib
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from protocol.errors import InputError
from protocol.results import Step, Violation
from worker_client.engine.engine import Engine
from worker_client.model import Move
from worker_client.searches.counterexample import states_along, story_of

# Steps that read the same may differ in what a trace leaves out, so several runs are followed side by side.
_MOST_RUNS = 256
_MOST_TRIED = 100_000


class _Run(NamedTuple):
    before: "_Run | None"
    move: Move | None
    state: bytes


def unreduced_run(engine: Engine, violation: Violation, is_reduced: bool) -> list[tuple[Move, bytes]]:
    """Each move with its target. Raises `InputError` at a step that the model cannot take."""
    if not is_reduced:
        with (
            contextlib.suppress(InputError)
            if all(step.source for step in violation.trace)
            else contextlib.nullcontext()
        ):
            states = states_along(engine, violation.trace)
            return [
                (_move(engine, step, *ends), ends[1])
                for step, ends in zip(violation.trace, pairwise(states), strict=True)
            ]
    runs = [_Run(None, None, engine.initial)]
    for number, step in enumerate(violation.trace, 1):
        if not (runs := _closest(engine, _after(engine, runs, step), step.changes)):
            raise InputError(f"step {number} of the counterexample, {step.action}, is not possible in this model")
    steps, run = [], _closest(engine, runs, violation.state)[0]
    while run.before is not None and run.move is not None:
        steps.append((run.move, run.state))
        run = run.before
    return steps[::-1]


def _move(engine: Engine, step: Step, source: bytes, target: bytes) -> Move:
    wanted = step.action, tuple(step.components), target
    return next(
        move for move, state in engine.expand(source).successors if (move.label, move.components, state) == wanted
    )


def _after(engine: Engine, runs: list[_Run], step: Step) -> Iterator[_Run]:
    """The ways to run just the statements of the step."""
    pending = [(run, _statements(step.source)) for run in runs]
    for _ in range(_MOST_TRIED):
        if not pending:
            return
        run, left = pending.pop()
        for move, target in engine.expand(run.state).successors:
            if set(move.components) <= set(step.components):
                ran = _statements(story_of(engine, run.state, move, target).source or move.local_actions)
                if ran == left:
                    yield _Run(run, move, target)
                elif ran < left:
                    pending.append((_Run(run, move, target), left - ran))


def _statements(lines: Iterable[str]) -> Counter[str]:
    """Without their files, which the user may now name by another path."""
    return Counter(line.partition("  (in ")[0].split(": ", 1)[-1] for line in lines)


def _closest(engine: Engine, runs: Iterable[_Run], values: dict[str, int | str]) -> list[_Run]:
    distinct = {run.state: run for run in runs}
    agreement = {state: len(engine.model.describe(state).items() & values.items()) for state in distinct}
    best = max(agreement.values(), default=0)
    return [run for state, run in distinct.items() if agreement[state] == best][:_MOST_RUNS]
