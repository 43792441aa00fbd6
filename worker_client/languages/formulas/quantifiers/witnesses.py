"""Picks values to try for a variable whose values cannot be listed. Any of them may settle its quantifier."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from itertools import chain, islice

from worker_client.equations import Undecided
from worker_client.languages.algebra.data.small_values import small_values
from worker_client.languages.algebra.data.terms import NAT, NUMBERS, POS, EvaluationError, Value
from worker_client.languages.algebra.specification import Variable
from worker_client.languages.formulas.meaning.claims import Range, hole_of
from worker_client.languages.formulas.quantifiers.ranges import Ranges
from worker_client.languages.formulas.reading.actions import (
    ActionFormula,
    Complement,
    ForSome,
    Intersection,
    Test,
    settled,
)
from worker_client.languages.formulas.reading.subformulas import Call, Condition, Modality, Subformula

# The values of nested quantifiers multiply. So by the number of variables, this many small ones are tried.
_SMALL = (32, 12, 6, 3)
# A guard may turn down most of them.
_MOST_OFFERED = 1_000
_LARGE_NUMBERS = (100, 1_000, 1_000_000)
_NUMERAL = re.compile(r"(?<![\w.])-?[0-9]{1,30}\b")


def numbers_in(texts: Iterable[str]) -> list[int]:
    return sorted({int(numeral) for text in texts for numeral in _NUMERAL.findall(text)})


class Witnesses:
    def __init__(self, ranges: Ranges, text: str) -> None:
        self._ranges = ranges
        self._in_formula = numbers_in([text])
        self.is_inspected = cache(_is_inspected)

    def of(self, variable: Variable, at: Subformula, unknowns: Range, in_labels: list[int]) -> list[Value]:
        """Small values that the range allows. A bound is often near a number of the formula or of a label."""
        most = _SMALL[min(len(at.free), len(_SMALL)) - 1]
        small = (value for (value,) in small_values((variable.sort,), _MOST_OFFERED))
        found = list(islice(self._allowed(variable, small, unknowns), most))
        if variable.sort in NUMBERS:
            marks = chain(self._in_formula[::-1][:most], in_labels[::-1][: most // 2], in_labels[:1])
            near = [*[mark + step for mark in marks for step in (0, 1, -1)], *_LARGE_NUMBERS]
            least = {POS: 1, NAT: 0}.get(variable.sort)
            fitting = (n for n in dict.fromkeys(near) if n not in found and (least is None or n >= least))
            found += list(islice(self._allowed(variable, fitting, unknowns), 2 * most))
        return list(dict.fromkeys(found))

    def _allowed(self, variable: Variable, values: Iterable[Value], unknowns: Range) -> Iterator[Value]:
        for value in values:
            with suppress(Undecided, EvaluationError):
                if self._ranges.bound(unknowns, {hole_of(variable): value}) is not None:
                    yield value


def _is_inspected(variable: Variable, at: Subformula) -> bool:
    """Whether data can tell apart values of the variable that no label has."""
    pending, seen = [at], {at}
    for formula in pending:
        if variable not in formula.free:
            continue
        parts = formula.parts
        if isinstance(formula, Condition):
            return True
        if isinstance(formula, Call):
            if any(variable in argument.free for argument in formula.arguments().values()):
                return True
            parts = (formula.fixpoint,)
        elif isinstance(formula, Modality):
            if settled(formula.action, lambda action: variable in action.free) is False:
                continue
            if _is_tested(variable, formula.action):
                return True
        pending += [part for part in parts if part not in seen]
        seen.update(parts)
    return False


def _is_tested(variable: Variable, action: ActionFormula) -> bool:
    match action:
        case Complement(operand=part) | ForSome(body=part):
            return _is_tested(variable, part)
        case Intersection():
            return any(_is_tested(variable, part) for part in action.parts)
    return isinstance(action, Test) and variable in action.free
