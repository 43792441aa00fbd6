"""Which of a process's states a stored state may hold, and which ones a step just passes through."""

from collections import Counter
from itertools import combinations

from worker_client.languages.guarded.analysis.comparisons import are_opposites, exclude_each_other
from worker_client.languages.guarded.analysis.walk import computed
from worker_client.languages.guarded.program import InState, Process, Program, Transition

# Guards are compared in pairs only where a state has no more transitions than this.
_MAX_COMPARED = 16


class Control:
    def __init__(self, process: Process, starters: list[Transition], keeps_unreached: bool) -> None:
        self.leaving = process.leaving()
        # The states from which a step may go on.
        self.inner = {transition.target for transition in process.transitions if transition.goes_on}
        # Those of them that leave the step no choice, so that it can go on in place.
        self.direct = {state for state in self.inner if leaves_no_choice(self.leaving[state])}
        passed = {state for state in self.direct if never_blocks(self.leaving[state])}
        passed -= _first_states(process, starters)
        passed -= {one.target for one in process.transitions if one.receives or not one.goes_on}
        if passed and _reads_own_state(process):
            passed = set()
        if not keeps_unreached:
            reached = _first_states(process, starters) | {transition.target for transition in process.transitions}
            passed |= set(range(len(process.states))) - reached
        self.stored = [state for state in range(len(process.states)) if state not in passed]
        self.numbers = {state: number for number, state in enumerate(self.stored)}
        self._entries = Counter(transition.target for transition in process.transitions)

    def straight_run(self, first: Transition) -> list[Transition]:
        """A transition, and those that always follow it and follow nothing else."""
        run = [first]
        while (state := run[-1].target) not in self.numbers and self._entries[state] == 1:
            following = self.leaving[state]
            if len(following) > 1 or following[0] is first:
                break
            run += following
        return run


def controls_of(program: Program, keeps_unreached: bool = False) -> dict[Process, Control]:
    return {process: Control(process, starters, keeps_unreached) for process, starters in starters_of(program).items()}


def starters_of(program: Program) -> dict[Process, list[Transition]]:
    """For each process, the transitions that start it."""
    starters: dict[Process, list[Transition]] = {process: [] for process in program.processes.values()}
    for transition in program.transitions():
        if transition.starts:
            starters[transition.starts[0]].append(transition)
    return starters


def _first_states(process: Process, starters: list[Transition]) -> set[int]:
    return {process.initial, *(starter.starts[1] for starter in starters if starter.starts)}


def resting_states(process: Process, starters: list[Transition]) -> set[int]:
    """Those in which the process may be while another one moves."""
    leaving = process.leaving()
    resting = _first_states(process, starters)
    for transition in process.transitions:
        if transition.rendezvous or not (transition.goes_on and never_blocks(leaving[transition.target])):
            resting.add(transition.target)
    return resting


def leaves_no_choice(leaving: list[Transition]) -> bool:
    """Whether the process, going on by itself, can take at most the first transition whose guard holds."""
    if any(transition.sends for transition in leaving):
        return False
    own = [transition for transition in leaving if not transition.receives]
    compare = len(own) <= _MAX_COMPARED
    return all(
        earlier in later.yields_to or (compare and exclude_each_other(earlier.guard, later.guard))
        for earlier, later in combinations(own, 2)
    )


def never_blocks(leaving: list[Transition]) -> bool:
    guards = [transition.guard for transition in leaving if transition.rendezvous is None]
    conditions = [guard for guard in guards if guard is not None]
    if len(conditions) < len(guards):
        return True
    return any(are_opposites(*pair) for pair in combinations(conditions[:_MAX_COMPARED], 2))


def _reads_own_state(process: Process) -> bool:
    found = (part for transition in process.transitions for part in computed(transition))
    return any(isinstance(part, InState) and part.process is process for part in found)
