"""Decides which components are to leave the tables for slots, where the machine takes over from Python.

Tables are quicker than slots once their local states come again and again, and at the start of a search none has yet.
So the first reviews take only a kind that has a new local state in nearly every state, and later ones are less strict.
"""

from collections import Counter
from functools import cached_property
from importlib import import_module

from worker_client.languages.algebra.data.terms import Symbol
from worker_client.languages.algebra.kinds import kinds_of
from worker_client.languages.algebra.network.system import System
from worker_client.languages.algebra.processes.control_flow import definitions_under, subprocesses
from worker_client.languages.algebra.product.tables import Tables
from worker_client.languages.algebra.specification import Process

# Python's seconds at the first review. Each later one comes at twice those of the one before.
_FIRST_SECONDS = 0.03
# What starting again takes, at least.
_RESTART_SECONDS = 0.1
_LEAST_LOCAL_STATES = 32
# At the first review a kind may have so many states for each local state. That doubles with the time.
_FIRST_REUSE = 1.5
# The machine takes about a thirtieth of Python's time for a local state, but takes it in every state.
_MOST_REUSE = 30
# The least share that a kind must have of Python's time.
_LEAST_SHARE = 0.2
# A new label takes Python so much longer with slots. Where most steps have one, slots would only slow the search.
_SECONDS_PER_LABEL = 60e-6


class Takeover:
    def __init__(self, system: System, slots: int, load_seconds: float) -> None:
        self._system, self._slots = system, slots
        self._restart_seconds = _RESTART_SECONDS + load_seconds
        self.due = _FIRST_SECONDS
        self._wanted = 0
        # As at the last review.
        self._seconds: Counter[Symbol] = Counter()
        self._local_states = self._expansions = self._labels = 0

    def review(self, tables: Tables, expansions: int) -> int:
        """The kinds to add, from what Python has done since the last review."""
        if self._wanted:
            return self._wanted
        spent, reached = tables.seconds, tables.reached
        seconds = Counter(tables.seconds_at) - self._seconds
        counts = Counter(state.symbol for state in reached[self._local_states :])
        states, labels = expansions - self._expansions, tables.labels - self._labels
        self.due, self._seconds = 2 * max(spent, self.due), Counter(tables.seconds_at)
        self._local_states, self._expansions, self._labels = len(reached), expansions, tables.labels
        foreseen = spent * (1 + tables.waiting / max(1, len(reached)))
        if foreseen < self._restart_seconds or labels * _SECONDS_PER_LABEL > seconds.total():
            return 0
        wanted = self._large_kinds(counts, seconds, states, spent)
        if wanted and foreseen >= import_module("worker_client.values.machine").seconds_to_start():
            # The search that hears of it first may be one that cannot start the run again.
            self._wanted, self.due = wanted, 0.0
        return self._wanted

    def last_review(self, tables: Tables, expansions: int) -> int:
        """Before a run goes to a Hive, where its states keep their form. Beside that run, no compile counts."""
        spent = tables.seconds
        if self._wanted or spent < _FIRST_SECONDS or not tables.waiting or tables.labels * _SECONDS_PER_LABEL > spent:
            return self._wanted
        counts = Counter(state.symbol for state in tables.reached)
        return self._large_kinds(counts, Counter(tables.seconds_at), expansions, spent)

    def _large_kinds(self, counts: Counter[Symbol], seconds: Counter[Symbol], states: int, spent: float) -> int:
        most_reuse, wanted = min(_MOST_REUSE, _FIRST_REUSE * spent / _FIRST_SECONDS), 0
        for bit, points in self._points.items():
            local_states, own_seconds = (sum(table[point] for point in points) for table in (counts, seconds))
            is_large = local_states >= max(_LEAST_LOCAL_STATES, states / most_reuse)
            wanted |= bit if is_large and own_seconds >= _LEAST_SHARE * seconds.total() else 0
        return wanted & ~self._slots

    @cached_property
    def _points(self) -> dict[int, set[Symbol]]:
        """By the bit of each kind."""
        system, found = self._system, dict[int, set[Symbol]]()
        symbols: dict[Process, Symbol] = {point.process: symbol for symbol, point in system.sequential.points.items()}
        for bit, components in kinds_of(system):
            roots = [system.roots[component] for component in components]
            bodies = [*roots, *(definition.body for definition in definitions_under(roots))]
            points = {symbols[one] for body in bodies for one in subprocesses(body) if one in symbols}
            found.setdefault(bit, set()).update(points)
        return found
