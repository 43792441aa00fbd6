"""Applies the reductions that keep what was asked of a program."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from worker_client.languages.guarded.analysis.control import controls_of
from worker_client.languages.guarded.analysis.ranges import Ranges
from worker_client.languages.guarded.analysis.walk import changed_variables, may_fail, parts, targets, variables_in
from worker_client.languages.guarded.packing.moves import is_event
from worker_client.languages.guarded.program import (
    Expression,
    InState,
    Number,
    Process,
    Program,
    Timeout,
    Transition,
    Variable,
)
from worker_client.languages.guarded.reductions.cycle_proviso import flow_order, with_proviso
from worker_client.languages.guarded.reductions.footprints import Footprint, Footprints
from worker_client.languages.guarded.reductions.futures import Futures
from worker_client.languages.guarded.reductions.liveness import Liveness, drop_unread
from worker_client.languages.guarded.reductions.merging import merge
from worker_client.languages.guarded.reductions.precedence import Precedence, precedences
from worker_client.text.action_pattern import ActionPattern

COUNTS_STEPS = (
    "a property may count steps, so for it no step is merged or put first; only values that nothing reads are dropped"
)
FAIR = "under --fair every process has its turn in every stored state, so steps are merged, but none is put first"
FAIR_TIMEOUT = "under --fair any step can disable a process that waits for timeout, so no step is merged or put first"
CHANGED_BY_ALL = "every step changes {}, so no step is merged or put first"


@dataclass
class Question:
    """What is asked, besides deadlocks, errors and assertions."""

    # Expressions whose changes must all show, and in their order.
    observed: list[Expression] = field(default_factory=list)
    action: str | None = None
    every_step: bool = False
    fair: bool = False
    # Whether endless runs matter, and not only the states that can be reached.
    runs: bool = False
    # Whether a process may go first all round a loop. Release 0.2.0 cut every loop, and its traces replay only so.
    passes_loops: bool = True


@dataclass
class Order:
    """What the generated code needs to let a process go first."""

    precedences: dict[Process, dict[int, Precedence]]
    footprints: Footprints
    futures: Futures
    keeps_runs: bool
    # The order that says which processes are earlier than others, for the cycle proviso.
    ranking: list[Process]
    # What each process's local steps change, and no other process does: variables, each with an index or as a whole.
    own_cells: dict[Process, set[tuple[Variable, Number | None]]]


class Reduction(NamedTuple):
    order: Order | None
    liveness: Liveness


def reduce(program: Program, ranges: Ranges, question: Question) -> Reduction:
    """Changes the program, and adds to its notes."""
    observed = list(question.observed)
    for process in program.processes.values():
        observed += [one for state, condition, _ in process.assertions for one in (InState(process, state), condition)]
    variables = variables_in(parts(*observed, program.at_rest))
    drop_unread(program, variables)
    liveness = Liveness(program, variables)
    order = None
    if question.every_step:
        program.notes.append(COUNTS_STEPS)
    elif question.fair and Timeout() in parts(*(transition.guard for transition in program.transitions())):
        program.notes.append(FAIR_TIMEOUT)
    elif common := _changed_by_all(program, liveness.private):
        program.notes.append(CHANGED_BY_ALL.format(common.full_name))
    else:
        footprints = Footprints(program, liveness.private, observed, question.fair)
        order = _merge_and_order(program, ranges, footprints, liveness.private, question)
    liveness.reset_dead()
    if order and question.fair:
        program.notes.append(FAIR)
        order = None
    return Reduction(order, liveness)


def _merge_and_order(
    program: Program, ranges: Ranges, footprints: Footprints, private: set[Variable], question: Question
) -> Order | None:
    futures, controls, exclusive = Futures(program, footprints), controls_of(program), _with_one_writer(program)
    trends = {
        transition: {
            variable: ranges.trends.get((transition, variable), 0)
            for statement in transition.statements
            for variable in exclusive.intersection(changed_variables(statement))
        }
        for transition in program.transitions()
    }
    found = {}
    for process, control in controls.items():
        candidates, others = precedences(process, control, footprints, futures), futures.of_others(process)
        found[process] = with_proviso(candidates, others, footprints, trends if question.passes_loops else None)
    has_commits = any(process.committed for process in controls)
    for process, control in controls.items():
        merge(process, control, found[process], _watcher(question.action), has_commits)
    own_cells = {process: set(_own_cells(own.values(), exclusive, private)) for process, own in found.items()}
    has_refills = any(steps.refills != Footprint() for own in found.values() for steps in own.values())
    ranking = flow_order(futures.processes, footprints) if has_refills and question.passes_loops else futures.processes
    return Order(found, footprints, futures, question.runs, ranking, own_cells) if any(found.values()) else None


def _with_one_writer(program: Program) -> set[Variable]:
    """Starting a process does not count as writing its variables."""
    writers: dict[Variable, set[Process]] = {}
    for transition in program.transitions():
        for statement in transition.statements:
            for variable in changed_variables(statement):
                writers.setdefault(variable, set()).add(variable.owner or transition.process)
    return {variable for variable, processes in writers.items() if len(processes) == 1}


def _own_cells(
    found: Iterable[Precedence], exclusive: set[Variable], private: set[Variable]
) -> Iterator[tuple[Variable, Number | None]]:
    """A shared cell that a local step writes is one that no other process uses."""
    transitions = (transition for steps in found if steps.is_local for transition in steps.transitions)
    for target in (target for one in transitions for statement in one.statements for target in targets(statement)):
        if target.variable in exclusive:
            yield target.variable, None
        elif target.variable not in private and isinstance(target.index, Number | None) and not may_fail(target):
            yield target.variable, target.index


def _watcher(action: str | None) -> Callable[[Transition], bool]:
    """Tells the transitions whose labels must stay as they are."""
    pattern = None if action is None else ActionPattern(action)
    return lambda transition: is_event(transition) or (pattern is not None and pattern.matches(transition.name))


def _changed_by_all(program: Program, private: set[Variable]) -> Variable | None:
    """A shared variable that the first transition of every step sets, such as Promela's `_last`."""
    common = [variable for variable in program.globals.values() if variable not in private and not variable.is_array]
    for process, control in controls_of(program).items():
        for transition in process.transitions:
            if common and transition.source not in control.inner and not transition.sends:
                changed = {variable for one in transition.statements for variable in changed_variables(one)}
                common = [variable for variable in common if variable in changed]
    return common[0] if common and program.transitions() else None
