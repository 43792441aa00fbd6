"""Finds the parameter, or the stack of calls, that keeps growing as a search reaches new local states.

No search can tell an infinite model from a large one, so this is evidence and not proof. A size counts as growing if
it has set a new record many times, and has done so lately. It is named only if the text shows no bound on it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain

from worker_client.languages.algebra.ceilings import deep_recursion
from worker_client.languages.algebra.data.terms import Term, Value
from worker_client.languages.algebra.network.system import System
from worker_client.languages.algebra.network.unbounded import GrowthAnalysis
from worker_client.languages.algebra.processes.control_flow import definitions_under, subprocesses
from worker_client.languages.algebra.processes.sequential import Point
from worker_client.languages.algebra.specification import Process

# Measuring a state takes as long as the state is large, so the n-th one is followed by a gap of n / 32.
_THINNING = 32
# Numbers are often bounded by a small constant, and lists and sets multiply the states with each element.
_LEAST_RECORDS = 5
_LEAST_RECORDS_OF_SMALL_NUMBER = 16
_SMALL_NUMBER = 1 << 32
_MOST_NAMED = 3
_STACK = "its stack of calls"


@dataclass
class _Size:
    records: int = 0
    largest: int = -1
    # How many local states its components had when it set its last record.
    record_at: int = 0
    is_number: bool = False
    is_unbounded: bool = False


@dataclass
class _Group:
    """The components that run one process. They share its local states, so they cannot be told apart."""

    names: tuple[str, ...]
    states: int = 0
    next_sample: int = 0
    # How many local states all components had when these got their last one.
    last_at: int = 0
    sizes: dict[str, _Size] = field(default_factory=dict)


class Growth:
    def __init__(self, system: System, reached: Sequence[Term]) -> None:
        """`reached` is the growing list of the local states that searches have expanded."""
        self._system, self._reached = system, reached
        self._points = system.sequential.points
        self._groups: dict[tuple[str, ...], _Group] = {}
        self._states = self._read = 0

    def description(self) -> str | None:
        """Which components grow, and in what."""
        for state in self._reached[self._read :]:
            self.take(state)
        self._read = len(self._reached)
        active = [group for group in self._groups.values() if group.last_at * 4 >= self._states]
        # A counter on its way to a bound may well stop its partners when it gets there.
        counting = {name for group in active if _is_counting(group) for name in group.names}
        found = []
        for group in active:
            if (growing := _growing(group)) and not self._meet(set(group.names), counting.difference(group.names)):
                found.append(f"component {_listed(group.names, 'or')} grows in {_listed(growing, 'and')}")
        return _listed(tuple(found), "and") if found else None

    def _meet(self, some: set[str], others: set[str]) -> bool:
        return bool(others) and any(some & names and others & names for names in self._partners)

    @cached_property
    def _partners(self) -> set[frozenset[str]]:
        """The components of each communication."""
        system, found = self._system, set()
        for rule in system.rules:
            if len(rule.parts) > len(rule.visible + rule.hidden) > 0 and rule.parts[0][1] is not system.termination:
                components = [component for component, _ in chain(rule.parts, *rule.pools)]
                found.add(frozenset([system.names[component] for component in components]))
        return found

    @cached_property
    def _unbounded(self) -> GrowthAnalysis:
        with deep_recursion():
            return GrowthAnalysis(self._system.specification.signature, self._system.sequential.flow)

    @cached_property
    def _group_of(self) -> dict[Process, _Group]:
        starters: dict[tuple[Process, ...], list[str]] = {}
        for name, state in zip(self._system.names, self._system.initial, strict=True):
            starters.setdefault(tuple(point.process for point in self._frames(state)), []).append(name)
        runners: dict[Process, dict[str, None]] = {}
        for roots, names in starters.items():
            for body in [*roots, *(definition.body for definition in definitions_under(list(roots)))]:
                for process in subprocesses(body):
                    runners.setdefault(process, {}).update(dict.fromkeys(names))
        self._groups = {names: _Group(names) for names in map(tuple, runners.values())}
        return {process: self._groups[tuple(names)] for process, names in runners.items()}

    def take(self, state: Term, count: int = 1) -> None:
        """A local state that stands for so many."""
        self._states += count
        point = self._points.get(state.symbol)
        if point is None or (group := self._group_of.get(point.process)) is None:
            return
        group.states += count
        group.last_at = self._states
        if group.states < group.next_sample:
            return
        group.next_sample = group.states + 1 + group.states // _THINNING - (count - 1)
        self._record(
            group, _STACK, sum(1 for _ in self._frames(state)), False, self._unbounded.has_stack_in(point.owner)
        )
        for variable, value in zip(point.variables, state.args[1:], strict=True):
            is_own = group.names == (point.owner,)
            what = f"its parameter {variable.name}" if is_own else f"parameter {variable.name} of {point.owner}"
            self._record(group, what, _weight(value), type(value) is int, self._unbounded.has(variable))

    def _record(self, group: _Group, what: str, value: int, is_number: bool, is_unbounded: bool) -> None:
        size = group.sizes.setdefault(what, _Size(is_number=is_number))
        size.is_unbounded |= is_unbounded
        if value > size.largest:
            size.records, size.largest, size.record_at = size.records + 1, value, group.states

    def _frames(self, state: Term) -> Iterator[Point]:
        while (point := self._points.get(state.symbol)) is not None:
            yield point
            state = state.args[0]


def _growing(group: _Group) -> tuple[str, ...]:
    # A list of k kinds of element gets longer only when its states have multiplied by k. So an older record will do,
    # unless something else explains the new states.
    for lately in (group.states / 2, group.states / 16):
        if rising := [what for what, size in group.sizes.items() if _has_risen(size) and size.record_at >= lately]:
            return tuple(what for what in rising if group.sizes[what].is_unbounded)
    return ()


def _is_counting(group: _Group) -> bool:
    numbers = [size for size in group.sizes.values() if size.is_number and not size.is_unbounded]
    return any(_has_risen(size) and size.record_at * 2 >= group.states for size in numbers)


def _has_risen(size: _Size) -> bool:
    is_small_number = size.is_number and size.largest < _SMALL_NUMBER
    return size.records >= (_LEAST_RECORDS_OF_SMALL_NUMBER if is_small_number else _LEAST_RECORDS)


def _weight(value: Value) -> int:
    """The magnitudes of a value's numbers, plus one for each of its parts. A shared term counts once."""
    weight, pending, seen = 0, [value], set()
    while pending:
        item = pending.pop()
        if type(item) is Term:
            if item not in seen:
                seen.add(item)
                weight += len(item.args)
                pending += item.args
        elif type(item) is tuple or type(item) is frozenset:
            weight += len(item)
            pending += item
        elif item is not None:
            weight += abs(item.numerator) + item.denominator - 1
    return weight


def _listed(items: tuple[str, ...], conjunction: str) -> str:
    if len(items) > _MOST_NAMED + 1:
        items = (*items[:_MOST_NAMED], f"{len(items) - _MOST_NAMED} more")
    return items[0] if len(items) == 1 else f"{', '.join(items[:-1])} {conjunction} {items[-1]}"
