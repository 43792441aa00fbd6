"""Which process `run` can start at which pid, and with what arguments.

Each process that runs others is followed by itself, with the variables that steer it and the number of processes.
Wherever others could move, that number may fall by those that can finish, and rise if others run processes too.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from worker_client.languages.promela.analysis.instances import Instance, Population, Values
from worker_client.languages.promela.analysis.usage import operands, targets, variables_in
from worker_client.languages.promela.front_end.control_graph import ControlGraph, Location, Step
from worker_client.languages.promela.front_end.known_values import Lookup, known_value
from worker_client.languages.promela.front_end.syntax import (
    MAX_PROCESSES,
    Assignment,
    Condition,
    Entry,
    Exit,
    Predefined,
    Proctype,
    Receive,
    Reference,
    Run,
    Send,
    Specification,
    Variable,
)
from worker_client.text.source import ModelError, Source

# Where the text sets no bound, there is room for this many more processes at first.
_SPARE_PIDS = 4
# Past these, one variable counts as unknown, and then all do.
_MAX_VALUES = 2 * MAX_PROCESSES
_MAX_POINTS = 50_000

# For each proctype that runs others, the locations from which it can still come to a `run`.
_Spawners = dict[Proctype, set[Location]]


def population_of(
    specification: Specification, graphs: dict[Proctype, ControlGraph], source: Source, least_room: int
) -> Population:
    spawners = {proctype: leading for proctype, graph in graphs.items() if (leading := _leading_to_runs(graph))}
    # First as if only one process ran others, which is so in most models.
    population = Population(specification, graphs, source)
    population.room = MAX_PROCESSES
    first = [instance for instance in population.active if instance.proctype in spawners]
    is_bounded = all(_Follower(population, spawners, instance, is_alone=True).follow() for instance in first)
    needed = 1 + max(pid for pid, _ in population.instances)
    was_alone = len(first) <= 1 and not any(_is_run(proctype, graphs) for proctype in spawners)
    if is_bounded and was_alone:
        population.room = needed
        return population
    if not is_bounded:
        needed = len(population.active) + sum(map(_count_runs, graphs.values()))
    room = min(MAX_PROCESSES, max(least_room, needed + _SPARE_PIDS))
    chain = _chain(Population(specification, graphs, source), spawners) if len(first) == 1 else None
    # The text is first tried with the usual room, so that the runs of earlier releases mean what they did. They
    # doubled it, which gives no odd number.
    foreseen = chain and chain.room | 1
    if chain and least_room == foreseen:
        return chain
    population = Population(specification, graphs, source)
    population.room = room
    population.next_room = foreseen if foreseen and foreseen > room else min(MAX_PROCESSES, 2 * room)
    _follow_all(population, spawners)
    return population


def _chain(population: Population, spawners: _Spawners) -> Population | None:
    """The exact population where each process that runs another such process runs none after it, as in a recursion.

    Only one process at a time can then still run others, so each is followed as if alone.
    """
    for proctype in spawners:
        for step in population.graphs[proctype].steps():
            is_handing_on = (
                isinstance(step.action, Run) and population.specification.proctypes[step.action.proctype] in spawners
            )
            if is_handing_on and step.target in spawners[proctype]:
                return None
    population.room = MAX_PROCESSES - 1
    try:
        if not _follow_all(population, spawners, is_alone=True):
            return None
    except ModelError:
        # So many processes would have too many channels, but the model may never run them.
        return None
    population.room = 1 + max(pid for pid, _ in population.instances)
    return population if population.room < MAX_PROCESSES - 1 else None


def _follow_all(population: Population, spawners: _Spawners, is_alone: bool = False) -> bool:
    """A process is followed again when less becomes known of its arguments. Alone, false if the room is too small."""
    followed: dict[Instance, Values] = {}
    while True:
        instances = [instance for instance in population.in_order() if instance.proctype in spawners]
        changed = next((instance for instance in instances if followed.get(instance) != instance.start), None)
        if changed is None:
            return True
        followed[changed] = changed.start
        if not _Follower(population, spawners, changed, is_alone).follow() and is_alone:
            return False


def _is_run(proctype: Proctype, graphs: dict[Proctype, ControlGraph]) -> bool:
    actions = (step.action for graph in graphs.values() for step in graph.steps())
    return any(isinstance(action, Run) and action.proctype == proctype.name for action in actions)


def _count_runs(graph: ControlGraph) -> int:
    return len({id(step.action) for step in graph.steps() if isinstance(step.action, Run)})


def _leading_to_runs(graph: ControlGraph) -> set[Location]:
    sources: dict[Location | None, list[Location]] = defaultdict(list)
    for location in graph.locations:
        for step in location.steps:
            sources[step.target].append(location)
    pending = [place for place in graph.locations if any(isinstance(step.action, Run) for step in place.steps)]
    leading = set(pending)
    while pending:
        for location in set(sources[pending.pop()]) - leading:
            leading.add(location)
            pending.append(location)
    return leading


class _Point(NamedTuple):
    location: Location
    # Of the variables that are followed.
    values: tuple[int | None, ...]
    processes: int
    # So many of the processes can never be gone while this one lives.
    lasting: int
    # Whether another process may run processes, and whether others may move now.
    has_rivals: bool
    is_open: bool


class _Follower:
    def __init__(self, population: Population, spawners: _Spawners, instance: Instance, is_alone: bool) -> None:
        self._population = population
        self._spawners = spawners
        self._instance = instance
        self._is_alone = is_alone
        proctype = instance.proctype
        self._locations = spawners[proctype]
        self._constants = population.constants(instance)
        self._may_be_held = proctype.provided is not None or "priority" in population.specification.features
        self._is_run = _is_run(proctype, population.graphs)
        self._followed = self._steering_variables()
        self._seen_values: dict[tuple[Location, Variable], set[int | None]] = defaultdict(set)
        self._is_bounded = True

    def follow(self) -> bool:
        """Admits all that the process can start. False if that may be more than there is room for."""
        pending = list(self._first_points())
        seen = set(pending)
        while pending and (self._is_bounded or not self._is_alone):
            if len(seen) > _MAX_POINTS and self._followed:
                self._followed = {}
                return self.follow()
            for point in self._successors(pending.pop()):
                if point.location in self._locations and point not in seen:
                    seen.add(point)
                    pending.append(point)
        return self._is_bounded

    def _steering_variables(self) -> dict[Variable, int]:
        """The scalars that only this process writes, and that a guard or an argument depends on. They are numbered."""
        proctype = self._instance.proctype
        actions = [step.action for location in self._locations for step in location.steps]
        wanted = variables_in(part for one in actions if isinstance(one, Condition | Run) for part in operands(one))
        feeding = [(one.target.variable, one.value) for one in actions if isinstance(one, Assignment) and one.target]
        while more := variables_in(value for variable, value in feeding if variable in wanted) - wanted:
            wanted |= more
        is_unique = proctype.active == 1 and not self._is_run
        own = [variable for variable in wanted if self._population.writers.get(variable) == {proctype}]
        followed = [variable for variable in own if variable.size == 1 and (is_unique or not variable.is_global)]
        return {variable: number for number, variable in enumerate(followed)}

    def _first_points(self) -> Iterator[_Point]:
        instance, active, graphs = self._instance, self._population.active, self._population.graphs
        start = self._population.globals | instance.start
        values = tuple(start[variable][0] for variable in self._followed)
        location = graphs[instance.proctype].locations[0]
        if instance.initial is not None:
            lasting = 1 + max(one.pid for one in active if one is instance or not graphs[one.proctype].can_exit)
            has_rivals = any(one is not instance and one.proctype in self._spawners for one in active)
            yield _Point(location, values, len(active), lasting, has_rivals, is_open=True)
        if self._is_run:
            yield _Point(location, values, instance.pid + 1, instance.pid + 1, has_rivals=True, is_open=True)

    def _successors(self, point: _Point) -> Iterator[_Point]:
        if point.is_open and point.processes > point.lasting:
            yield point._replace(processes=point.processes - 1)
        if point.is_open and point.has_rivals and not self._is_alone and point.processes < self._population.room:
            yield point._replace(processes=point.processes + 1)
        lookup = self._lookup(point)
        # The steps that are sure to be taken unless one that they yield to is.
        certain: list[Step] = []
        for step in point.location.steps:
            holds = _holds(step, lookup)
            # A sender can meet a receive whatever else the receiver could do.
            gives_way = not isinstance(step.action, Receive) and any(earlier in certain for earlier in step.yields_to)
            if holds is False or gives_way:
                continue
            certain += [step] if holds else []
            yield from self._take(point, step, lookup)
        if not point.location.in_d_step and (self._may_be_held or not certain):
            yield point._replace(is_open=True)

    def _lookup(self, point: _Point) -> Lookup:
        def lookup(leaf: Reference | Predefined, cell: int) -> int | None:
            if isinstance(leaf, Predefined) and leaf.name == "_nr_pr":
                return point.processes
            if isinstance(leaf, Reference) and leaf.variable in self._followed:
                return point.values[self._followed[leaf.variable]]
            return self._constants(leaf, cell)

        return lookup

    def _take(self, point: _Point, step: Step, lookup: Lookup) -> Iterator[_Point]:
        action = step.action
        value = known_value(action.value, lookup) if isinstance(action, Assignment) else None
        if isinstance(action, Run):
            self._instance.runs.setdefault(step, set()).add(point.processes)
            if point.processes == self._population.room:
                self._is_bounded = False
                return
            value, point = point.processes, self._run(point, action, lookup)
        if step.target is None:
            return
        values = list(point.values)
        for variable in (target.variable for target in targets(action) if target.variable in self._followed):
            values[self._followed[variable]] = self._remembered(step.target, variable, variable.stored(value))
        # After a rendezvous the sender has lost control.
        is_open = not step.continues or (isinstance(action, Send) and not step.in_d_step)
        yield point._replace(location=step.target, values=tuple(values), is_open=is_open)

    def _run(self, point: _Point, run: Run, lookup: Lookup) -> _Point:
        proctype = self._population.specification.proctypes[run.proctype]
        self._population.admit(proctype, point.processes, [known_value(value, lookup) for value in run.arguments])
        processes = point.processes + 1
        lasting = point.lasting if self._population.graphs[proctype].can_exit else processes
        has_rivals = point.has_rivals or proctype in self._spawners
        return point._replace(processes=processes, lasting=lasting, has_rivals=has_rivals)

    def _remembered(self, location: Location, variable: Variable, value: int | None) -> int | None:
        seen = self._seen_values[location, variable]
        if len(seen) < _MAX_VALUES:
            seen.add(value)
        return value if value in seen else None


def _holds(step: Step, lookup: Lookup) -> bool | None:
    if isinstance(step.action, Condition):
        value = known_value(step.action.expression, lookup)
        return None if value is None else bool(value)
    return None if isinstance(step.action, Send | Receive | Entry | Exit) else True
