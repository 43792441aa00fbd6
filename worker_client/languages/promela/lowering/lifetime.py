"""The transitions in which a process is started, and in which it disappears."""

from protocol.errors import Outgrown, RunError
from worker_client.languages.guarded.program import Assignment, Number, Read, Reset, Statement, Transition
from worker_client.languages.promela.analysis.instances import Instance
from worker_client.languages.promela.front_end.syntax import MAX_PROCESSES, Exit, Run
from worker_client.languages.promela.lowering.building import equals, is_among, negation, scalar
from worker_client.languages.promela.lowering.channels import Channels
from worker_client.languages.promela.lowering.draft import Draft
from worker_client.languages.promela.lowering.expressions import Translator
from worker_client.languages.promela.lowering.storage import Storage

# The macro that asks for room for so many processes.
ROOM_MACRO = "HIVE_PROCESSES"


class Lifetime:
    def __init__(self, storage: Storage, channels: Channels, instance: Instance, translator: Translator) -> None:
        self._storage = storage
        self._channels = channels
        self._instance = instance
        self._translator = translator
        self._population = storage.population
        self._count = scalar(storage.process_count)

    def run(self, draft: Draft, run: Run) -> list[Transition]:
        """One transition for each pid that can be the next free one, and one for when it is none of those."""
        proctype, room = self._population.specification.proctypes[run.proctype], self._population.room
        possible = self._instance.runs.get(draft.step, set())
        pids = sorted(pid for pid in possible if pid < room)
        transitions = [self._start(draft, run, self._population.instances[pid, proctype]) for pid in pids]
        is_other = negation(is_among(self._count, pids))
        return transitions + draft.failure(is_other, self._lack_of_room(draft, is_expected=room in possible))

    def exit(self, draft: Draft) -> Transition:
        instance = self._instance
        made = [self._channels.lowered[number] for numbers in instance.channels.values() for number in numbers]
        changing = [one for one, cells in instance.start.items() if one in self._population.writers or None in cells]
        variables = [
            self._storage.variable(instance, one) for one in changing if one not in self._storage.hidden.unread
        ]
        variables += [variable for channel in made for variable in channel.variables]
        effects = [*map(Reset, variables), Assignment(self._count, Number(instance.pid)), *self._priority(instance, 0)]
        transition = draft.transition(self._translator.can_run(Exit()), *effects)
        transition.is_exit = True
        return transition

    def _lack_of_room(self, draft: Draft, is_expected: bool) -> str | Exception:
        place, room = self._storage.source.place(draft.step.offset), self._population.room
        if not is_expected:
            return RunError(f"{place}: internal error: this run was not foreseen; please report it, with the model")
        if room == MAX_PROCESSES:
            return f"more than {MAX_PROCESSES} processes would run"
        more = self._population.next_room
        return Outgrown(f"{place}: the model runs more than {room} processes; -D {ROOM_MACRO}={more} makes room", more)

    def _start(self, draft: Draft, run: Run, child: Instance) -> Transition:
        """A variable whose first value is always the same has it already, while its process is absent."""
        unsettled = [
            one for one, cells in child.start.items() if None in cells and one not in self._storage.hidden.unread
        ]
        effects: list[Statement] = [
            Assignment(scalar(self._storage.variable(child, parameter)), self._translator.value(argument))
            for parameter, argument in zip(child.proctype.parameters, run.arguments, strict=True)
            if parameter in unsettled
        ]
        effects += [Assignment(self._count, Number(child.pid + 1)), *self._priority(child, run.priority)]
        for local in unsettled:
            if local.initialiser:
                variable = self._storage.variable(child, local)
                value = self._translator.of(child).value(local.initialiser)
                indices = map(Number, range(local.size)) if variable.is_array else [None]
                effects += [Assignment(Read(variable, index, local.offset), value) for index in indices]
        if run.target and run.target.variable not in self._storage.hidden.unread:
            effects.append(Assignment(self._translator.cell(run.target), Number(child.pid)))
        transition = draft.transition(equals(self._count, child.pid), *effects)
        transition.starts = self._storage.processes[child], 0
        return transition

    def _priority(self, instance: Instance, priority: int) -> list[Statement]:
        priorities = self._storage.priorities
        return [Assignment(Read(priorities, Number(instance.pid), 0), Number(priority))] if priorities else []
