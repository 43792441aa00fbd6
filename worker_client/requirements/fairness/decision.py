"""Decides the liveness part of a property, and replays a run that violates it."""

import contextlib
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

from protocol.errors import InputError, RunError
from protocol.results import Decision, Violation
from worker_client.abilities.built import Folding, Lettering
from worker_client.engine.engine import Engine, OutOfMemory, TablesTooLarge
from worker_client.equations import Undecided
from worker_client.model import Fault, Move
from worker_client.requirements.fairness.cases import cases_of
from worker_client.requirements.fairness.letters import Letters
from worker_client.requirements.fairness.search import FairRun, find_run
from worker_client.requirements.games.graph import Graph
from worker_client.requirements.ltl.semantics import Word, culprit, violates
from worker_client.requirements.passes.question import TooLarge
from worker_client.searches import findings
from worker_client.searches.counterexample import as_shown, states_along, with_trace
from worker_client.temporal import Formula, negation, spelled

_TOO_LARGE = "the graph for the search for a fair cycle outgrew the memory budget; raise --memory"
# A large graph is searched whenever it has grown so many times, since most violations need only a part of it.
_FIRST_STATES, _GROWTH = 1 << 14, 8


def decide(graph: Graph, liveness: Formula, fairness: Formula, is_called_off: Callable[[], bool]) -> Decision | None:
    """`None` if the graph's search has found what ends the run."""
    engine, model = graph.engine, lettering_of(graph.engine)
    letters = graph.annotations.get(Letters) or graph.annotations.setdefault(Letters, Letters(graph, model))
    try:
        cases = list(cases_of(fairness, negation(liveness)))
        stop = max(_FIRST_STATES, graph.expanded)
        while True:
            has_grown = graph.grow(stop - graph.expanded, until=is_called_off)
            if is_called_off():
                return None
            lettered = letters.lettered()
            if lasso := next(filter(None, (find_run(lettered, case, partial(_go_on, engine)) for case in cases)), None):
                findings.tell(Violation.unrebuilt("ltl"))
                return Decision(verdict="violated", violation=_violation(graph, lasso, liveness, fairness))
            if letters.fault is not None:
                return Decision(verdict="inconclusive", reason=unevaluable(letters.fault))
            if not has_grown and graph.exploration.obstacle is not None:
                raise graph.exploration.obstacle
            if graph.is_whole:
                return Decision(verdict="holds")
            stop *= _GROWTH
    except Undecided as limit:
        return Decision(verdict="inconclusive", reason=str(limit))
    except OutOfMemory:
        return TooLarge(verdict="inconclusive", reason=_TOO_LARGE)
    except TablesTooLarge:
        return Decision(verdict="inconclusive", reason=_TOO_LARGE)


def replay(engine: Engine, liveness: Formula, fairness: Formula, violation: Violation) -> None:
    """Raises `InputError` unless the run is fair and violates the property."""
    with as_shown(engine, violation, keeps_names=True):
        states, start = states_along(engine, violation.trace), violation.loop_start
    assert start is not None
    folding = engine.model.find_ability(Folding)
    ends = [states[start], states[-1]] if 0 < start < len(states) else []
    if len(set(folding.representatives(ends, keeps_names=True) if folding else ends)) != 1:
        raise InputError("the counterexample's loop does not lead back to where it starts")
    if violation.is_of_representatives:
        return
    word = _word(engine, states, start)
    if violates(word, fairness):
        raise InputError("the counterexample is not fair")
    if not violates(word, liveness):
        raise InputError("the counterexample's steps are possible, but do not violate the property")


def _go_on(engine: Engine, size: int) -> None:
    engine.tick()
    engine.afford(size)


def unevaluable(fault: Fault) -> str:
    return f"it cannot be evaluated: {fault.detail}"


def lettering_of(engine: Engine) -> Lettering:
    model = engine.model.find_ability(Lettering)
    assert model is not None
    return model


def _word(engine: Engine, states: Sequence[bytes], loop_start: int) -> Word:
    """A position for each step after the root's. A run with an empty loop stays in its last state."""
    steps = [*pairwise(states[1:]), *[(states[-1], states[-1])] * (loop_start == len(states) - 1)]
    return Word([dict(enumerate(lettering_of(engine).letter(*step))) for step in steps], loop_start - 1)


def _violation(graph: Graph, lasso: FairRun, liveness: Formula, fairness: Formula) -> Violation:
    """No formula can tell a step that stays, so those are left out."""
    engine, transitions = graph.engine, graph.transitions
    moves, numbers, loop_start = [], [0], 0
    for position, (state, place) in enumerate(lasso.steps):
        edge = transitions.first[state] + place
        if edge < transitions.first[state + 1]:
            moves.append(engine.model.moves()[transitions.moves[edge]])
            numbers.append(transitions.targets[edge])
        loop_start = len(moves) if position < lasso.loop_start else loop_start
    return violation_along(engine, list(map(graph.state, numbers)), moves, loop_start, liveness, fairness)


def violation_along(
    engine: Engine, kept: list[bytes], moves: list[Move], loop_start: int, liveness: Formula, fairness: Formula
) -> Violation:
    """For a lasso from the root, through the states that a search has kept."""
    ending = Violation(kind="ltl", trace=[], loop_start=loop_start)
    folding = engine.model.find_ability(Folding)
    assert folding is not None
    with folding.unfolded(), contextlib.suppress(InputError, StopIteration):
        states = kept[:1]
        for move, target in zip(moves, kept[1:], strict=True):
            ways = [state for one, state in engine.expand(states[-1]).successors if one == move]
            standing = folding.representatives(ways, keeps_names=True)
            states.append(next(state for state, same in zip(ways, standing, strict=True) if same == target))
        violation = with_trace(engine, ending, list(zip(states, moves, states[1:], strict=False)))
        replay(engine, liveness, fairness, violation)
        part, position = culprit(liveness, _word(engine, states, loop_start))
        return violation.model_copy(update={"detail": f"{spelled(part)} is false after step {position + 1}"})
    if not folding.folds:
        raise RunError("internal error: a fair cycle does not replay")
    ending = ending.model_copy(update={"is_of_representatives": True, "detail": f"{spelled(liveness)} is false"})
    return with_trace(engine, ending, list(zip(kept, moves, kept[1:], strict=False)))
