"""Some processes on their own: their control states, with the local data that nothing outside can influence."""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple, cast

from worker_client.languages.guarded.analysis.control import never_blocks
from worker_client.languages.guarded.analysis.walk import changed_variables, inputs, parts, targets
from worker_client.languages.guarded.interpreter.execution import ExecutionError, Machine
from worker_client.languages.guarded.packing.layout import Layout
from worker_client.languages.guarded.program import (
    Assignment,
    Chain,
    Checked,
    Conditional,
    Expression,
    Number,
    Process,
    Program,
    Read,
    Reset,
    Take,
    Transition,
    Unary,
    Variable,
)
from worker_client.model import Abstraction, AbstractionTooLarge

# Per process: its control state, and the values of its tracked variables.
Local = tuple[int, tuple[tuple[int, ...], ...]]
Node = tuple[Local, ...]

_MAX_LOCAL_STATES = 2000
_MAX_STAGES = 20_000
# Who is in control of a step, if none of the processes is.
_NOBODY, _OUTSIDE = -1, -2


class _Stage(NamedTuple):
    """A step so far."""

    node: Node
    # The index of the process that goes on.
    holder: int
    # Whether data that the nodes leave out may have changed.
    hidden: bool


class ProcessAbstraction(Abstraction):
    def __init__(
        self, program: Program, layout: Layout, processes: Sequence[Process], keep_data: bool, is_open: bool
    ) -> None:
        """With `is_open`, any half of a rendezvous may find its partner outside the program."""
        self._layout, self._processes, self._is_open = layout, processes, is_open
        self._indices = {process: index for index, process in enumerate(processes)}
        self._constants = {v: tuple(v.initial) for v in program.variables() if v.is_constant or self._is_fixed(v)}
        self._tracked = {process: self._self_made(process, program) if keep_data else [] for process in processes}
        self._steps: dict[tuple[Process, Local], list[tuple[Transition, Local, bool]]] = {}

        outside = [transition for transition in program.transitions() if transition.process not in self._indices]
        self._outside_halves = {(transition.rendezvous, transition.sends) for transition in outside}
        self._outside_starts = [one for one in outside if one.starts and one.starts[0] in self._indices]
        # The channels over which control can pass out, and back in, within one step.
        self._ways_out = {one.rendezvous for one in outside if one.receives and one.goes_on}
        inner = (one for one in outside if one.source in layout.controls[one.process].inner)
        self._ways_in = {transition.rendezvous for transition in inner if transition.sends}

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
        start = _Stage(cast(Node, node), _NOBODY, False)
        firsts = [first for index in range(len(self._processes)) for first in self._led_by(start, index)]
        for name, stage in [*firsts, *self._started_from_outside(start)]:
            for after, hidden in self._ends(stage):
                yield name, after, hidden

    def _ends(self, first: _Stage) -> Iterable[tuple[Node, bool]]:
        stages, seen, ends = [first], {first}, dict[tuple[Node, bool], None]()
        for stage in stages:
            if stage.holder < 0 or not never_blocks(self._leaving(stage.node, stage.holder)):
                ends[stage.node, stage.hidden] = None
            if stage.holder == _NOBODY:
                continue
            following = self._led_from_outside(stage) if stage.holder == _OUTSIDE else self._led_by(stage, stage.holder)
            for _, after in following:
                if after not in seen:
                    seen.add(after)
                    stages.append(after)
            if len(stages) > _MAX_STAGES:
                raise AbstractionTooLarge
        return ends

    def _led_by(self, stage: _Stage, index: int) -> Iterator[tuple[str, _Stage]]:
        """What one of the processes can do next. At a step's start, that may be to receive from outside."""
        for transition, after in self._taken_by(stage, index):
            channel = transition.rendezvous
            has_outside_partner = self._is_open or (channel, not transition.sends) in self._outside_halves
            if channel is None:
                yield transition.name, self._with_start(after, transition)
            elif transition.receives and has_outside_partner and stage.holder == _NOBODY:
                yield transition.name, after
            for sent in self._after_sending(after, transition) if transition.sends else ():
                if has_outside_partner:
                    yield transition.name, sent._replace(holder=_OUTSIDE if channel in self._ways_out else _NOBODY)
                for partner, both in self._receptions(sent, sender=index):
                    if partner.rendezvous is channel:
                        yield "|".join(sorted((transition.name, partner.name))), both

    def _after_sending(self, stage: _Stage, sender: Transition) -> list[_Stage]:
        """A sender may stop anywhere among the transitions that are merged with it."""
        stages = [stage]
        for one in stages:
            if one.holder != _NOBODY:
                stages += dict.fromkeys(after for _, after in self._taken_by(one, one.holder) if after not in stages)
        index, numbers = self._indices[sender.process], self._layout.controls[sender.process].numbers
        return [one for one in stages if one.node[index][0] in numbers]

    def _led_from_outside(self, stage: _Stage) -> Iterator[tuple[str, _Stage]]:
        yield from self._started_from_outside(stage)
        for receiver, after in self._receptions(stage, sender=_OUTSIDE):
            if receiver.rendezvous in self._ways_in:
                yield receiver.name, after

    def _started_from_outside(self, stage: _Stage) -> Iterator[tuple[str, _Stage]]:
        for starter in self._outside_starts:
            assert starter.starts
            if not self._leaving(stage.node, self._indices[starter.starts[0]]):
                holder = _OUTSIDE if starter.goes_on else _NOBODY
                yield starter.name, self._with_start(stage._replace(holder=holder), starter)

    def _receptions(self, stage: _Stage, sender: int) -> Iterator[tuple[Transition, _Stage]]:
        for index in range(len(self._processes)):
            if index != sender:
                yield from ((one, after) for one, after in self._taken_by(stage, index) if one.receives)

    def _taken_by(self, stage: _Stage, index: int) -> Iterator[tuple[Transition, _Stage]]:
        for transition, local, hidden in self._local_steps(self._processes[index], stage.node[index]):
            holder = index if transition.goes_on else _NOBODY
            yield transition, _Stage(_replaced(stage.node, index, local), holder, stage.hidden or hidden)

    def _with_start(self, stage: _Stage, transition: Transition) -> _Stage:
        if transition.starts is None or (index := self._indices.get(transition.starts[0])) is None:
            return stage
        process, state = transition.starts
        values, hidden = self._changed(transition, process, stage.node[index]) or (stage.node[index][1], True)
        return _Stage(_replaced(stage.node, index, (state, values)), stage.holder, stage.hidden or hidden)

    def _leaving(self, node: Node, index: int) -> list[Transition]:
        return self._layout.controls[self._processes[index]].leaving[node[index][0]]

    def _is_fixed(self, variable: Variable) -> bool:
        # A process that an open system leaves out may write any global.
        return variable not in self._layout.written and (variable.owner is not None or not self._is_open)

    def _self_made(self, process: Process, program: Program) -> list[Variable]:
        """The variables whose new values depend on nothing but constants and each other."""
        tracked = [variable for variable in process.variables.values() if variable in self._layout.written]
        starters = [one for one in program.transitions() if one.starts and one.starts[0] is process]
        statements = [statement for transition in process.transitions + starters for statement in transition.statements]
        while True:
            known = {*tracked, *self._constants}
            tainted = {
                target.variable
                for statement in statements
                for target in targets(statement)
                if isinstance(statement, Take) or not all(_is_known(part, known) for part in parts(*inputs(statement)))
            }
            if tainted.isdisjoint(tracked):
                return tracked
            tracked = [variable for variable in tracked if variable not in tainted]

    def _node(self, state: int) -> Node:
        layout = self._layout
        return tuple(
            (layout.state_of(process, state), tuple(tuple(layout.read(one, state)) for one in self._tracked[process]))
            for process in self._processes
        )

    def _local_steps(self, process: Process, local: Local) -> list[tuple[Transition, Local, bool]]:
        if (process, local) not in self._steps:
            if len(self._steps) > _MAX_LOCAL_STATES and self._tracked[process]:
                raise AbstractionTooLarge
            machine, steps = self._machine(process, local), []
            for transition in self._layout.controls[process].leaving[local[0]]:
                may_hold = transition.guard is None or machine.value(transition.guard) != 0
                if may_hold and (changed := self._changed(transition, process, local)):
                    steps.append((transition, (transition.target, changed[0]), changed[1]))
            self._steps[process, local] = steps
        return self._steps[process, local]

    def _machine(self, process: Process, local: Local) -> Machine:
        return Machine(self._constants | dict(zip(self._tracked[process], local[1], strict=True)), {process: local[0]})

    def _changed(
        self, transition: Transition, process: Process, local: Local
    ) -> tuple[tuple[tuple[int, ...], ...], bool] | None:
        """The process's tracked values after a transition, and whether its others may change. `None` if it fails."""
        machine, tracked, hidden = self._machine(process, local), self._tracked[process], False
        for statement in transition.statements:
            own = [variable for variable in changed_variables(statement) if variable.owner is process]
            if isinstance(statement, Assignment | Reset) and own and own[0] in tracked:
                try:
                    machine.run(statement)
                except ExecutionError:
                    return None
            elif own:
                hidden = True
        return tuple(machine.values[variable] for variable in tracked), hidden


def _replaced(node: Node, index: int, local: Local) -> Node:
    return (*node[:index], local, *node[index + 1 :])


def _is_known(part: Expression, known: set[Variable]) -> bool:
    if isinstance(part, Read):
        return part.variable in known
    return isinstance(part, Number | Unary | Chain | Conditional | Checked)
