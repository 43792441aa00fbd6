"""Some DVE processes on their own: their control states, with the local data that nothing outside can influence."""

from collections.abc import Hashable, Iterable, Sequence
from typing import cast

from worker_client.languages.dve.evaluation import evaluate
from worker_client.languages.dve.layout import Layout
from worker_client.languages.dve.program import Process, Program, Read, Transition, Variable, leaves, wrap
from worker_client.model import Abstraction, AbstractionTooLarge

# Per process: its control state, and the values of its tracked variables.
Local = tuple[int, tuple[tuple[int, ...], ...]]
Node = tuple[Local, ...]

_MAX_LOCAL_STATES = 2000


class ProcessAbstraction(Abstraction):
    def __init__(
        self, program: Program, layout: Layout, processes: Sequence[Process], keep_data: bool, is_open: bool
    ) -> None:
        """With `is_open`, any half of a rendezvous may find its partner outside the program."""
        self._layout, self._processes, self._is_open = layout, processes, is_open
        self._constants = {v: v.initial for v in program.variables() if v.is_constant or self._is_fixed(v)}
        self._tracked = {process: self._self_made(process) if keep_data else [] for process in processes}
        self._steps: dict[tuple[Process, Local], list[tuple[Transition, Local, bool]]] = {}

    def initial(self) -> Node:
        return self._node(self._layout.initial)

    def node_of(self, state: bytes) -> Node:
        return self._node(int.from_bytes(state, "little"))

    def name(self, node: Hashable) -> str:
        words = []
        for process, (control, values) in zip(self._processes, cast(Node, node), strict=True):
            cells = zip(self._tracked[process], values, strict=True)
            data = ",".join(f"{variable.name}={':'.join(map(str, value))}" for variable, value in cells)
            words.append(f"{process.name}.{process.states[control]}" + (f"({data})" if data else ""))
        return " ".join(words)

    def moves(self, node: Hashable) -> Iterable[tuple[str, Node, bool]]:
        parts = cast(Node, node)
        steps = [self._local_steps(process, local) for process, local in zip(self._processes, parts, strict=True)]
        for index, own in enumerate(steps):
            for transition, local, hidden in own:
                after = (*parts[:index], local, *parts[index + 1 :])
                if self._can_go_alone(transition):
                    yield transition.name, after, hidden
                if not (transition.sends and transition.rendezvous):
                    continue
                for other, theirs in enumerate(steps):
                    for partner, reply, also_hidden in theirs if other != index else ():
                        if partner.channel is transition.channel and not partner.sends:
                            both = (*after[:other], reply, *after[other + 1 :])
                            yield "|".join(sorted((transition.name, partner.name))), both, hidden or also_hidden

    def _is_fixed(self, variable: Variable) -> bool:
        # A process that an open system leaves out may write any global.
        return not variable.is_written and (variable.owner is not None or not self._is_open)

    def _self_made(self, process: Process) -> list[Variable]:
        """The variables whose new values depend on nothing but constants and each other."""
        tracked = [variable for variable in process.variables.values() if variable.is_written]
        assignments = [assignment for transition in process.transitions for assignment in transition.assignments]
        while True:
            known = {*tracked, *self._constants}
            tainted = {
                target.variable
                for target, value in assignments
                if not all(isinstance(leaf, Read) and leaf.variable in known for leaf in leaves(target) + leaves(value))
            }
            if tainted.isdisjoint(tracked):
                return tracked
            tracked = [variable for variable in tracked if variable not in tainted]

    def _node(self, state: int) -> Node:
        read = self._layout.read
        return tuple(
            (read(process, state)[0], tuple(tuple(read(variable, state)) for variable in self._tracked[process]))
            for process in self._processes
        )

    def _can_go_alone(self, transition: Transition) -> bool:
        if self._is_open or (channel := transition.rendezvous) is None:
            return True
        partners = channel.receivers if transition.sends else channel.senders
        return any(partner.process not in self._tracked for partner in partners)

    def _local_steps(self, process: Process, local: Local) -> list[tuple[Transition, Local, bool]]:
        if (process, local) not in self._steps:
            if len(self._steps) > _MAX_LOCAL_STATES and self._tracked[process]:
                raise AbstractionTooLarge
            leaving = (transition for transition in process.transitions if transition.source == local[0])
            self._steps[process, local] = [step for transition in leaving if (step := self._fire(transition, local))]
        return self._steps[process, local]

    def _fire(self, transition: Transition, local: Local) -> tuple[Transition, Local, bool] | None:
        process = transition.process
        own = dict(zip(self._tracked[process], map(list, local[1]), strict=True))
        values = self._constants | own
        if transition.guard is not None and evaluate(transition.guard, values, {process: transition.source}) == 0:
            return None
        hidden = False
        for target, expression in transition.assignments:
            variable = target.variable
            if variable not in own:
                hidden |= variable.owner is process
                continue
            value = evaluate(expression, values, {})
            index = 0 if target.index is None else evaluate(target.index, values, {})
            if value is None or index is None or not 0 <= index < len(own[variable]):
                return None  # All that it reads is known, so the transition itself fails.
            own[variable][index] = wrap(value, variable.bounds)
        return transition, (transition.target, tuple(map(tuple, own.values()))), hidden
