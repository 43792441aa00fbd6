"""Formulas in negation normal form, simplified, and numbered so that equal ones have one number."""

from collections.abc import Iterable
from enum import Enum, auto
from typing import NamedTuple

from worker_client.temporal import Atom, Formula, Operator, is_temporal, negation

TRUE, FALSE = 0, 1


class Kind(Enum):
    # A formula with no temporal operator. A disjunction stays whole, so that guards never multiply out.
    CONDITION = auto()
    AND = auto()
    OR = auto()
    NEXT = auto()
    UNTIL = auto()
    RELEASE = auto()


class NormalFormula(NamedTuple):
    kind: Kind
    operands: tuple[int, ...] = ()
    condition: Formula | None = None


class NormalForms:
    """Numbers depend only on the order of the calls, and so are the same in every process."""

    def __init__(self) -> None:
        self.nodes: list[NormalFormula] = []
        # For each condition, the one that says the opposite.
        self.opposites: dict[int, int] = {}
        self._numbers: dict[NormalFormula, int] = {}
        self._converted: dict[tuple[Formula, bool], int] = {}
        # Formulas that `<>` leaves as they are, and those that `[]` does (Etessami and Holzmann, CONCUR 2000).
        self._eventual = {TRUE, FALSE}
        self._universal = {TRUE, FALSE}
        self._number(NormalFormula(Kind.AND))
        self._number(NormalFormula(Kind.OR))

    def of(self, formula: Formula, positive: bool = True) -> int:
        """The number of the formula, or of its negation."""
        if (formula, positive) not in self._converted:
            self._converted[formula, positive] = self._convert(formula, positive)
        return self._converted[formula, positive]

    def conjuncts(self, number: int) -> tuple[int, ...]:
        node = self.nodes[number]
        return node.operands if node.kind is Kind.AND else (number,)

    def recurring(self, number: int) -> int | None:
        """For `[] <> c` with a condition c, that condition."""
        inner = self._under(number, Kind.RELEASE, FALSE)
        condition = None if inner is None else self._under(inner, Kind.UNTIL, TRUE)
        if condition is None or any(self.nodes[part].kind is not Kind.CONDITION for part in self.conjuncts(condition)):
            return None
        return condition

    def _convert(self, formula: Formula, positive: bool) -> int:
        if isinstance(formula, Atom):
            return self._condition(formula, positive)
        operator, operands = formula.operator, formula.operands
        if operator is Operator.NOT:
            return self.of(operands[0], not positive)
        if operator in (Operator.AND, Operator.OR, Operator.IMPLIES):
            kind = Kind.AND if (operator is Operator.AND) == positive else Kind.OR
            if kind is Kind.OR and len(operands) > 1 and not is_temporal(formula):
                return self._condition(formula, positive)
            if operator is Operator.IMPLIES:
                return self._junction(kind, [self.of(operands[0], not positive), self.of(operands[1], positive)])
            return self._junction(kind, [self.of(operand, positive) for operand in operands])
        if operator is Operator.EQUIVALENT:
            if not is_temporal(formula):
                return self._condition(formula, positive)
            return self._equivalence(operands[0], operands[1], positive)
        return self._temporal(operator, [self.of(operand, positive) for operand in operands], positive)

    def _equivalence(self, left: Formula, right: Formula, positive: bool) -> int:
        with_left = self._junction(Kind.AND, [self.of(left), self.of(right, positive)])
        without_left = self._junction(Kind.AND, [self.of(left, False), self.of(right, not positive)])
        return self._junction(Kind.OR, [with_left, without_left])

    def _temporal(self, operator: Operator, operands: list[int], positive: bool) -> int:
        """If not `positive`, the operands are negated already, and the operator turns into its dual."""
        until, release = (self._until, self._release) if positive else (self._release, self._until)
        true, false = (TRUE, FALSE) if positive else (FALSE, TRUE)
        match operator:
            case Operator.NEXT:
                return self._next(*operands)
            case Operator.EVENTUALLY:
                return until(true, operands[0])
            case Operator.ALWAYS:
                return release(false, operands[0])
            case Operator.UNTIL:
                return until(*operands)
            case Operator.RELEASE:
                return release(*operands)
            case _:
                # a W b is b V (a || b).
                return release(operands[1], self._junction(Kind.OR if positive else Kind.AND, operands))

    def _condition(self, formula: Formula, positive: bool) -> int:
        holds = self._number(NormalFormula(Kind.CONDITION, condition=formula))
        fails = self._number(NormalFormula(Kind.CONDITION, condition=negation(formula)))
        self.opposites[holds], self.opposites[fails] = fails, holds
        return holds if positive else fails

    def _junction(self, kind: Kind, operands: Iterable[int]) -> int:
        parts: set[int] = set()
        for operand in operands:
            parts.update(self.nodes[operand].operands if self.nodes[operand].kind is kind else [operand])
        decisive = FALSE if kind is Kind.AND else TRUE
        if decisive in parts or any(self.opposites.get(part) in parts for part in parts):
            return decisive
        if kind is Kind.AND:
            parts = self._with_persistences_joined(parts)
        if len(parts) == 1:
            return parts.pop()
        number = self._number(NormalFormula(kind, tuple(sorted(parts))))
        for family in (self._eventual, self._universal):
            if parts <= family:
                family.add(number)
        return number

    def _with_persistences_joined(self, conjuncts: set[int]) -> set[int]:
        """`<> [] a && <> [] b` is `<> ([] a && [] b)`, whose automaton need not try each order."""
        awaited = {part: self._under(part, Kind.UNTIL, TRUE) for part in sorted(conjuncts)}
        lasting = {part: inner for part, inner in awaited.items() if inner in self._universal and inner is not None}
        if len(lasting) < 2:
            return conjuncts
        return (conjuncts - lasting.keys()) | {self._until(TRUE, self._junction(Kind.AND, lasting.values()))}

    def _next(self, operand: int) -> int:
        if operand in self._eventual and operand in self._universal:
            return operand
        return self._number(NormalFormula(Kind.NEXT, (operand,)))

    def _until(self, left: int, right: int) -> int:
        if right in self._eventual or left in (FALSE, right) or self._under(right, Kind.UNTIL, left) is not None:
            return right
        number = self._number(NormalFormula(Kind.UNTIL, (left, right)))
        if left == TRUE:
            self._eventual.add(number)
            if right in self._universal:
                self._universal.add(number)
        return number

    def _release(self, left: int, right: int) -> int:
        if right in self._universal or left in (TRUE, right) or self._under(right, Kind.RELEASE, left) is not None:
            return right
        if left == FALSE and self.nodes[right].kind is Kind.AND:
            return self._junction(Kind.AND, [self._release(FALSE, part) for part in self.conjuncts(right)])
        number = self._number(NormalFormula(Kind.RELEASE, (left, right)))
        if left == FALSE:
            self._universal.add(number)
            if right in self._eventual:
                self._eventual.add(number)
        return number

    def _under(self, number: int, kind: Kind, left: int) -> int | None:
        """The right operand of a formula of this kind with this left operand."""
        node = self.nodes[number]
        return node.operands[1] if node.kind is kind and node.operands[0] == left else None

    def _number(self, node: NormalFormula) -> int:
        if node not in self._numbers:
            self._numbers[node] = len(self.nodes)
            self.nodes.append(node)
        return self._numbers[node]
