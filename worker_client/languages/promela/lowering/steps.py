"""The transitions of all processes."""

from worker_client.languages.guarded import program
from worker_client.languages.guarded.program import Expression, Number, Read, Reset, Statement, Transition
from worker_client.languages.promela.analysis.instances import Instance
from worker_client.languages.promela.analysis.usage import operands, subexpressions
from worker_client.languages.promela.front_end import syntax
from worker_client.languages.promela.front_end.control_graph import Location, Step
from worker_client.languages.promela.lowering.building import FALSE, TRUE, all_of, any_of, binary, negation, scalar
from worker_client.languages.promela.lowering.channels import Channels
from worker_client.languages.promela.lowering.draft import Draft
from worker_client.languages.promela.lowering.event_trace import EventTrace
from worker_client.languages.promela.lowering.expressions import Translator
from worker_client.languages.promela.lowering.lifetime import Lifetime
from worker_client.languages.promela.lowering.messages import Messages
from worker_client.languages.promela.lowering.printing import renderer
from worker_client.languages.promela.lowering.sites import site_of
from worker_client.languages.promela.lowering.storage import Storage


def add_transitions(storage: Storage, channels: Channels) -> None:
    specification = storage.population.specification
    if storage.priorities and channels.has_rendezvous:
        cause = "as in SPIN, priorities cannot be used beside rendezvous channels"
        raise storage.source.error(specification.features["priority"], cause)
    trace = EventTrace(storage, channels, specification.event_trace) if specification.event_trace else None
    for instance in storage.instances:
        lowering = _InstanceLowering(storage, channels, trace, instance)
        for location in storage.population.graphs[instance.proctype].locations:
            storage.processes[instance].transitions += lowering.transitions(location)


def record_last_mover(storage: Storage) -> None:
    """Makes every step set `_last`. A rendezvous counts as the receiver's, and a `d_step` sets it at its end."""
    for instance, process in storage.processes.items():
        locations = storage.population.graphs[instance.proctype].locations
        inner = {storage.states[location] for location in locations if location.in_d_step}
        for transition in process.transitions:
            if not transition.sends and transition.target not in inner:
                transition.effects.append(program.Assignment(scalar(storage.last), Number(instance.pid)))


class _InstanceLowering:
    def __init__(self, storage: Storage, channels: Channels, trace: EventTrace | None, instance: Instance) -> None:
        self._storage = storage
        self._channels = channels
        self._instance = instance
        self._translator = Translator(storage, channels, instance, storage.source)
        self._messages = Messages(storage, channels, trace, instance, self._translator)
        self._lifetime = Lifetime(storage, channels, instance, self._translator)
        self._permission = all_of([self._translator.is_provided(), negation(self._is_outranked())])

    def transitions(self, location: Location) -> list[Transition]:
        self._translator.location = location
        made: dict[Step, list[Transition]] = {}
        for step in location.steps:
            made[step] = self._step(location, step)
            stronger = [transition for earlier in step.yields_to for transition in made.get(earlier, ())]
            finished_with = self._storage.hidden.finished_with(location, step)
            for transition in made[step]:
                transition.yields_to = list(stronger)
                transition.effects += [Reset(self._storage.variable(self._instance, one)) for one in finished_with]
        transitions = [transition for step in location.steps for transition in made[step]]
        if location.in_d_step and all(transition.guard is not None for transition in transitions):
            text = location.steps[0].text if len(location.steps) == 1 else ""
            stuck = Step(syntax.SKIP, location.offset, text, location, continues=False)
            (failure,) = self._draft(location, stuck).failure(TRUE, "a d_step is blocked")
            failure.yields_to = list(transitions)
            transitions.append(failure)
        return transitions

    def _is_outranked(self) -> Expression:
        """Whether a process with a higher priority can move."""
        priorities = self._storage.priorities
        if priorities is None:
            return FALSE
        own, offset = Read(priorities, Number(self._instance.pid), 0), self._instance.proctype.offset
        rivals = []
        for other in self._storage.instances:
            if other.pid != self._instance.pid:
                is_higher = binary(Read(priorities, Number(other.pid), 0), ">", own)
                can_move = [self._translator.of(other).is_provided(), self._translator.can_move(other, offset)]
                rivals.append(all_of([is_higher, *can_move]))
        return any_of(rivals)

    def _draft(self, location: Location, step: Step) -> Draft:
        storage = self._storage
        target = storage.states[step.target] if step.target else storage.absent_state(self._instance)
        permission = TRUE if location.in_d_step else self._permission
        site = site_of(self._instance.proctype, step.element) if step.element else None
        return Draft(step, storage.processes[self._instance], storage.states[location], target, permission, site)

    def _step(self, location: Location, step: Step) -> list[Transition]:
        draft, action = self._draft(location, step), step.action
        if location.in_d_step:
            self._refuse_timeout(step)
        match action:
            case syntax.Send():
                return self._messages.send(draft, action)
            case syntax.Receive():
                return self._messages.receive(draft, action, can_meet=not location.in_d_step)
            case syntax.Run():
                return self._lifetime.run(draft, action)
            case syntax.Exit():
                return [self._lifetime.exit(draft)]
            case syntax.Entry():
                self._refuse_rendezvous(action)
        return [draft.transition(self._translator.can_run(action), *self._effects(step))]

    def _effects(self, step: Step) -> list[Statement]:
        value = self._translator.value
        match step.action:
            case syntax.Assignment() as assignment:
                return [self._assignment(assignment)]
            case syntax.Assertion(condition=condition):
                return [program.Assert(value(condition), _asserted(step.text), step.offset)]
            case syntax.Print() as printing:
                render = renderer(printing, self._storage.population.specification.mtypes)
                return [program.Print(list(map(value, printing.values)), render)]
            case syntax.SetPriority(pid=pid, priority=priority):
                assert self._storage.priorities is not None
                is_there = binary(value(pid), "<", scalar(self._storage.process_count))
                index = program.Conditional(is_there, value(pid), Number(-1))
                return [program.Assignment(Read(self._storage.priorities, index, step.offset), value(priority))]
        return []

    def _assignment(self, assignment: syntax.Assignment) -> Statement:
        target, value = assignment.target, self._translator.value(assignment.value)
        if target and target.variable not in self._storage.hidden.unread:
            return program.Assignment(self._translator.cell(target), value)
        # Nothing is kept, but computing it may fail.
        position = self._translator.position(target) if target else None
        return program.Print([value] if position is None else [position, value], lambda values: "")

    def _refuse_timeout(self, step: Step) -> None:
        for part in subexpressions(operands(step.action)):
            if isinstance(part, syntax.Predefined) and part.name == "timeout":
                raise self._storage.source.error(
                    part.offset, "a d_step can use timeout only as its one first statement"
                )

    def _refuse_rendezvous(self, entry: syntax.Entry) -> None:
        for guard in entry.guards:
            if isinstance(guard.action, syntax.Send | syntax.Receive):
                named = self._channels.named(self._instance, guard.action.channel)
                if not all(map(self._channels.is_buffer, named)):
                    cause = "a d_step that opens with a choice cannot have a rendezvous there; use atomic"
                    raise self._storage.source.error(guard.offset, cause)


def _asserted(text: str) -> str:
    """The condition of `assert(condition)`."""
    condition = text.removeprefix("assert").strip()
    depth = 0
    for character in condition[:-1]:
        depth += (character == "(") - (character == ")")
        if not depth:
            return condition
    return condition[1:-1].strip() or condition
