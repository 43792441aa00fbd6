"""Matches action formulas against labels, and finds what that says of the variables that are unknown."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from worker_client.equations import Undecided
from worker_client.languages.algebra.data.domains import size
from worker_client.languages.algebra.data.domains import values as all_values
from worker_client.languages.algebra.data.logic import EQUAL, OR, all_equal, both, equal, every, negation, some
from worker_client.languages.algebra.data.solver import conjuncts, satisfiable
from worker_client.languages.algebra.data.terms import FALSE, OPEN, TRUE, Term, holes, is_hole, substitute
from worker_client.languages.algebra.specification import Variable
from worker_client.languages.formulas.ceilings import MAX_LISTED_VALUES
from worker_client.languages.formulas.meaning.claims import ABSENT, hole_of
from worker_client.languages.formulas.quantifiers.ranges import Binding, refuse_absent, solutions, unbounded
from worker_client.languages.formulas.reading.actions import (
    ActionFormula,
    Complement,
    ForSome,
    Intersection,
    MultiAction,
    Pattern,
    Test,
)
from worker_client.languages.formulas.values.data import FormulaData, Values
from worker_client.languages.formulas.values.vocabulary import Occurrence, Vocabulary


class Case(NamedTuple):
    """One way for a condition to hold: values for some holes, and what is left to say of the others."""

    binding: Binding
    facts: tuple[Term, ...]


class Matcher:
    def __init__(self, data: FormulaData, vocabulary: Vocabulary) -> None:
        self._data = data
        self._vocabulary = vocabulary
        self.names_in = cache(vocabulary.names_in)
        self.actions_in = cache(vocabulary.actions_in)
        self._cases: dict[Term, list[Case]] = {TRUE: [Case({}, ())], FALSE: []}
        self._solutions_of = cache(_solutions_of)

    def cases(self, formula: ActionFormula, values: Values, label: str) -> list[Case]:
        """The ways in which a label matches. They may overlap."""
        return self._cases_of(self._condition(formula, values, label))

    def _condition(self, formula: ActionFormula, values: Values, label: str) -> Term:
        result: Term
        match formula:
            case MultiAction():
                if formula.names != self.names_in(label) or any(values[one] is ABSENT for one in formula.free):
                    return FALSE
                result = self._same_actions(formula.patterns, self.actions_in(label), values)
            case Test():
                refuse_absent(formula.free, values, self._data.source)
                result = self._data.evaluate(formula.expression, values)
            case Complement():
                result = negation(self._condition(formula.operand, values, label))
            case Intersection():
                result = every(self._condition(part, values, label) for part in formula.parts)
            case ForSome():
                result = self._for_some(formula.variables, formula.body, values, label)
        return result

    def _for_some(self, variables: list[Variable], body: ActionFormula, values: Values, label: str) -> Term:
        """Where the label does not settle the variables, the values of one that has few are tried."""
        inner = {variable: hole_of(variable) for variable in variables}
        try:
            return self._without(set(inner.values()), self._condition(body, {**values, **inner}, label))
        except Undecided:
            few = [variable for variable in variables if size(variable.sort) <= MAX_LISTED_VALUES]
            if not few:
                raise
        others = [variable for variable in variables if variable is not few[0]]
        return some(self._for_some(others, body, {**values, few[0]: value}, label) for value in all_values(few[0].sort))

    def _same_actions(self, patterns: Sequence[Pattern], actions: list[Occurrence], values: Values) -> Term:
        """The condition under which the patterns are the actions, in some order."""
        if not patterns:
            return TRUE
        kind, args = patterns[0]
        options = []
        for action in dict.fromkeys(actions):
            if self._vocabulary.are_comparable(kind, action.kind):
                same = all_equal([self._data.evaluate(arg, values) for arg in args], action.values)
                if same is not FALSE:
                    others = list(actions)
                    others.remove(action)
                    options.append(both(same, self._same_actions(patterns[1:], others, values)))
        return some(options)

    def _cases_of(self, condition: Term) -> list[Case]:
        if condition not in self._cases:
            self._cases[condition] = self._split(conjuncts(condition))
        return self._cases[condition]

    def _split(self, parts: list[Term]) -> list[Case]:
        """Uses the equations among some conjuncts. It tries no values, and gives holes only values that are closed."""
        for equation in sorted(filter(_is_equation, parts), key=lambda part: not any(map(is_hole, part.args))):
            if (bindings := self._solutions_of(equation)) is not None:
                others = every(part for part in parts if part is not equation)
                return [
                    Case(binding | case.binding, case.facts)
                    for binding in bindings
                    for case in self._cases_of(substitute(others, dict(binding)))
                ]
        for choice in parts:
            if choice.symbol is OR and _has_an_equation(choice):
                others = every(part for part in parts if part is not choice)
                return [case for option in choice.args for case in self._cases_of(both(option, others))]
        return [Case({}, tuple(parts))]

    def _without(self, inner: set[Term], condition: Term) -> Term:
        """The condition on the other holes under which a condition holds for some values of the inner ones."""
        return some(self._case_without(inner, case) for case in self._cases_of(condition))

    def _case_without(self, inner: set[Term], case: Case) -> Term:
        fixed = every(equal(hole, value) for hole, value in case.binding.items() if hole not in inner)
        outside = every(fact for fact in case.facts if inner.isdisjoint(holes(fact)))
        inside = every(fact for fact in case.facts if not inner.isdisjoint(holes(fact)))
        if inner.issuperset(holes(inside)):
            is_possible = satisfiable(inside)
            if is_possible is None:
                raise Undecided(self._data.does_not_rewrite(inside))
        elif inside.symbol is OR:
            is_possible = some(self._without(inner, option) for option in inside.args)
        else:
            unknown = next(hole for hole in holes(inside) if hole in inner).args[0]
            raise unbounded(unknown, self._data.source)
        return every([fixed, outside, is_possible])


def _solutions_of(equation: Term) -> list[Binding] | None:
    is_between_unknowns = all(map(holes, equation.args))
    return None if is_between_unknowns else solutions(equation, tuple(holes(equation)), MAX_LISTED_VALUES)


def _is_equation(part: Term) -> bool:
    return part.symbol is EQUAL and bool(part.flags & OPEN)


def _has_an_equation(condition: Term) -> bool:
    if condition.symbol is OR:
        return any(map(_has_an_equation, condition.args))
    return any(_is_equation(part) or (part.symbol is OR and _has_an_equation(part)) for part in conjuncts(condition))
