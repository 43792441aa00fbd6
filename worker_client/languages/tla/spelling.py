"""Values, and the failures of their evaluation, in TLA+'s notation."""

import re
from collections.abc import Sequence
from functools import lru_cache

from worker_client.languages.tla.front_end.syntax import Expr
from worker_client.languages.tla.lowering.binding import Remark
from worker_client.model import Fault
from worker_client.text.source import ModelError
from worker_client.values.expressions import ValueKind
from worker_client.values.machine import EvaluationFault, Machine

_LONGEST_IN_A_MESSAGE = 300
_ESCAPES = str.maketrans({'"': '\\"', "\\": "\\\\", "\n": "\\n", "\t": "\\t", "\r": "\\r", "\f": "\\f"})
# By cause. The numbers in braces stand for the failure's values.
_CAUSES = {
    "BOOLEAN": "{0} is neither TRUE nor FALSE",
    "INTEGER": "{0} is no integer",
    "SET": "{0} is no set",
    "FUNCTION": "{0} is no function",
    "SEQUENCE": "{0} is no sequence",
    "COMPARISON": "{0} and {1} cannot be compared",
    "DOMAIN": "{1} is not in the domain of {0}",
    "EMPTY": "the sequence is empty",
    "SLICE": "{1}..{2} is not within {0}",
    "OVERFLOW": "with {0} and {1}, the result does not fit in 32 bits",
    "OPERAND": "this is not defined for {0} and {1}",
    "CHOICE": "no element of {0} fits",
    "UNSET": "the variable has no value yet",
    "TOO_MANY": "there are too many values to list; the limit is {most_elements:,}",
    "RECURSION": "the recursion is too deep, and may be endless; the limit is {most_calls:,} calls",
    "NESTING": "the value is nested more than {most_nesting} deep, and may grow without bound",
}


class Speller:
    def __init__(self, machine: Machine, variables: Sequence[str]) -> None:
        self._machine, self._variables = machine, variables
        self.text = lru_cache(1 << 14)(self._text)

    def plain(self, value: int) -> int | str:
        """As a result has it."""
        return self._machine.integer(value) if self._machine.kind(value) is ValueKind.INTEGER else self.text(value)

    def fault(self, failure: EvaluationFault) -> Fault:
        place, cause, kind = failure.place, self._cause(failure), "error"
        if isinstance(place, Remark):
            place, kind = place.place, place.kind if failure.cause == "RAISED" else kind
        if not isinstance(place, Expr):
            return Fault("error", cause)
        if kind == "assumption":
            return Fault("assertion", f"{place.line}: {cause}")
        if kind == "assertion":
            return Fault("assertion", f"{place.line}: {place.text}: {cause}")
        return Fault("error", f"{place.line}: {cause}, in {place.text}")

    def error(self, failure: EvaluationFault) -> ModelError:
        """For one that comes before any search."""
        place, cause = failure.place.place if isinstance(failure.place, Remark) else failure.place, self._cause(failure)
        return place.error(f"{cause}, in {place.text}") if isinstance(place, Expr) else ModelError(cause)

    def _cause(self, failure: EvaluationFault) -> str:
        if failure.cause == "INCOMPLETE":
            return f"{self._variables[self._machine.integer(failure.values[0])]} gets no value"
        values = [self._short(value) if value else "" for value in failure.values]
        if failure.cause == "RAISED":
            return str(failure.place.text.replace("{}", values[0], 1))
        c = self._machine.c
        limits = {"most_elements": c.MOST_ELEMENTS, "most_calls": c.MOST_CALLS, "most_nesting": c.MOST_NESTING}
        return _CAUSES[failure.cause].format(*values, **limits)

    def _short(self, value: int) -> str:
        text = self._text(value, _LONGEST_IN_A_MESSAGE // 4)
        return text if len(text) <= _LONGEST_IN_A_MESSAGE else text[: _LONGEST_IN_A_MESSAGE - 1] + "…"

    def _text(self, value: int, most_items: int | None = None) -> str:
        machine, kind = self._machine, self._machine.kind(value)
        if kind is ValueKind.INTEGER:
            return str(machine.integer(value))
        if kind is ValueKind.STRING:
            return f'"{machine.text(value).translate(_ESCAPES)}"'
        if kind in (ValueKind.BOOLEAN, ValueKind.NAME):
            return machine.text(value)
        text = self.text if most_items is None else self._short
        if kind is ValueKind.SET:
            return f"{{{', '.join(map(text, machine.items(value)[:most_items]))}}}"
        pairs = machine.pairs(value)[:most_items]
        if machine.is_sequence(value):
            return f"<<{', '.join(text(item) for _, item in pairs)}>>"
        if all(
            machine.kind(key) is ValueKind.STRING and re.fullmatch(r"\w*[A-Za-z]\w*", machine.text(key))
            for key, _ in pairs
        ):
            return f"[{', '.join(f'{machine.text(key)} |-> {text(item)}' for key, item in pairs)}]"
        return f"({' @@ '.join(f'{text(key)} :> {text(item)}' for key, item in pairs)})"
