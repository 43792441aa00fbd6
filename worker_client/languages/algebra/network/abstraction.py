"""Some components on their own: with their data, or as control graphs."""

from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import islice, product, zip_longest
from typing import Generic, TypeVar

from worker_client.languages.algebra.ceilings import MAX_RULES, deep_recursion
from worker_client.languages.algebra.data.domains import size, values
from worker_client.languages.algebra.data.terms import FALSE, Sort, Term, Value, flags
from worker_client.languages.algebra.network.families import rules_seen_by
from worker_client.languages.algebra.network.offers import Offers, OpenOffer
from worker_client.languages.algebra.network.rules import Rule, Slot
from worker_client.languages.algebra.network.system import FAULTS, System
from worker_client.languages.algebra.processes.sequential import Point, Shape, is_resting
from worker_client.languages.algebra.rewriting.effort import Effort, Exhausted
from worker_client.languages.algebra.specification import (
    Condition,
    Distribution,
    Expression,
    Invoke,
    Process,
    Sequence,
    Step,
    Variable,
    children,
)
from worker_client.model import HIDDEN, Abstraction, AbstractionTooLarge

# Beyond this many moves from one node, an abstraction is of no use.
_MAX_MOVES = 4096
_MAX_NODES = 50_000
# On its own a component may grow without end, in its data or in the work for one step, long before it has many moves.
_MAX_LOCAL_SIZE = 500
_FIRST_EFFORT = 1_000_000
_EFFORT_PER_MOVE = 300

Local = TypeVar("Local", bound=Hashable)
Offer = TypeVar("Offer")
# Reads the local states of some components from a state of the model.
StatesOf = Callable[[bytes, list[int]], list[Term]]


class _Subsystem(Abstraction, Generic[Local, Offer]):
    """The product of the chosen components. A node has one `Local` for each."""

    def __init__(self, system: System, chosen: list[int], states_of: StatesOf) -> None:
        self._system = system
        self._chosen = chosen
        self._states_of = states_of
        self._offers_of: dict[Local, dict[Shape, list[Offer]]] = {}
        self._steps_of: dict[tuple[int, tuple[Offer, ...]], list[tuple[str, list[Local], bool]]] = {}
        self._effort = Effort(_FIRST_EFFORT)

    @cached_property
    def _rules(self) -> dict[tuple[int, Shape], list[Rule]]:
        """By their first part."""
        system, most = self._system, len(self._system.rules) + MAX_RULES
        seen = list(islice(rules_seen_by(dict.fromkeys(self._chosen), system.rules, system.silent), most + 1))
        if len(seen) > most:
            raise AbstractionTooLarge
        rules: dict[tuple[int, Shape], list[Rule]] = {}
        for rule in dict.fromkeys(_projected(rule, self._chosen) for rule in seen):
            if rule.parts:
                rules.setdefault(rule.parts[0], []).append(rule)
        return rules

    def initial(self) -> Hashable:
        return tuple(self._local(self._system.initial[component]) for component in self._chosen)

    def node_of(self, state: bytes) -> Hashable:
        return tuple(map(self._local, self._states_of(state, self._chosen)))

    def name(self, node: Hashable) -> str:
        assert isinstance(node, tuple)
        with self._system.evaluating():
            return " || ".join(map(self._name, node))

    def moves(self, node: Hashable) -> Iterable[tuple[str, Hashable, bool]]:
        moves = self._moves(node, self._effort)
        self._effort.left += _EFFORT_PER_MOVE * len(moves)
        return moves

    def _moves(self, node: Hashable, effort: Effort) -> list[tuple[str, Hashable, bool]]:
        assert isinstance(node, tuple)
        locals_ = dict(zip(self._chosen, node, strict=True))
        found: dict[tuple[str, Hashable], bool] = {}
        try:
            with deep_recursion():
                offers = {component: self._known_offers(local, effort) for component, local in locals_.items()}
                for rule in (r for c in offers for shape in offers[c] for r in self._rules.get((c, shape), ())):
                    for choice in product(*[offers[component].get(shape, ()) for component, shape in rule.parts]):
                        for action, targets, changes in self._known_steps(rule, choice, effort):
                            after = locals_ | {part[0]: to for part, to in zip(rule.parts, targets, strict=True)}
                            key = (action, tuple(after.values()))
                            found[key] = found.get(key, False) or changes
                        effort.left -= 1
                        if len(found) > _MAX_MOVES or effort.left < 0:
                            raise AbstractionTooLarge
        except (Exhausted, *FAULTS):
            # Without its partners a component reaches states that the model never does, so this is no error.
            raise AbstractionTooLarge from None
        return [(action, target, changes) for (action, target), changes in found.items()]

    def _known_offers(self, local: Local, effort: Effort) -> dict[Shape, list[Offer]]:
        if local not in self._offers_of:
            if self._size(local) > _MAX_LOCAL_SIZE:
                raise AbstractionTooLarge
            with effort:
                self._offers_of[local] = self._offers(local)
        return self._offers_of[local]

    def _known_steps(
        self, rule: Rule, choice: tuple[Offer, ...], effort: Effort
    ) -> list[tuple[str, list[Local], bool]]:
        """Counting effort slows Python down, and the nodes of a product meet the same choices many times."""
        key = (id(rule), choice)
        if key not in self._steps_of:
            with effort:
                steps = self._steps(rule, choice)
                self._steps_of[key] = [("|".join(sorted(actions)), to, changes) for actions, to, changes in steps]
        return self._steps_of[key]

    @abstractmethod
    def _local(self, state: Term) -> Local: ...

    @abstractmethod
    def _size(self, local: Local) -> int: ...

    @abstractmethod
    def _name(self, local: Local) -> str: ...

    @abstractmethod
    def _offers(self, local: Local) -> dict[Shape, list[Offer]]: ...

    @abstractmethod
    def _steps(self, rule: Rule, choice: tuple[Offer, ...]) -> Iterator[tuple[list[str], list[Local], bool]]:
        """Local actions, each part's target, and whether data that is left out may change."""


def _projected(rule: Rule, chosen: list[int]) -> Rule:
    """The share of the chosen components in a rule, with the equalities that hold among them."""
    classes: list[set[Slot]] = []
    for group in rule.same:
        overlapping = [known for known in classes if known.intersection(group)]
        classes = [known for known in classes if known not in overlapping] + [set(group).union(*overlapping)]
    groups = [tuple(sorted(slot for slot in known if slot[0] in chosen)) for known in classes]
    parts = tuple(part for part in rule.parts if part[0] in chosen)
    return Rule(parts, (), same=tuple(sorted(group for group in groups if len(group) > 1)))


_DataOffer = tuple[Term, Term | OpenOffer]


class WithData(_Subsystem[Term, _DataOffer]):
    """Exact local states.

    One thing escapes them. An input over a finite sort is listed by the sort's values, but a partner may send a term
    that does not rewrite, such as `head([])`. A component mostly passes that on, and behaves as it would with a proper
    value, so its state counts as the node that has one in that place. Where it does more, the model leaves the
    abstraction, which the Hive notices.
    """

    def __init__(self, system: System, chosen: list[int], states_of: StatesOf) -> None:
        super().__init__(system, chosen, states_of)
        self._source = Offers(system, _MAX_MOVES)
        self._sizes: dict[Term, int] = {}

    def node_of(self, state: bytes) -> Hashable:
        node = tuple(self._states_of(state, self._chosen))
        if not flags(node):
            return node
        completed = self._completed_node(node)
        return node if completed == node or node in self._nodes else self._stand_ins.get(completed, node)

    def _moves(self, node: Hashable, effort: Effort) -> list[tuple[str, Hashable, bool]]:
        moves = super()._moves(node, effort)
        # Where an action stores its data, a loop may stand for exchanging a proper value and such a term.
        storing = {action.partition("(")[0] for action, target, _ in moves if target != node and "(" in action}
        return [(action, to, to == node and action.partition("(")[0] in storing) for action, to, _ in moves]

    @cached_property
    def _nodes(self) -> dict[Hashable, None]:
        """The bound on effort is ample, since what a tight one lets through depends on what was computed before."""
        found = {self.initial(): None}
        queue = list(found)
        for node in queue:
            if len(found) > _MAX_NODES:
                break
            with suppress(AbstractionTooLarge):
                for _, target, _ in self._moves(node, Effort(100 * _FIRST_EFFORT)):
                    if target not in found:
                        found[target] = None
                        queue.append(target)
        return found

    @cached_property
    def _stand_ins(self) -> dict[Value, Hashable]:
        return {self._completed_node(node): node for node in reversed(self._nodes)}

    def _completed_node(self, node: Hashable) -> Value:
        """The node itself if rewriting fails on the proper values, which the model may never use."""
        with suppress(Exhausted, *FAULTS), deep_recursion(), Effort(_FIRST_EFFORT):
            return self._completed(node)
        return node

    def _completed(self, value: Value, sort: Sort | None = None) -> Value:
        """The value with the first of its sort in place of each term of a finite sort that does not rewrite."""
        element = sort.parts[0] if sort is not None and sort.parts else None
        if type(value) is tuple:
            return tuple([self._completed(item, element) for item in value])
        if type(value) is not Term or not value.flags:
            return value
        point = self._system.sequential.points.get(value.symbol)
        sorts = (None, *[variable.sort for variable in point.variables]) if point else value.symbol.domain
        result = value.symbol.apply(*[self._completed(*pair) for pair in zip_longest(value.args, sorts)])
        is_small = sort is not None and sort.constructors and size(sort) <= _MAX_MOVES
        return values(sort)[0] if sort and is_small and result not in values(sort) else result

    def _local(self, state: Term) -> Term:
        return state

    def _size(self, local: Value) -> int:
        """The number of symbols, with shared parts counted as often as they are written."""
        if type(local) is Term:
            if local not in self._sizes:
                self._sizes[local] = 1 + self._size(local.args)
            return self._sizes[local]
        return sum(map(self._size, local)) if type(local) in (tuple, frozenset) else 1

    def _name(self, local: Term) -> str:
        return self._system.describe(local)

    def _offers(self, local: Term) -> dict[Shape, list[_DataOffer]]:
        grouped: dict[Shape, list[_DataOffer]] = {}
        for offer in self._source.of(local):
            grouped.setdefault(self._source.shapes[offer[0].symbol], []).append(offer)
        return grouped

    def _steps(self, rule: Rule, choice: tuple[_DataOffer, ...]) -> Iterator[tuple[list[str], list[Term], bool]]:
        labels = tuple(label for label, _ in choice)
        if self._source.agreement(rule, labels) is FALSE:
            return
        steps: list[tuple[tuple[Term, ...], list[Term]]] = [(labels, [])]
        if any(isinstance(target, OpenOffer) for _, target in choice):
            steps = self._source.join(rule, [to if isinstance(to, OpenOffer) else label for label, to in choice])
        for labels, settled in steps:
            targets = [settled.pop(0) if isinstance(target, OpenOffer) else target for _, target in choice]
            yield [action for label in labels for action in self._source.local_actions(label)], targets, False


# The points of a local state, innermost first. It is empty after termination, and `None` after the step that shows it.
_Stack = tuple[Point, ...] | None
# For each variable in scope, the variable of the source state whose value it still has.
_Origins = dict[Variable, Variable | None]
# A point that is still to be entered, and where its variables come from.
_Frame = tuple[Point, _Origins]


class ControlGraphs(_Subsystem[_Stack, tuple[_Stack, bool]]):
    """Local states without their data: every condition may go either way."""

    def _local(self, state: Term) -> _Stack:
        sequential, points = self._system.sequential, []
        while state.symbol in sequential.points:
            points.append(sequential.points[state.symbol])
            state = state.args[0]
        if points and isinstance(points[0].process, Condition):
            # It rests at a condition that it cannot decide, and will never move, so either branch can stand for it.
            frames = next(self._entered(points[0].process, {}, [(point, {}) for point in points[1:]]))
            return tuple(point for point, _ in frames)
        return None if state is sequential.finished else tuple(points)

    def _size(self, local: _Stack) -> int:
        return len(local or ())

    def _name(self, local: _Stack) -> str:
        return "finished" if local is None else " . ".join(map(self._system.point_name, local)) or "terminated"

    def _steps(
        self, rule: Rule, choice: tuple[tuple[_Stack, bool], ...]
    ) -> Iterator[tuple[list[str], list[_Stack], bool]]:
        actions: list[str] = []
        for _, shape in rule.parts:
            actions += [action.name for action in shape.actions] or [HIDDEN]
        yield actions, [target for target, _ in choice], any(changes for _, changes in choice)

    def _offers(self, local: _Stack) -> dict[Shape, list[tuple[_Stack, bool]]]:
        termination = self._system.termination
        if not local:
            return {termination: [(None, False)]} if termination and local is not None else {}
        frames: list[_Frame] = [(point, {variable: variable for variable in point.variables}) for point in local]
        found: dict[Shape, dict[tuple[_Stack, bool], None]] = {}
        if isinstance(local[0].process, Distribution) and self._system.first_draw:
            steps = [(self._system.first_draw, frames)]
        else:
            first_steps = self._first_steps(local[0].process, frames[0][1], frames[1:])
            steps = [(self._system.sequential.shape(step), rest) for step, rest in first_steps]
        for shape, rest in steps:
            for after in self._entered(rest[0][0].process, rest[0][1], rest[1:]) if rest else [[]]:
                target = tuple(point for point, _ in after)
                moved = [(origins.get(v), v) for point, origins in after for v in point.variables]
                # In a loop even a copy changes the state, unless it is a variable's own value.
                changes = any(origin is None or (target == local and origin is not v) for origin, v in moved)
                changes |= target == local and len(local) > 1 and bool(moved)
                found.setdefault(shape, {})[target, changes] = None
        return {shape: list(offers) for shape, offers in found.items()}

    def _first_steps(
        self, process: Process, origins: _Origins, rest: list[_Frame]
    ) -> Iterator[tuple[Step, list[_Frame]]]:
        if isinstance(process, Step):
            yield process, rest
        elif isinstance(process, Invoke):
            yield from self._first_steps(process.definition.body, _passed(process, origins), self._kept(process, rest))
        elif isinstance(process, Sequence):
            yield from self._first_steps(process.first, origins, self._pushed(process, origins, rest))
        else:
            for part in children(process):
                yield from self._first_steps(part, origins, rest)

    def _entered(self, process: Process, origins: _Origins, rest: list[_Frame]) -> Iterator[list[_Frame]]:
        """Mirrors the generated `enter` functions."""
        rest = self._kept(process, rest)
        if isinstance(process, Distribution):
            yield from self._entered(process.body, origins, rest)
        elif is_resting(process):
            yield [(self._system.sequential.point(process), origins), *rest]
        elif isinstance(process, Invoke):
            yield from self._entered(process.definition.body, _passed(process, origins), rest)
        elif isinstance(process, Sequence):
            yield from self._entered(process.first, origins, self._pushed(process, origins, rest))
        else:
            assert isinstance(process, Condition)
            for branch in children(process):
                yield from self._entered(branch, origins, rest)

    def _kept(self, process: Process, rest: list[_Frame]) -> list[_Frame]:
        return rest if self._system.sequential.flow.terminates(process) else []

    def _pushed(self, process: Sequence, origins: _Origins, rest: list[_Frame]) -> list[_Frame]:
        frame = (self._system.sequential.point(process.rest), origins)
        return self._kept(process.first, [frame, *self._kept(process.rest, rest)])


def _passed(call: Invoke, origins: _Origins) -> _Origins:
    def origin(arg: Expression) -> Variable | None:
        return origins.get(arg) if isinstance(arg, Variable) else None

    return {parameter: origin(arg) for parameter, arg in call.args.items()}
