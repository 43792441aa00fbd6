"""Which of the actions in a specification's text have been part of a step."""

from protocol.results import Statement
from worker_client.languages.algebra.network.places import action_at
from worker_client.languages.algebra.processes.control_flow import subprocesses
from worker_client.languages.algebra.specification import Specification, Step


class Coverage:
    """A set of actions is a bit mask. Each instance and each copy of a process has the actions of its text."""

    def __init__(self, specification: Specification) -> None:
        self._source = specification.source
        bodies = [(one.name, one.body) for one in specification.definitions] + [("init", specification.initial)]
        steps = {step.offset: name for name, body in bodies for step in subprocesses(body) if isinstance(step, Step)}
        self._owners = dict(sorted(steps.items()))
        self._bits = {offset: 1 << number for number, offset in enumerate(self._owners)}
        self.ran = 0

    def bit(self, offset: int) -> int:
        return self._bits.get(offset, 0)

    def statements(self) -> list[Statement]:
        return [Statement(source=action_at(self._source, at), component=name) for at, name in self._owners.items()]
