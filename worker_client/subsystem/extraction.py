"""Builds the subsystem LTS: from components of a model, or from a model that is all subsystem."""

import itertools
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

from protocol.errors import InputError
from protocol.subsystem import Alphabet, Subsystem
from worker_client.abilities.built import Abstracting
from worker_client.engine.engine import Engine
from worker_client.model import HIDDEN, Abstraction, AbstractionTooLarge, Model
from worker_client.subsystem.actions import abstraction_of, single_actions

N = TypeVar("N", bound=Hashable)

# Data is kept only while the subsystem stays this small.
MAX_EXTRACTED_TRANSITIONS = 40_000
MAX_WRITTEN_TRANSITIONS = 200_000


def extract(
    model: Model,
    components: Sequence[str],
    digest: str | None,
    bound: int | None = None,
    most: int = MAX_EXTRACTED_TRANSITIONS,
) -> Subsystem:
    """The finest abstraction of the components with at most `most` transitions. An action is its target node."""
    for level in itertools.count():
        abstraction = abstraction_of(model, components, level)
        try:
            names, split, states, transitions = _by_target(abstraction, most)
        except AbstractionTooLarge:
            continue
        alphabet = Alphabet(
            naming="states", actions=names, split=split, components=list(components), level=level, model=digest
        )
        return Subsystem(alphabet=alphabet, states=states, transitions=transitions, bound=bound)
    raise AssertionError


def whole(engine: Engine, bound: int | None = None) -> Subsystem:
    """All of a model as a subsystem, with its own labels: made deterministic, and with hidden steps left out."""
    model = engine.model.find_ability(Abstracting)
    for level in itertools.count():
        system = model.open_system(level) if model else None
        try:
            if system is not None:
                return _by_label(system.initial(), _labelled(system), bound)
            if level == 0:
                return _by_label(engine.initial, lambda state: _steps(engine, state), bound)
        except AbstractionTooLarge:
            continue
        break
    advice = "a lower --bound" if bound is not None else "--bound (or --swbound)"
    raise InputError(f"the subsystem passes the limit of {MAX_WRITTEN_TRANSITIONS:,} transitions; give it {advice}")


def _by_target(abstraction: Abstraction, most: int) -> tuple[list[str], list[int], int, list[tuple[int, int, int]]]:
    nodes = [abstraction.initial()]
    numbers, split, transitions, seen = {nodes[0]: 0}, set(), [], 0
    for source, node in enumerate(nodes):
        targets: dict[int, None] = {}
        for _, after, hidden in abstraction.moves(node):
            seen += 1
            if seen > most:
                raise AbstractionTooLarge
            if after != node or hidden:
                target = numbers.setdefault(after, len(nodes))
                if target == len(nodes):
                    nodes.append(after)
                targets[target] = None
                if hidden:
                    split.add(target)
        transitions += [(source, target, target) for target in targets]
    return list(map(abstraction.name, nodes)), sorted(split), len(nodes), transitions


def _labelled(system: Abstraction) -> Callable[[Hashable], Iterable[tuple[str, Hashable]]]:
    return lambda node: ((label, after) for label, after, _ in system.moves(node))


def _steps(engine: Engine, state: bytes) -> Iterable[tuple[str, bytes]]:
    return ((move.label, target) for move, target in engine.expand(state).successors)


def _by_label(initial: N, steps: Callable[[N], Iterable[tuple[str, N]]], bound: int | None) -> Subsystem:
    known: dict[N, list[tuple[str, N]]] = {}
    budget = MAX_WRITTEN_TRANSITIONS

    def closure(states: list[N]) -> tuple[N, ...]:
        nonlocal budget
        reached = dict.fromkeys(states)
        todo = list(reached)
        for state in todo:
            if state not in known:
                known[state] = [("|".join(single_actions(label)), after) for label, after in steps(state)]
                budget -= len(known[state])
            # Sets of states count too, so that a subset construction that explodes ends as well.
            budget -= len(todo) > 1
            if budget < 0:
                raise AbstractionTooLarge
            for label, after in known[state]:
                if label == HIDDEN and after not in reached:
                    reached[after] = None
                    todo.append(after)
        return tuple(reached)

    nodes = [(closure([initial]), 0)]
    numbers, actions, transitions = {frozenset(nodes[0][0]): 0}, dict[str, int](), []
    for source, (members, depth) in enumerate(nodes):
        by_label: dict[str, list[N]] = {}
        for label, after in (step for member in members for step in known[member] if step[0] != HIDDEN):
            by_label.setdefault(label, []).append(after)
        for label, targets in by_label.items():
            # Actions just past the bound are in the alphabet, so that a worker can say that a trace was cut.
            action = actions.setdefault(label, len(actions))
            if depth != bound:
                reached = closure(targets)
                target = numbers.setdefault(frozenset(reached), len(nodes))
                if target == len(nodes):
                    nodes.append((reached, depth + 1))
                transitions.append((source, action, target))
    alphabet = Alphabet(naming="labels", actions=list(actions))
    return Subsystem(alphabet=alphabet, states=len(nodes), transitions=transitions, bound=bound)
