"""A guarded-command program before it is packed. A language adds how its expressions and properties are read."""

from abc import abstractmethod
from collections.abc import Hashable

from worker_client.abilities.parsed import Preserved, ReadingInvariants, ReadingLtl, Reducing
from worker_client.languages.guarded.analysis.ranges import Ranges, find_ranges
from worker_client.languages.guarded.analysis.simplification import simplify
from worker_client.languages.guarded.analysis.walk import shape
from worker_client.languages.guarded.model import Checks, GuardedModel
from worker_client.languages.guarded.program import Condition, Expression, Program
from worker_client.text.source import Source


class ParsedProgram(ReadingInvariants, ReadingLtl, Reducing):
    # Whether stored runs rely on the encoding of states and the numbers of moves that the plainest analysis gives.
    keeps_plain_encoding = False

    def __init__(self, program: Program) -> None:
        self.program = program
        self._invariant: tuple[Condition, str] | None = None
        self._atoms: list[Condition] = []
        self._atom_numbers: dict[Hashable, int] = {}

    @abstractmethod
    def parse_condition(self, source: Source) -> Expression | Condition:
        """An expression about a state, from the whole of `source`. A bare one has its offsets in `source`."""

    def atom(self, condition: Condition) -> int:
        """The number of an atom, for `own_property` and `ltl_formula`."""
        number = self._atom_numbers.setdefault(shape(condition.expression), len(self._atoms))
        if number == len(self._atoms):
            self._atoms.append(condition)
        return number

    def require(self, invariant: str) -> None:
        source = Source("--invariant", invariant)
        parsed = self.parse_condition(source)
        self._invariant = parsed if isinstance(parsed, Condition) else Condition(parsed, source), invariant

    def build(self, preserved: Preserved) -> GuardedModel:
        is_plain = self.keeps_plain_encoding
        ranges = find_ranges(self.program, follow_control=False) if is_plain else self._simplify()
        return GuardedModel(self.program, ranges, Checks(self._invariant, self._atoms), None, is_plain)

    def build_reduced(self, preserved: Preserved) -> GuardedModel:
        from worker_client.languages.guarded.reductions.reduction import Question, reduce

        ranges = self._simplify()
        conditions = [*self._atoms, *([self._invariant[0]] if self._invariant else [])]
        observed = [condition.expression for condition in conditions]
        order = reduce(self.program, Question(observed, preserved.action, preserved.every_step, preserved.fair))
        return GuardedModel(self.program, ranges, Checks(self._invariant, self._atoms), order, is_plain=False)

    def _simplify(self) -> Ranges:
        ranges = find_ranges(self.program, follow_control=True)
        simplify(self.program, ranges)
        return ranges
