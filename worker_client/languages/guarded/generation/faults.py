"""Numbers the faults that generated code can report."""

from protocol.errors import RunError
from worker_client.languages.guarded.program import Assert, Places
from worker_client.model import Fault

# Numbers below this are the runtime's own.
_FIRST = 2
# As in model.h.
_PASSED = 1 << 31


class Faults:
    def __init__(self, places: Places) -> None:
        # Of the text that is being translated.
        self.places = places
        self._known: list[tuple[Fault, Places, int | None]] = []
        self._numbers: dict[tuple[Fault, int, int | None], int] = {}

    def add(self, fault: Fault, offset: int | None = None) -> int:
        key = fault, id(self.places), offset
        if key not in self._numbers:
            self._numbers[key] = _FIRST + len(self._known)
            self._known.append((fault, self.places, offset))
        return self._numbers[key]

    def error(self, cause: str, offset: int) -> int:
        return self.add(Fault("error", cause), offset)

    def assertion(self, statement: Assert) -> int:
        return self.add(Fault("assertion", statement.text), statement.offset)

    def out_of_range(self, name: str, length: int, offset: int) -> int:
        return self.error(f"index out of range of {name}[{length}]", offset)

    def division_by_zero(self, offset: int) -> int:
        return self.error("division by zero", offset)

    def no_channel(self, offset: int) -> int:
        return self.error("no channel, or one with other fields", offset)

    def no_memory(self) -> int:
        return self.add(Fault("error", "no memory is left to tell whether the model can move"))

    def __getitem__(self, number: int) -> Fault:
        if number < _FIRST:
            raise RunError("internal error: a variable left the range computed for it; please report this model")
        fault, places, offset = self._known[number % _PASSED - _FIRST]
        return fault if offset is None else Fault(fault.kind, f"{fault.detail} at {places.place(offset)}")
