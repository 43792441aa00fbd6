"""Analyses the sequential processes: what can terminate, which variables matter, and whether recursion is guarded."""

from collections.abc import Iterator

from worker_client.languages.algebra.specification import (
    Choice,
    Condition,
    Definition,
    Distribution,
    Invoke,
    Process,
    Sequence,
    Step,
    Sum,
    Variable,
    children,
    free_in,
)
from worker_client.text.source import Source


def subprocesses(process: Process) -> Iterator[Process]:
    pending = [process]
    while pending:
        item = pending.pop()
        yield item
        pending += children(item)[::-1]


def definitions_under(roots: list[Process]) -> list[Definition]:
    """The definitions that the processes can reach."""
    found: dict[Definition, None] = {}
    pending = list(roots)
    for body in pending:
        for process in subprocesses(body):
            if isinstance(process, Invoke) and process.definition not in found:
                found[process.definition] = None
                pending.append(process.definition.body)
    return list(found)


def first_steps(process: Process) -> list[Step]:
    """The multi-actions with which a process may start, whatever the data."""
    found = {process: None}
    pending = [process]
    for item in pending:
        if isinstance(item, Invoke):
            parts = [item.definition.body]
        else:
            parts = [item.first] if isinstance(item, Sequence) else children(item)
        pending += [part for part in parts if part not in found]
        found.update(dict.fromkeys(parts))
    return [item for item in found if isinstance(item, Step)]


class ControlFlow:
    def __init__(self, source: Source, roots: list[Process]) -> None:
        self._source = source
        self.definitions = definitions_under(roots)
        self._guarded: set[Definition] = set()
        for definition in self.definitions:
            self._refuse_unguarded(definition, {})

        # Both are least fixed points. Callees tend to come later in the list, so they are visited first.
        self._terminating: set[Definition] = set()
        self._terminates: dict[Process, bool] = {}
        changed = True
        while changed:
            changed = False
            self._terminates = {}
            for definition in reversed(self.definitions):
                if definition not in self._terminating and self.terminates(definition.body):
                    self._terminating.add(definition)
                    changed = True
        self._needed: dict[Definition, frozenset[Variable]] = dict.fromkeys(self.definitions, frozenset())
        self._live: dict[Process, frozenset[Variable]] = {}
        changed = True
        while changed:
            changed = False
            self._live = {}
            for definition in reversed(self.definitions):
                live = self.live(definition.body)
                changed |= live != self._needed[definition]
                self._needed[definition] = live

    def terminates(self, process: Process) -> bool:
        """Whether a process may terminate successfully, whatever the data."""
        result = self._terminates.get(process)
        if result is None:
            if isinstance(process, Invoke):
                result = process.definition in self._terminating
            elif isinstance(process, Sequence):
                result = self.terminates(process.first) and self.terminates(process.rest)
            else:
                result = isinstance(process, Step) or True in [self.terminates(part) for part in children(process)]
            self._terminates[process] = result
        return result

    def live(self, process: Process) -> frozenset[Variable]:
        """The variables whose values can have an effect on what a process does."""
        result = self._live.get(process)
        if result is None:
            if isinstance(process, Step):
                result = free_in(arg for _, args in process.actions for arg in args)
            elif isinstance(process, Invoke):
                result = free_in(process.args[parameter] for parameter in self._needed[process.definition])
            elif isinstance(process, Sequence) and not self.terminates(process.first):
                result = self.live(process.first)
            else:
                result = frozenset().union(*[self.live(part) for part in children(process)])
                if isinstance(process, Condition):
                    result |= process.guard.free
                elif isinstance(process, Sum):
                    result = result.difference(process.variables)
                elif isinstance(process, Distribution):
                    result = (result | process.probability.free).difference(process.variables)
                    if process.guard is not None:
                        result |= process.guard.free
            self._live[process] = result
        return result

    def _refuse_unguarded(self, definition: Definition, path: dict[Definition, None]) -> None:
        if definition in self._guarded:
            return
        path[definition] = None
        pending = [definition.body]
        while pending:
            process = pending.pop()
            if isinstance(process, Invoke):
                if process.definition in path:
                    cycle = [*list(path)[list(path).index(process.definition) :], process.definition]
                    chain = " -> ".join(link.name for link in cycle)
                    raise self._source.error(process.offset, f"unguarded recursion: {chain} with no action in between")
                self._refuse_unguarded(process.definition, path)
            elif isinstance(process, Sequence):
                pending.append(process.first)
            elif isinstance(process, Choice | Sum | Distribution | Condition):
                pending += children(process)
        del path[definition]
        self._guarded.add(definition)
