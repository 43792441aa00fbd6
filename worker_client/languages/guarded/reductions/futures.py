"""Which shared cells each process may still use, from each of its states."""

from itertools import accumulate

from worker_client.languages.guarded.analysis.walk import changed_variables
from worker_client.languages.guarded.program import Process, Program, Transition
from worker_client.languages.guarded.reductions.footprints import Footprint, Footprints, union


class Futures:
    """Exits are kept apart, since no process exits while a later one is there."""

    def __init__(self, program: Program, footprints: Footprints) -> None:
        self.processes = list(program.processes.values())
        self._own: dict[Transition, Footprint] = {}
        self.exits: dict[Process, Footprint] = {}
        self._totals: dict[Process, Footprint] = {}
        for process in self.processes:
            # In these states, the others move only if the process cannot, or not even then.
            urgent = {one.target for one in process.transitions if one.goes_on} | process.committed
            preferred = {other for one in process.transitions for other in one.yields_to}
            found = {one: footprints.of(one, one in preferred or one.source in urgent) for one in process.transitions}
            self._own |= {one: Footprint() if one.is_exit else footprint for one, footprint in found.items()}
            self.exits[process] = union(footprint for one, footprint in found.items() if one.is_exit).widest()
            self._totals[process] = union(self._own[one] for one in process.transitions).widest()
        totals = list(self._totals.values())
        with_exits = [total.union(self.exits[process]) for process, total in self._totals.items()]
        earlier = accumulate(totals, Footprint.union, initial=Footprint())
        later = list(accumulate(reversed(with_exits[1:]), Footprint.union, initial=Footprint()))[::-1]
        self._of_others = dict(zip(self.processes, map(Footprint.union, earlier, later), strict=False))
        self._children = {one: {run.starts[0] for run in one.transitions if run.starts} for one in self.processes}
        self._families: dict[Process, Footprint] = {}
        # These include the processes that it may start.
        self.by_state = {process: self._solve(process) for process in self.processes}

    def of_others(self, process: Process) -> Footprint:
        """All that the other processes can ever do while this one is there."""
        return self._of_others[process]

    def _solve(self, process: Process) -> list[Footprint]:
        entering: list[list[Transition]] = [[] for _ in process.states]
        futures = [Footprint()] * len(process.states)
        for transition in process.transitions:
            entering[transition.target].append(transition)
            started = self._offspring(transition.starts[0]) if transition.starts else Footprint()
            futures[transition.source] = union([futures[transition.source], self._own[transition], started])
        pending = dict.fromkeys(range(len(process.states)))
        while pending:
            target, _ = pending.popitem()
            for transition in entering[target]:
                changed = (variable for one in transition.statements for variable in changed_variables(one))
                wider = futures[transition.source].union(futures[target].before(changed))
                if wider != futures[transition.source]:
                    futures[transition.source] = wider
                    pending[transition.source] = None
        return futures

    def _offspring(self, first: Process) -> Footprint:
        if first not in self._families:
            family = [first]
            for process in family:
                family += self._children[process].difference(family)
            self._families[first] = union(self._totals[process].union(self.exits[process]) for process in family)
        return self._families[first]
