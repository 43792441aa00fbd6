"""Notices a fixpoint whose data grows without end, long before memory runs out."""

import time
from collections import Counter, defaultdict

from worker_client.equations import Undecided
from worker_client.languages.algebra.data.codec import encode
from worker_client.languages.algebra.data.terms import NUMBERS, Value
from worker_client.languages.algebra.specification import Variable
from worker_client.languages.formulas.ceilings import MAX_DATA_BYTES, MAX_NUMBERS
from worker_client.languages.formulas.meaning.claims import Instance
from worker_client.languages.formulas.reading.subformulas import Fixpoint
from worker_client.text.source import Source

# With fewer, a parameter explains no limit that a search meets.
_MANY_VALUES = 32


class Growth:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._values: defaultdict[Variable, set[Value]] = defaultdict(set)
        self._bytes: Counter[Variable] = Counter()
        self._started = time.monotonic()
        # When each parameter last had a new value, and the one that has passed its limit.
        self._grew_at: dict[Variable, float] = {}
        self._endless: Variable | None = None

    def description(self) -> str | None:
        lately = (self._started + time.monotonic()) / 2
        growing = [one for one, at in self._grew_at.items() if at >= lately and len(self._values[one]) >= _MANY_VALUES]
        if not growing:
            return None
        parameter = max(growing, key=lambda one: len(self._values[one]))
        return f"the formula's parameter '{parameter.name}' at {self._source.place(parameter.offset)} keeps growing"

    def note_use(self) -> None:
        """A solver that goes over values which an observer has made is still busy with the same growth."""
        if self._endless is not None:
            self._grew_at[self._endless] = time.monotonic()

    def admit(self, instance: Instance) -> None:
        """Counts the values of a fixpoint that is about to be unfolded. May raise `Undecided`."""
        assert isinstance(instance.formula, Fixpoint)
        for variable, value in instance.named_values().items():
            if variable not in instance.formula.parameters:
                continue
            if value not in self._values[variable]:
                self._values[variable].add(value)
                self._grew_at[variable] = time.monotonic()
            if variable.sort in NUMBERS:
                if len(self._values[variable]) > MAX_NUMBERS:
                    raise self._grows(variable, f"it has had more than {MAX_NUMBERS:,} values")
            else:
                self._bytes[variable] += len(encode(value))
                if self._bytes[variable] > MAX_DATA_BYTES:
                    raise self._grows(variable, f"its values take more than {MAX_DATA_BYTES >> 20} MiB")

    def _grows(self, parameter: Variable, evidence: str) -> Undecided:
        self._endless, place = parameter, self._source.place(parameter.offset)
        return Undecided(f"{place}: parameter '{parameter.name}' seems to grow without end: {evidence}; bound it")
