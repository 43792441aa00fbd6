"""The run that violates a property: described for people, and replayed against the property's own meaning."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from protocol.errors import InputError, RunError
from protocol.results import Step, Violation
from worker_client.engine.engine import Engine
from worker_client.model import Move
from worker_client.requirements.cycles.search import CycleSearch, Lasso
from worker_client.requirements.ltl.semantics import Word, culprit, violates
from worker_client.requirements.ltl.translation import automaton_of
from worker_client.searches.counterexample import states_along, with_trace
from worker_client.temporal import VIOLATED, Automaton, Property, atoms_of, spelled, truth

# The atoms' values in one state, with `None` where an evaluation fails.
Letter = Mapping[int, bool | None]


@dataclass(frozen=True)
class Execution:
    """`states` has one more than `moves`. `loop_start` is as in a `Violation`."""

    states: list[bytes]
    moves: list[Move]
    loop_start: int | None


def run_of(search: CycleSearch, lasso: Lasso) -> Execution:
    """The model's part in a lasso."""
    pairs = [*lasso.stem, *lasso.loop[1:]]
    states = [search.state(pairs[0])]
    moves: list[Move] = []
    for source, target in pairwise(pairs):
        if (move := search.move(source, target)) is None:
            return Execution(states, moves, len(moves))
        states.append(search.state(target))
        moves.append(move)
    return tightened(states, moves, len(lasso.stem) - 1) if lasso.loop else Execution(states, moves, None)


def tightened(states: list[bytes], moves: list[Move], start: int) -> Execution:
    """The same endless run. The automaton may have needed several times round the model's loop, or part of one more."""
    steps = list(zip(states, moves, strict=False))
    loop = steps[start:]
    period = next(size for size in range(1, len(loop) + 1) if len(loop) % size == 0 and loop[size:] == loop[:-size])
    while start and steps[start - 1] == steps[start - 1 + period]:
        start -= 1
    return Execution(states[: start + period + 1], moves[: start + period], start)


def confirmed_violation(engine: Engine, property: Property, fair: bool, run: Execution) -> Violation:
    ending = Violation(kind="ltl", trace=[], detail=_detail(engine, property, run), loop_start=run.loop_start)
    violation = with_trace(engine, ending, list(zip(run.states, run.moves, run.states[1:], strict=False)))
    try:
        replay(engine, property, fair, violation)
    except InputError as error:
        raise RunError(f"internal error: {error}") from None
    return violation


def _detail(engine: Engine, property: Property, run: Execution) -> str:
    if isinstance(property, Automaton):
        return "the claim is matched" if run.loop_start is None else "the claim accepts this run"
    word = _word(_letters(engine, property, run.states), run.loop_start, failed=False)
    if run.loop_start is None or not violates(word, property):
        return f"{spelled(property)} is false"
    part, position = culprit(property, word)
    when = f"after step {position}" if position else "from the start"
    return f"{spelled(part)} is false {when}"


def replay(engine: Engine, property: Property, fair: bool, violation: Violation) -> None:
    """Follow a described counterexample on the model. Raises `InputError` unless it violates the property."""
    states, start = states_along(engine, violation.trace), violation.loop_start
    letters = _letters(engine, property, states)
    if start is not None:
        _check_loop(engine, states[start:], violation.trace[start:], fair)
    # An atom that cannot be evaluated must not matter.
    shown = all(violates(_word(letters, start, failed), property) for failed in (False, True))
    if not shown or (start is None and not _is_beyond_repair(automaton_of(property), letters)):
        raise InputError("the counterexample's steps are possible, but do not violate the property")


def _check_loop(engine: Engine, states: Sequence[bytes], loop: Sequence[Step], fair: bool) -> None:
    if not states or states[0] != states[-1]:
        raise InputError("the counterexample's loop does not lead back to where it starts")
    if not loop:
        expansion = engine.expand(states[0])
        if expansion.successors or expansion.error:
            raise InputError("the counterexample stays in a state from which the model goes on")
    elif fair and not _never_ends(engine, states, loop):
        enabled = (
            {name for move, _ in engine.expand(state).successors for name in move.enabled_components}
            for state in states
        )
        starved = set.intersection(*enabled) - {name for step in loop for name in step.components}
        if starved:
            raise InputError(f"the counterexample is not fair: {min(starved)} can move all through its loop")


def _never_ends(engine: Engine, states: Sequence[bytes], loop: Sequence[Step]) -> bool:
    """Whether the loop is a move that never ends, which leaves no other component enabled."""
    moves = (move for move, _ in engine.expand(states[0]).successors if move.is_endless)
    endless = {(move.label, move.components) for move in moves}
    return len(set(states)) == 1 and all((step.action, tuple(step.components)) in endless for step in loop)


def _letters(engine: Engine, property: Property, states: Sequence[bytes]) -> list[Letter]:
    kernel, atoms = engine.kernel, atoms_of(property)
    values = {kernel.TRUTH_FALSE: False, kernel.TRUTH_UNKNOWN: None, kernel.TRUTH_TRUE: True}
    return [{atom: values[kernel.hive_atom(engine.native, state, atom)] for atom in atoms} for state in states]


def _word(letters: Sequence[Letter], loop_start: int | None, failed: bool) -> Word:
    """A path with no loop stays in its last state. `failed` is the value for an atom that has none."""
    known = [{atom: failed if value is None else value for atom, value in letter.items()} for letter in letters]
    last = len(known) - 1
    if loop_start is None or loop_start == last:
        return Word(known, last)
    # The last state is the loop's first again.
    return Word(known[:last], loop_start)


def _is_beyond_repair(automaton: Automaton, letters: Sequence[Letter]) -> bool:
    """Whether the property is violated however the run goes on."""
    states = {automaton.initial}
    for letter in letters:
        states = {edge.target for edge in automaton.edges if edge.source in states and truth(edge.guard, letter)}
        if VIOLATED in states:
            return True
    return False
