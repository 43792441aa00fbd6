"""What the machine asks of Python. A question is the number of its subject, and then some values."""

from collections.abc import Callable, Hashable, Sequence

from worker_client.languages.algebra.data.terms import Value
from worker_client.languages.algebra.lowering.conversion import NOTHING, Conversion, bits_of, small
from worker_client.languages.algebra.processes.sequential import FAULTS
from worker_client.values.expressions import Term as Node

# From the values in a question to the machine's form of the answer.
Answerer = Callable[..., int]


def constant(bits: int) -> Node:
    return Node("CONSTANT", numbers=(bits,))


class Questions:
    def __init__(self, conversion: Conversion) -> None:
        self._conversion = conversion
        # The first subject is the machine's own.
        self._answerers: list[Answerer] = [lambda *_: NOTHING]
        self._subjects: dict[Hashable, int] = {}

    def subject(self, key: Hashable, answerer: Answerer) -> int:
        """As a question has it. Subjects with equal keys are one."""
        if key not in self._subjects:
            self._subjects[key] = small(len(self._answerers))
            self._answerers.append(answerer)
        return self._subjects[key]

    def about(self, function: Callable[..., Value]) -> int:
        """The subject whose answers are the function's results."""
        return self.subject(function, lambda *args: self.answer_with(function(*args)))

    def answer_with(self, value: Value) -> int:
        return self._conversion.native(value)

    def ask(self, subject: int, operands: Sequence[Node]) -> Node:
        return Node("ASK", [constant(subject), *operands])

    def literal(self, value: Value) -> Node:
        """One in the store is asked for, so that the node outlasts the store."""
        if bits := bits_of(value):
            return constant(bits)
        return self.ask(self.subject(("literal", value), lambda: self.answer_with(value)), ())

    def answer(self, question: Sequence[int]) -> int:
        """Nothing where it has a fault. That shows once Python works out the offers that need it."""
        try:
            return self._answerers[question[0] >> 1](*map(self._conversion.python, question[1:]))
        except FAULTS:
            return NOTHING
