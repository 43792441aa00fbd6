"""A guarded-command program before it is packed. A language adds how its expressions and properties are read."""

from abc import abstractmethod
from collections.abc import Hashable
from copy import copy

from protocol.results import FIRST_REDUCTION
from worker_client.abilities.parsed import Preserved, ReadingInvariants, ReadingLtl, Reducing
from worker_client.languages.guarded.analysis.comparisons import as_comparison
from worker_client.languages.guarded.analysis.ranges import Ranges, find_ranges
from worker_client.languages.guarded.analysis.simplification import simplify
from worker_client.languages.guarded.analysis.walk import front, shape, written_variables
from worker_client.languages.guarded.generation.codegen import Checks
from worker_client.languages.guarded.model import GuardedModel, Unreduced
from worker_client.languages.guarded.program import Chain, Condition, Expression, Number, Program, Unary
from worker_client.temporal import FALSE, TRUE, Atom, Compound, Formula, Operator, negation
from worker_client.text.source import Source

_CONNECTIVES = {"&&": Operator.AND, "||": Operator.OR, "imply": Operator.IMPLIES}


class ParsedProgram(ReadingInvariants, ReadingLtl, Reducing):
    # Whether stored runs rely on the encoding of states and the numbers of moves that the plainest analysis gives.
    keeps_plain_encoding = False

    def __init__(self, program: Program) -> None:
        self.program = program
        self._invariant: tuple[Condition, str] | None = None
        self._atoms: list[Condition] = []
        self._atom_numbers: dict[Hashable, int] = {}
        self._tests: dict[Hashable, int] = {}

    @abstractmethod
    def parse_condition(self, source: Source) -> Expression | Condition:
        """An expression about a state, from the whole of `source`. A bare one has its offsets in `source`."""

    def atom(self, condition: Condition) -> int:
        """The number of an atom, for `own_property` and `ltl_formula`."""
        number = self._atom_numbers.setdefault(shape(condition.expression), len(self._atoms))
        if number == len(self._atoms):
            self._atoms.append(condition)
        return number

    def made_of(self, atom: int) -> Formula:
        return self._made_of(self._atoms[atom].expression)

    def _made_of(self, expression: Expression) -> Formula:
        match expression:
            case Number():
                return TRUE if expression.value else FALSE
            case Unary(operator="not"):
                return negation(self._made_of(expression.operand))
            case Chain() if (last := expression.rest[-1].operator) in _CONNECTIVES:
                start = len(expression.rest) - 1
                while start and last != "imply" and expression.rest[start - 1].operator == last:
                    start -= 1
                joined = front(expression, start), *(step.operand for step in expression.rest[start:])
                return Compound(_CONNECTIVES[last], tuple(map(self._made_of, joined)))
        comparison = as_comparison(expression)
        is_negated = comparison.operator in ("!=", ">=", ">")
        left, operator, right = comparison.negated() if is_negated else comparison
        test = Atom(self._tests.setdefault((shape(left), operator, shape(right)), len(self._tests)))
        return negation(test) if is_negated else test

    def require(self, invariant: str) -> None:
        source = Source("--invariant", invariant)
        parsed = self.parse_condition(source)
        self._invariant = parsed if isinstance(parsed, Condition) else Condition(parsed, source), invariant

    def build(self, preserved: Preserved) -> GuardedModel:
        is_plain = self.keeps_plain_encoding
        ranges = find_ranges(self.program, follow_control=False) if is_plain else self._simplify()
        return GuardedModel(self.program, ranges, self._checks(preserved), is_plain=is_plain)

    def build_reduced(self, preserved: Preserved) -> GuardedModel:
        from worker_client.languages.guarded.reductions.reduction import Question, reduce

        ranges = self._simplify()
        conditions = [*self._atoms, *([self._invariant[0]] if self._invariant else [])]
        observed = [condition.expression for condition in conditions]
        asked = preserved.action, preserved.every_step, preserved.fair, preserved.runs
        as_written = {transition: copy(transition) for transition in self.program.transitions()}
        written, is_first = written_variables(self.program), preserved.reduction == FIRST_REDUCTION
        order, liveness = reduce(self.program, ranges, Question(observed, *asked, passes_loops=not is_first))
        unreduced = Unreduced(as_written, written, None if is_first else liveness.dead)
        return GuardedModel(self.program, ranges, self._checks(preserved), order, unreduced)

    def _checks(self, preserved: Preserved) -> Checks:
        return Checks(self._invariant, self._atoms, self.program.sites if preserved.coverage else ())

    def _simplify(self) -> Ranges:
        ranges = find_ranges(self.program, follow_control=True)
        simplify(self.program, ranges)
        return ranges
