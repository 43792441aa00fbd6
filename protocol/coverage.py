"""Which statements of a model have run. Each search process marks them, and a run's marks are the union of theirs.

A mark is never wrong, since only reachable states are expanded. So marks may come from any job, repeated or given up.
"""

from typing import Annotated, Self

from pydantic import Field

from protocol.record import Record
from protocol.results import Result, Statement

# A number in hexadecimal, with a bit for each statement.
Marks = Annotated[str, Field(pattern="^[0-9a-f]+$")]

CUT_SHORT = "the search was cut short, so a statement that is listed as unreached may yet be reachable"
_DIGITS = bytes.maketrans(b"\0\1", b"01")


class Coverage(Record):
    statements: list[Statement]
    ran: Marks = "0"

    def with_marks(self, marks: str) -> Self:
        return self if marks == self.ran else self.model_copy(update={"ran": f"{int(self.ran, 16) | int(marks, 16):x}"})

    def added_to(self, result: Result) -> Result:
        marks = f"{int(self.ran, 16):b}"[::-1].ljust(len(self.statements), "0")
        unreached = list(dict.fromkeys(one for one, mark in zip(self.statements, marks, strict=False) if mark == "0"))
        notes = result.notes if result.exhaustive else [*result.notes, CUT_SHORT]
        return result.model_copy(update={"unreached": unreached, "notes": notes})


def as_bits(flags: bytes) -> int:
    """From a byte for each statement, which is 0 or 1."""
    return int(b"0" + flags[::-1].translate(_DIGITS), 2)
