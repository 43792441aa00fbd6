"""Answers questions about the `Range` of unknown variables, with the solver of sums."""

from collections.abc import Iterable
from functools import cache

from worker_client.equations import Undecided, Untried
from worker_client.languages.algebra.data import solver
from worker_client.languages.algebra.data.codec import encode
from worker_client.languages.algebra.data.domains import candidates
from worker_client.languages.algebra.data.logic import EQUAL, NOT, every, negation
from worker_client.languages.algebra.data.terms import (
    FALSE,
    NUMBERS,
    OPEN,
    TRUE,
    EvaluationError,
    Term,
    Unknown,
    Value,
    flags,
    holes,
    is_hole,
    substitute,
)
from worker_client.languages.algebra.specification import Variable, in_order
from worker_client.languages.formulas.ceilings import MAX_LISTED_VALUES
from worker_client.languages.formulas.meaning.claims import ABSENT, Instance, Range
from worker_client.languages.formulas.reading.subformulas import Condition
from worker_client.languages.formulas.values.data import FormulaData, Values
from worker_client.text.source import Source

Binding = dict[Term, Value]


def solutions(condition: Term, unknowns: tuple[Term, ...], most: int) -> list[Binding] | None:
    """All ways to fill some holes under which the condition can hold; `None` if they cannot be listed."""
    try:
        return [dict(zip(unknowns, row, strict=True)) for row in solver.solve(condition, unknowns, most)]
    except (EvaluationError, RecursionError, solver.StuckCondition):
        return None


def unbounded(variable: Variable | Unknown, source: Source) -> Untried:
    return Untried(
        f"{source.place(variable.offset)}: cannot list the values of '{variable.name}': no action fixes them, and no"
        f" guard leaves at most {MAX_LISTED_VALUES:,} of sort {variable.sort}; small values settle nothing, so"
        " bound them with val(...)"
    )


def refuse_absent(variables: Iterable[Variable], values: Values, source: Source) -> None:
    """For data that is about to be evaluated, which could tell apart the values that no label has."""
    for variable in in_order(variables):
        if values[variable] is ABSENT:
            raise unbounded(variable, source)


def restricted(unknowns: Range, guards: Iterable[Instance] = (), facts: Iterable[Term] = ()) -> Range:
    """The order of the parts is canonical, so that different ways to one range lead to one node."""
    all_guards = sorted({*unknowns.guards, *guards}, key=lambda guard: (guard.formula.number, encode(guard.values)))
    return Range(unknowns.is_conjunctive, tuple(all_guards), tuple(sorted({*unknowns.facts, *facts}, key=encode)))


def holes_in(unknowns: Range) -> list[Term]:
    return holes((*[guard.values for guard in unknowns.guards], *unknowns.facts))


def divided(unknowns: Range, live: Iterable[Term]) -> tuple[Range, Range]:
    """The part of a range that bears on some holes, also by way of others, and the rest."""
    if not unknowns.is_restricted:
        return unknowns, unknowns
    groups = [set(holes(part)) for part in (*[guard.values for guard in unknowns.guards], *unknowns.facts)]
    linked = set(live)
    while more := [group for group in groups if group & linked and group - linked]:
        linked.update(*more)

    def part(is_linked: bool) -> Range:
        guards = [guard for guard in unknowns.guards if linked.isdisjoint(holes(guard.values)) != is_linked]
        facts = [fact for fact in unknowns.facts if linked.isdisjoint(holes(fact)) != is_linked]
        return Range(unknowns.is_conjunctive, tuple(guards), tuple(facts))

    return part(True), part(False)


def _without_avoidable_values(condition: Term) -> Term:
    """Leaves out `x != 1 && x != 2` if nothing else is said of `x`, and its sort has no end."""
    parts = solver.conjuncts(condition)
    avoiding = {part: _hole_that_avoids_a_value(part) for part in parts}
    constrained = holes(tuple([part for part in parts if avoiding[part] is None]))
    return every(part for part in parts if avoiding[part] is None or avoiding[part] in constrained)


def _hole_that_avoids_a_value(part: Term) -> Term | None:
    if part.symbol is not NOT or part.args[0].symbol is not EQUAL:
        return None
    hole: Term
    hole, value = part.args[0].args
    is_endless = is_hole(hole) and (hole.args[0].sort in NUMBERS or hole.args[0].sort.kind == "List")
    return hole if is_endless and not flags(value) else None


class Ranges:
    def __init__(self, data: FormulaData) -> None:
        self._data = data
        # Whether a range has any values, or why that is not known.
        self._inhabited: dict[Range, bool | str] = {}
        self._solutions = cache(solutions)

    def condition(self, unknowns: Range) -> Term:
        return every([*[self._guard(guard, unknowns) for guard in unknowns.guards], *unknowns.facts])

    def is_inhabited(self, unknowns: Range) -> bool:
        """May raise `Undecided`."""
        if not unknowns.is_restricted:
            return True
        if unknowns not in self._inhabited:
            try:
                condition = self.condition(unknowns)
                answer = solver.satisfiable(_without_avoidable_values(condition))
                self._inhabited[unknowns] = answer is TRUE if answer else self._data.does_not_rewrite(condition)
            except solver.Unbounded:
                widest = max(holes_in(unknowns), key=candidates)
                self._inhabited[unknowns] = str(unbounded(widest.args[0], self._data.source))
            except (EvaluationError, RecursionError) as fault:
                self._inhabited[unknowns] = self._data.explained(fault)
        known = self._inhabited[unknowns]
        if isinstance(known, str):
            raise Undecided(known)
        return known

    def values_of(self, hole: Term, unknowns: Range) -> list[Binding] | None:
        """At least those that the range allows; `None` if there are too many."""
        # What is said of this hole alone is mostly enough, and may be solved where the rest cannot.
        found = self.own_values_of(hole, unknowns, MAX_LISTED_VALUES)
        if found is None:
            bearing, _ = divided(unknowns, [hole])
            found = self._solutions(self.condition(bearing), (hole,), MAX_LISTED_VALUES)
        return found

    def own_values_of(self, hole: Term, unknowns: Range, most: int) -> list[Binding] | None:
        """The same, from only those conditions that mention no other hole."""
        own = every(part for part in solver.conjuncts(self.condition(unknowns)) if set(holes(part)) <= {hole})
        return self._solutions(own, (hole,), most)

    def bound(self, unknowns: Range, binding: Binding) -> Range | None:
        """What is left of a range once some holes have values; `None` if it does not allow those."""
        if not unknowns.is_restricted or not binding:
            return unknowns
        guards = [Instance(formula, substitute(values, dict(binding))) for formula, values in unknowns.guards]
        facts = [part for fact in unknowns.facts for part in solver.conjuncts(substitute(fact, dict(binding)))]
        closed_guards = [self._guard(guard, unknowns) for guard in guards if not flags(guard.values) & OPEN]
        verdict = every([*closed_guards, *[fact for fact in facts if not fact.flags & OPEN]])
        if verdict is FALSE:
            return None
        if verdict is not TRUE:
            raise Undecided(self._data.does_not_rewrite(verdict))
        open_guards = [guard for guard in guards if flags(guard.values) & OPEN]
        return restricted(Range(unknowns.is_conjunctive), open_guards, [fact for fact in facts if fact.flags & OPEN])

    def _guard(self, guard: Instance, unknowns: Range) -> Term:
        assert isinstance(guard.formula, Condition)
        value: Term = self._data.evaluate(guard.formula.expression, guard.named_values())
        return negation(value) if unknowns.is_conjunctive else value
