"""Goes on once for each value of an unknown variable, where it cannot stay unknown."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial

from worker_client.equations import Undecided
from worker_client.languages.algebra.data.domains import candidates
from worker_client.languages.algebra.data.logic import equal, negation
from worker_client.languages.algebra.data.terms import EvaluationError, Term, is_hole
from worker_client.languages.algebra.specification import Variable
from worker_client.languages.formulas.ceilings import MAX_LISTED_VALUES
from worker_client.languages.formulas.meaning.claims import (
    ABSENT,
    Claim,
    Combination,
    Doubt,
    Range,
    attempted,
    combined,
    or_doubt,
    truth_of,
)
from worker_client.languages.formulas.quantifiers.alphabet import Alphabet
from worker_client.languages.formulas.quantifiers.matching import Case
from worker_client.languages.formulas.quantifiers.ranges import Ranges, holes_in, restricted, unbounded
from worker_client.languages.formulas.quantifiers.witnesses import Witnesses
from worker_client.languages.formulas.reading.subformulas import Subformula
from worker_client.languages.formulas.values.data import Values
from worker_client.text.source import Source

_FEW_VALUES = 1_000

# The rest of the work, for given values and the range of those that are still unknown.
Rest = Callable[[Values, Range], Claim]


class Listing:
    """A listing gives the conjunction of the rest over the values, or the disjunction, as the range says."""

    def __init__(self, source: Source, ranges: Ranges) -> None:
        self._source = source
        self._ranges = ranges
        self._witnesses = Witnesses(ranges, source.text)
        # All labels of the model, once they are known.
        self.alphabet: Alphabet | None = None
        # The cases that have been listed for the node at hand.
        self._count = 0

    def start_afresh(self) -> None:
        self._count = 0

    def add(self, cases: int, at: Subformula) -> None:
        self._count += cases
        if self._count > MAX_LISTED_VALUES:
            cause = f"the quantifiers have more values to try here than the limit of {MAX_LISTED_VALUES:,}"
            raise Undecided(f"{self._source.place(at.origin.offset)}: {cause}")

    def of_one(
        self, at: Subformula, variables: Sequence[Variable], values: Values, unknowns: Range, rest: Rest
    ) -> Claim:
        """Lists whichever variable it can."""
        listed = self.from_range(at, [values[variable] for variable in variables], values, unknowns, rest)
        return listed or self.from_labels(at, variables[0], values, unknowns, rest)

    def from_range(
        self, at: Subformula, holes: Iterable[Term], values: Values, unknowns: Range, rest: Rest
    ) -> Claim | None:
        """Lists one of some holes; `None` if each has too many values."""
        for hole in sorted(holes, key=candidates):
            if (bindings := self._ranges.values_of(hole, unknowns)) is not None:
                return self.by_cases(at, [Case(binding, ()) for binding in bindings], values, unknowns, rest)
        return None

    def if_few(self, at: Subformula, values: Values, unknowns: Range, rest: Rest) -> Claim | None:
        """Lists any hole of the range that plainly has few values; `None` if there is none."""
        for hole in holes_in(unknowns):
            if (bindings := self._ranges.own_values_of(hole, unknowns, _FEW_VALUES)) is not None:
                return self.by_cases(at, [Case(binding, ()) for binding in bindings], values, unknowns, rest)
        return None

    def from_labels(self, at: Subformula, variable: Variable, values: Values, unknowns: Range, rest: Rest) -> Claim:
        """Lists the values that a label can match. All others are one more case, unless data tells them apart."""
        matching = None if self.alphabet is None else self.alphabet.values_of(variable)
        if matching is None:
            return self.some(at, variable, values, unknowns, rest, unbounded(variable, self._source))
        hole = values[variable]
        cases = [Case({hole: value}, ()) for value in matching]
        others = restricted(unknowns, facts=[negation(equal(hole, value)) for value in matching])
        absent = partial(rest, {**values, variable: ABSENT}, others)
        if not self._witnesses.is_inspected(variable, at):
            attempts = [partial(self.by_cases, at, cases, values, unknowns, rest), absent]
            return attempted(unknowns.is_conjunctive, attempts, at.priority)

        def claims() -> Iterator[Claim]:
            yield self.by_cases(at, cases, values, unknowns, partial(or_doubt, rest))
            remainder = or_doubt(absent)
            if truth_of(remainder) is None:
                yield or_doubt(self._of_witnesses, at, variable, values, others, rest)
            yield remainder

        return combined(unknowns.is_conjunctive, claims(), at.priority)

    def some(
        self, at: Subformula, variable: Variable, values: Values, unknowns: Range, rest: Rest, why: Undecided
    ) -> Claim:
        """Lists a few values, and leaves the others in doubt."""
        tried = or_doubt(self._of_witnesses, at, variable, values, unknowns, rest)
        return combined(unknowns.is_conjunctive, [tried, Doubt(str(why))], at.priority)

    def _of_witnesses(self, at: Subformula, variable: Variable, values: Values, unknowns: Range, rest: Rest) -> Claim:
        def attempt(values: Values, unknowns: Range) -> Claim:
            # The case that stands for all other values covers this one too.
            with suppress(Undecided, EvaluationError):
                return rest(values, unknowns)
            return Combination(unknowns.is_conjunctive)

        found = self._witnesses.of(variable, at, unknowns, self.alphabet.numbers if self.alphabet else [])
        return self.by_cases(at, [Case({values[variable]: value}, ()) for value in found], values, unknowns, attempt)

    def by_cases(self, at: Subformula, cases: list[Case], values: Values, unknowns: Range, rest: Rest) -> Claim:
        def attempt(case: Case) -> Claim:
            left = self._ranges.bound(unknowns, case.binding)
            if left is None:
                return Combination(unknowns.is_conjunctive)
            fixed = {name: case.binding.get(value, value) for name, value in values.items() if is_hole(value)}
            return rest({**values, **fixed}, restricted(left, facts=case.facts) if case.facts else left)

        self.add(len(cases), at)
        return attempted(unknowns.is_conjunctive, [partial(attempt, case) for case in cases], at.priority)
