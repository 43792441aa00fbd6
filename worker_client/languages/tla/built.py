"""A TLA+ specification behind the model seam: the words for its states, steps and failures."""

from collections.abc import Sequence

from protocol.results import Statement
from worker_client.abilities.built import Covering, Narrating
from worker_client.languages.tla.lowering.steps import Action
from worker_client.languages.tla.spelling import Speller
from worker_client.model import Fault, Move, Story
from worker_client.values.expressions import Term, ValueKind
from worker_client.values.machine import EvaluationFailed, EvaluationFault, Machine, row_of
from worker_client.values.model import MachineModel, System


class TlaModel(MachineModel, Narrating, Covering):
    def __init__(
        self, machine: Machine, system: System, actions: Sequence[Action], alias: Term | None, notes: Sequence[str]
    ) -> None:
        self._alias = None if alias is None else machine.linker.expression(alias)
        super().__init__(machine, system)
        self._variables, self._actions, self._notes = system.variables, actions, notes
        self._speller = Speller(machine, system.variables)
        self._statement_of: dict[Move, Statement] = {}

    def move_of(self, label: Sequence[int]) -> Move:
        action = self._actions[self.machine.integer(label[0])]
        text = f"{action.name}({', '.join(map(self._speller.text, label[1:]))})" if label[1:] else action.name
        # Two actions of one name and with the same arguments differ in their place.
        move = Move(text, tuple(self._variables[place] for place in action.changes), (text,), place=action.place.line)
        self._statement_of[move] = _statement(action)
        return move

    def fault_of(self, failure: EvaluationFault) -> Fault:
        return self._speller.fault(failure)

    def actions(self) -> Sequence[str]:
        return list(dict.fromkeys(action.name for action in self._actions))

    def notes(self) -> Sequence[str]:
        return self._notes

    def describe(self, state: bytes) -> dict[str, int | str]:
        return self._values(state) | self.mark_of(state)

    def _values(self, state: bytes) -> dict[str, int | str]:
        values = zip(self._variables, row_of(state), strict=False)
        return {name: self._speller.plain(value) for name, value in values if value}

    def short_changes(self, source: bytes, target: bytes) -> dict[str, int | str] | None:
        before, after = self._aliased(source) or {}, self._aliased(target)
        return after and {name: value for name, value in after.items() if before.get(name) != value} | self.mark_of(
            target
        )

    def values_after(self, steps: Sequence[tuple[bytes, Move, bytes]], state: bytes) -> dict[str, int | str]:
        return (self._aliased(state) or {}) | self._values(state)

    def story(self, source: bytes, move: Move, target: bytes) -> Story:
        return Story([self._statement_of[move].source])

    def statements(self) -> Sequence[Statement]:
        return list({_statement(action).source: _statement(action) for action in self._actions}.values())

    def ran(self) -> int:
        sources = {self._statement_of[move].source for move in self.moves_taken()}
        return sum(1 << place for place, statement in enumerate(self.statements()) if statement.source in sources)

    def forget(self) -> None:
        self._speller.text.cache_clear()
        super().forget()

    def _aliased(self, state: bytes) -> dict[str, int | str] | None:
        """As in TLC, a state is shown as it is where the alias fails, or is no record."""
        machine = self.machine
        if self._alias is None or state == self.initial_state():
            return None
        try:
            record = machine.evaluate(self._alias, state, state)
        except EvaluationFailed:
            return None
        fields = machine.pairs(record) if machine.kind(record) is ValueKind.FUNCTION else []
        if not fields or any(machine.kind(name) is not ValueKind.STRING for name, _ in fields):
            return None
        return {machine.text(name): self._speller.plain(value) for name, value in fields}


def _statement(action: Action) -> Statement:
    return Statement(source=f"{action.place.line}: {action.place.text}", component=action.name)
