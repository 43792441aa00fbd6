"""Finds out which statements a step of a trace ran, and what they printed, by taking the step again in Python."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from worker_client.languages.guarded.analysis.walk import offsets_in
from worker_client.languages.guarded.interpreter.execution import ExecutionError, Machine
from worker_client.languages.guarded.packing.layout import Layout
from worker_client.languages.guarded.packing.moves import Moves, is_event
from worker_client.languages.guarded.places import spelled
from worker_client.languages.guarded.program import Process, Program, Site, Transition, wrap
from worker_client.model import Fault, Move, Story

# A step that takes more transitions than this to find is not told.
_MAX_TRIED = 200_000
# Of a longer step, the first and the last statements are shown.
_MAX_LINES = 1000


@dataclass(eq=False)
class Stage:
    """A step so far, whose latest part is a lone transition, or a sender and a receiver."""

    before: "Stage | None"
    partners: tuple[Transition, ...]
    machine: Machine
    has_failed: bool = False
    # While a sender takes the transitions that are merged with its send: the receiver, which goes on after that.
    waiting: Transition | None = None
    # Whether the step ends here, or has come back to where it has been.
    is_final: bool = False
    is_repeat: bool = False

    def history(self) -> list["Stage"]:
        stages = [self]
        while earlier := stages[-1].before:
            stages.append(earlier)
        return stages[::-1]


class Narrator:
    def __init__(self, program: Program, layout: Layout, moves: Moves) -> None:
        self._program, self._layout, self._moves = program, layout, moves
        self._variables = program.variables()
        # The transitions of each step that has been told since `run_as_written`, with the message of a rendezvous.
        self._told: dict[tuple[bytes, Move, bytes], list[tuple[tuple[Transition, ...], Sequence[int] | None]]] = {}

    def step(self, source: bytes, move: Move, target: bytes) -> Story:
        wanted = _key(self.machine(target))
        for stage in islice(self.stages(source, self._program.processes[move.components[0]]), _MAX_TRIED):
            is_whole = _goes_round(stage) if move.is_endless else stage.is_final and _key(stage.machine) == wanted
            if is_whole and self._moves.of([one.partners for one in stage.history()], move.is_endless) == move:
                taken = [] if move.is_endless else stage.history()
                self._told[source, move, target] = [(one.partners, one.machine.message) for one in taken]
                return self._story(stage)
        return Story()

    def failure(self, source: bytes, fault: Fault) -> Story:
        """A step up to the transition that has the fault."""
        place, others = self._program.places.place, []
        for stage in islice(self.stages(source), _MAX_TRIED):
            for assertion, component in stage.machine.broken:
                if fault.detail == f"{assertion.text} at {place(assertion.offset)}":
                    return replace(self._story(stage), component=component)
            for transition in stage.partners if stage.has_failed and fault.kind == "error" else ():
                story = replace(self._story(stage), component=transition.process.name)
                if any(fault.detail.endswith(f" at {place(offset)}") for offset in offsets_in(transition)):
                    return story
                others.append(story)
        return others[0] if others else Story()

    def run_as_written(
        self, initial: bytes, steps: Sequence[tuple[bytes, Move, bytes]], as_written: Mapping[Transition, Transition]
    ) -> Machine | None:
        """Takes the steps with the statements that reductions have dropped, and none that they have added."""
        machine = self.machine(initial)
        try:
            for step in steps:
                if step not in self._told:
                    self.step(*step)
                for partners, machine.message in self._told[step]:
                    for transition in reversed(partners):
                        machine.take(as_written[transition])
        except (KeyError, ExecutionError):
            return None
        finally:
            self._told.clear()
        return machine

    def machine(self, state: bytes) -> Machine:
        number, layout = int.from_bytes(state, "little"), self._layout
        values = {variable: tuple(layout.read(variable, number)) for variable in self._variables}
        states = {process: layout.state_of(process, number) for process in self._program.processes.values()}
        return Machine(values, states, timeout=0, is_complete=True)

    def stages(self, state: bytes, starter: Process | None = None) -> Iterator[Stage]:
        """Of all the steps from a state, or of those of a process that is known to start one; depth first."""
        seen: set[Hashable] = set()
        pending = [(stage, _events(stage, ())) for stage in reversed(self._first_stages(self.machine(state), starter))]
        while pending:
            stage, events = pending.pop()
            key = _key(stage.machine), stage.partners, events
            stage.is_repeat = key in seen
            seen.add(key)
            if not (stage.has_failed or stage.is_repeat):
                following = self._following(stage)
                pending += [(one, _events(one, events)) for one in reversed(following)]
                stage.is_final = not following
            yield stage

    def _following(self, stage: Stage) -> list[Stage]:
        last = stage.partners[0]
        if receiver := stage.partners[1] if last.sends else stage.waiting:
            # A sender goes on only while it has no choice.
            has_no_choice = last.goes_on and last.target in self._layout.controls[last.process].direct
            if has_no_choice and (merged := self._options(stage, stage.machine, last.process)):
                merged[0].waiting = receiver
                return merged
            last = receiver
        return self._options(stage, stage.machine, last.process) if last.goes_on else []

    def _first_stages(self, machine: Machine, starter: Process | None) -> list[Stage]:
        committed = [process for process, state in machine.states.items() if state in process.committed]
        stages: list[Stage] = []
        for timeout in (0, 1):
            machine.timeout = timeout
            for process in () if stages else [starter] if starter else committed or machine.states:
                stages += self._options(None, machine, process, bool(committed))
        return stages

    def _options(
        self, before: Stage | None, machine: Machine, process: Process, is_urgent: bool = False
    ) -> list[Stage]:
        stages: list[Stage] = []
        for transition in self._layout.controls[process].leaving[machine.states[process]]:
            if transition not in self._moves.first or any(one.partners[0] in transition.yields_to for one in stages):
                continue
            holds = 1 if transition.guard is None else machine.value(transition.guard)
            if holds is None:
                stages.append(Stage(before, (transition,), machine.fork(), has_failed=True))
            elif holds and transition.sends:
                stages += self._meetings(before, machine, transition, is_urgent)
            elif holds:
                stages.append(self._taken(before, (transition,), machine.fork()))
        return stages

    def _meetings(self, before: Stage | None, machine: Machine, sender: Transition, is_urgent: bool) -> list[Stage]:
        assert sender.rendezvous
        values = [machine.value(value) for value in sender.values]
        offered = machine.fork()
        offered.message = [
            wrap(value or 0, bounds) for value, bounds in zip(values, sender.rendezvous.fields, strict=True)
        ]
        offered.timeout = machine.timeout
        stages: list[Stage] = []
        for receiver in self._moves.receivers[sender.rendezvous]:
            process = receiver.process
            is_there = process is not sender.process and machine.states[process] == receiver.source
            may_move = not is_urgent or receiver.source in process.committed
            if not (is_there and may_move) or any(one.partners[1] in receiver.yields_to for one in stages):
                continue
            holds = 1 if receiver.guard is None else offered.value(receiver.guard)
            if holds is None or (holds and None in values):
                stages.append(Stage(before, (sender, receiver), offered.fork(), has_failed=True))
            elif holds:
                stages.append(self._taken(before, (sender, receiver), offered.fork()))
        return stages

    def _taken(self, before: Stage | None, partners: tuple[Transition, ...], machine: Machine) -> Stage:
        stage = Stage(before, partners, machine)
        if channel := partners[0].rendezvous:
            machine.record("send", partners[0].process.name, channel, machine.message or ())
            machine.record("receive", partners[1].process.name, channel, machine.message or ())
        try:
            for transition in reversed(partners):
                machine.take(transition)
        except ExecutionError:
            stage.has_failed = True
        return stage

    def _story(self, last: Stage) -> Story:
        stages = last.history()
        shown = [transition for stage in stages for transition in stage.partners if transition.text]
        lines = [spelled(self._program.places, one.site or Site("", one.offset, one.text)) for one in shown]
        if (left_out := len(lines) - _MAX_LINES) > 0:
            lines[_MAX_LINES // 2 : -_MAX_LINES // 2] = [f"({left_out:,} more statements)"]
        output = "".join(text for stage in stages for text in stage.machine.output)
        return Story(lines, output, [transfer for stage in stages for transfer in stage.machine.transfers])


def _key(machine: Machine) -> Hashable:
    return tuple(machine.values.values()), tuple(machine.states.values())


def _events(stage: Stage, earlier: tuple[Hashable, ...]) -> tuple[Hashable, ...]:
    """What settles a step's move: its start and its events."""
    counts = not earlier or is_event(stage.partners[0])
    return (*earlier, stage.partners) if counts and stage.partners not in earlier else earlier


def _goes_round(stage: Stage) -> bool:
    """A repeat may also be of what another path has been through."""
    if not stage.is_repeat:
        return False
    key = _key(stage.machine)
    return any(one.partners == stage.partners and _key(one.machine) == key for one in stage.history()[:-1])
