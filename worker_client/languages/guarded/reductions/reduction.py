"""Applies the reductions that keep what was asked of a program."""

from collections.abc import Callable
from dataclasses import dataclass, field

from worker_client.languages.guarded.analysis.control import controls_of
from worker_client.languages.guarded.analysis.walk import changed_variables, parts, variables_in
from worker_client.languages.guarded.packing.moves import is_event
from worker_client.languages.guarded.program import Expression, InState, Process, Program, Timeout, Transition, Variable
from worker_client.languages.guarded.reductions.footprints import Footprints
from worker_client.languages.guarded.reductions.futures import Futures
from worker_client.languages.guarded.reductions.liveness import Liveness, drop_unread
from worker_client.languages.guarded.reductions.merging import merge
from worker_client.languages.guarded.reductions.precedence import Precedence, precedences
from worker_client.text.action_pattern import ActionPattern

COUNTS_STEPS = (
    "a property may count steps (it has X, or is checked as an automaton), so no step is merged or put first; "
    "only values that nothing reads are dropped"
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


@dataclass
class Order:
    """What the generated code needs to let a process go first."""

    precedences: dict[Process, dict[int, Precedence]]
    footprints: Footprints
    futures: Futures


def reduce(program: Program, question: Question) -> Order | None:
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
        order = _merge_and_order(program, Footprints(program, liveness.private, observed, question.fair), question)
    liveness.reset_dead()
    if order and question.fair:
        program.notes.append(FAIR)
        return None
    return order


def _merge_and_order(program: Program, footprints: Footprints, question: Question) -> Order | None:
    futures, controls = Futures(program, footprints), controls_of(program)
    found = {process: precedences(process, control, footprints, futures) for process, control in controls.items()}
    has_commits = any(process.committed for process in controls)
    for process, control in controls.items():
        merge(process, control, found[process], _watcher(question.action), has_commits)
    return Order(found, footprints, futures) if any(found.values()) else None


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
