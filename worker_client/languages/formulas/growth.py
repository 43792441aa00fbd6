"""Notices a fixpoint whose data grows without end, long before memory runs out."""

from collections import Counter, defaultdict

from worker_client.equations import Undecided
from worker_client.languages.algebra.data.codec import encode
from worker_client.languages.algebra.data.terms import NUMBERS, Value
from worker_client.languages.algebra.specification import Variable
from worker_client.languages.formulas.ceilings import MAX_DATA_BYTES, MAX_NUMBERS
from worker_client.languages.formulas.claims import Instance
from worker_client.languages.formulas.subformulas import Fixpoint
from worker_client.text.source import Source


class Growth:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._numbers: defaultdict[Variable, set[Value]] = defaultdict(set)
        self._bytes: Counter[Variable] = Counter()

    def admit(self, instance: Instance) -> None:
        """Counts the values of a fixpoint that is about to be unfolded. May raise `Undecided`."""
        assert isinstance(instance.formula, Fixpoint)
        for variable, value in instance.named_values().items():
            if variable not in instance.formula.parameters:
                continue
            if variable.sort in NUMBERS:
                self._numbers[variable].add(value)
                if len(self._numbers[variable]) > MAX_NUMBERS:
                    raise self._grows(variable, f"it has had more than {MAX_NUMBERS:,} values")
            else:
                self._bytes[variable] += len(encode(value))
                if self._bytes[variable] > MAX_DATA_BYTES:
                    raise self._grows(variable, f"its values take more than {MAX_DATA_BYTES >> 20} MiB")

    def _grows(self, parameter: Variable, evidence: str) -> Undecided:
        place = self._source.place(parameter.offset)
        return Undecided(f"{place}: parameter '{parameter.name}' seems to grow without end: {evidence}; bound it")
