"""Turns a subformula with values into a claim, as far as that needs no label and passes no fixpoint.

Under `forall`, a variable can stay unknown through conjunctions, boxes and fixpoints, since `forall n. [a]F` is
`[a]forall n. F`. It also passes a disjunction in which at most one part depends on it, apart from conditions, which
then restrict its range. Anywhere else, its values have to be listed. `exists` is the dual.

An empty range makes a claim vacuous. That is costly to find out, so it is asked only where the answer matters.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from worker_client.equations import Undecided
from worker_client.languages.algebra.data.logic import negation
from worker_client.languages.algebra.data.terms import FALSE, OPEN, TRUE, is_hole
from worker_client.languages.algebra.specification import Variable, free_in, in_order
from worker_client.languages.formulas.meaning.claims import (
    ABSENT,
    FAILS,
    HOLDS,
    Claim,
    Combination,
    Pending,
    Range,
    Refutation,
    attempted,
    hole_of,
    instance_of,
    truth_of,
)
from worker_client.languages.formulas.meaning.keys import has_a_name
from worker_client.languages.formulas.quantifiers.listing import Listing
from worker_client.languages.formulas.quantifiers.matching import Matcher
from worker_client.languages.formulas.quantifiers.ranges import (
    Ranges,
    divided,
    holes_in,
    refuse_absent,
    restricted,
    unbounded,
)
from worker_client.languages.formulas.reading.actions import settled
from worker_client.languages.formulas.reading.subformulas import (
    Call,
    Condition,
    Fixpoint,
    Junction,
    Modality,
    Quantifier,
    Subformula,
    first_condition,
)
from worker_client.languages.formulas.values.data import FormulaData, Values


class Unfolder:
    def __init__(self, data: FormulaData, matcher: Matcher, ranges: Ranges, listing: Listing) -> None:
        self._data = data
        self._source = data.source
        self._matcher = matcher
        self._ranges = ranges
        self._listing = listing

    def whole(self, formula: Subformula) -> Claim:
        self._listing.start_afresh()
        return _blamed(self._unfold(formula, {}, None), formula, {})

    def body_of(self, pending: Pending) -> Claim:
        """What a fixpoint asks of the state."""
        fixpoint, values = pending.instance.formula, pending.instance.named_values()
        assert isinstance(fixpoint, Fixpoint)
        self._listing.start_afresh()
        return _blamed(self._unfold(fixpoint.body, values, pending.range), fixpoint, values)

    def after(self, pending: Pending, label: str) -> Claim:
        """What a modality asks of the target of a transition."""
        modality = pending.instance.formula
        assert isinstance(modality, Modality)
        if modality.matches_others is False and self._matcher.names_in(label) not in modality.names:
            return HOLDS if modality.is_conjunctive else FAILS
        self._listing.start_afresh()
        unknowns = pending.range or Range(modality.is_conjunctive)
        return self._after(modality, label, pending.instance.named_values(), unknowns)

    def _after(self, modality: Modality, label: str, values: Values, unknowns: Range) -> Claim:
        try:
            cases = self._matcher.cases(modality.action, values, label)
            for fact in (fact for case in cases for fact in case.facts):
                if not fact.flags & OPEN or not has_a_name(fact):
                    raise Undecided(
                        f"{self._source.place(modality.origin.offset)}: {self._data.does_not_rewrite(fact)}"
                    )
        except Undecided as doubt:
            # With values for the unknowns, the match may be simpler.
            variables, again = _unknown(modality.action.free, values), partial(self._after, modality, label)
            if not variables:
                raise
            listed = self._listing.from_range(modality, [values[one] for one in variables], values, unknowns, again)
            return listed or self._listing.some(modality, variables[0], values, unknowns, again, doubt)

        def rest(values: Values, unknowns: Range) -> Claim:
            claim = self._unfold(modality.body, values, unknowns)
            return _blamed(claim, modality, values) if modality.is_conjunctive else claim

        return self._listing.by_cases(modality, cases, values, unknowns, rest)

    def _unfold(self, formula: Subformula, values: Values, unknowns: Range | None) -> Claim:
        if unknowns is None:
            return self._by_kind(formula, values, None)
        live = [values[variable] for variable in _unknown(formula.free, values)]
        bearing, others = divided(unknowns, live)
        vacuous = Combination(unknowns.is_conjunctive)
        try:
            claim = self._by_kind(formula, values, bearing if live else None)
        except Undecided:
            if self._ranges.is_inhabited(others):
                raise
            return vacuous
        is_settled = truth_of(claim) == unknowns.is_conjunctive
        return claim if is_settled or self._ranges.is_inhabited(others) else vacuous

    def _by_kind(self, formula: Subformula, values: Values, unknowns: Range | None) -> Claim:
        """There is a range just if the claim depends on an unknown variable."""
        if isinstance(formula, Condition):
            return self._condition(formula, values, unknowns)
        if isinstance(formula, Call):
            return self._call(formula, values, unknowns)
        assert isinstance(formula, Junction | Quantifier | Modality)
        if _cannot_match(formula, values):
            return Combination(formula.is_conjunctive)
        if unknowns is not None and unknowns.is_conjunctive != formula.is_conjunctive:
            if isinstance(formula, Junction):
                return self._other_players_junction(formula, formula.parts, values, unknowns)
            in_formula = _unknown(formula.free, values)
            return self._listing.of_one(formula, in_formula, values, unknowns, partial(self._unfold, formula))
        if isinstance(formula, Junction):
            attempts = [partial(self._unfold, part, values, unknowns) for part in formula.parts]
            return _blamed(attempted(formula.is_conjunctive, attempts, formula.priority), formula, values)
        if isinstance(formula, Quantifier):
            return self._quantifier(formula, values, unknowns or Range(formula.is_conjunctive))
        return Pending(instance_of(formula, values), unknowns)

    def _condition(self, condition: Condition, values: Values, unknowns: Range | None) -> Claim:
        refuse_absent(condition.free, values, self._source)
        if unknowns is None:
            value = self._data.evaluate(condition.expression, values)
            if value is not TRUE and value is not FALSE:
                raise Undecided(f"{self._source.place(condition.origin.offset)}: {self._data.does_not_rewrite(value)}")
            holds = value is TRUE
        else:
            # `forall` holds unless some value makes the condition false, and `exists` if some value makes it true.
            witnesses = restricted(unknowns, [instance_of(condition, values)])
            holds = self._ranges.is_inhabited(witnesses) != unknowns.is_conjunctive
        if holds:
            return HOLDS
        return Refutation(instance_of(condition, values)) if condition.free else FAILS

    def _quantifier(self, quantifier: Quantifier, values: Values, unknowns: Range) -> Claim:
        new = {variable: hole_of(variable) for variable in quantifier.variables if variable in quantifier.body.free}
        # A fixpoint can lead back here while the range still speaks of the variable's earlier value.
        for variable, hole in new.items():
            if hole in holes_in(unknowns):
                again = partial(self._unfold, quantifier)
                listed = self._listing.from_range(quantifier, [hole], values, unknowns, again)
                if listed is None:
                    raise unbounded(variable, self._source)
                return listed
        return _blamed(self._unfold(quantifier.body, {**values, **new}, unknowns), quantifier, values)

    def _other_players_junction(
        self, junction: Junction, parts: Sequence[Subformula], values: Values, unknowns: Range
    ) -> Claim:
        """Some parts of a disjunction under `forall`, or of a conjunction under `exists`."""
        known = [part for part in parts if not _unknown(part.free, values) or _cannot_match(part, values)]
        guards = [part for part in parts if isinstance(part, Condition) and part not in known]
        others = [part for part in parts if not isinstance(part, Condition) and part not in known]

        def rest() -> Claim:
            refuse_absent([variable for guard in guards for variable in guard.free], values, self._source)
            guarded = restricted(unknowns, [instance_of(guard, values) for guard in guards])
            return self._dependent_parts(junction, others, values, guarded)

        attempts: list[Callable[[], Claim]] = [partial(self._unfold, part, values, None) for part in known]
        return _blamed(attempted(junction.is_conjunctive, [*attempts, rest], junction.priority), junction, values)

    def _dependent_parts(
        self, junction: Junction, parts: list[Subformula], values: Values, unknowns: Range, tried: int = 0
    ) -> Claim:
        """The first `tried` parts have had the range divided by their own condition already."""
        if not parts:
            return Combination(self._ranges.is_inhabited(unknowns) != unknowns.is_conjunctive)
        if len(parts) == 1:
            return self._unfold(parts[0], values, unknowns)
        variables = _unknown([variable for part in parts for variable in part.free], values)
        again = partial(self._other_players_junction, junction, parts)
        if listed := self._listing.from_range(junction, [values[one] for one in variables], values, unknowns, again):
            return listed
        # In `val(c) && F || val(!c) && G`, each value has a use for only one part.
        for position, part in enumerate(parts[tried:], tried):
            if halves := self._halves(part, values, unknowns):
                without = parts[:position] + parts[position + 1 :]
                attempts = [
                    partial(self._dependent_parts, junction, without, values, halves[0], position),
                    partial(self._dependent_parts, junction, parts, values, halves[1], position + 1),
                ]
                self._listing.add(len(attempts), junction)
                return attempted(unknowns.is_conjunctive, attempts, junction.priority)
        return self._listing.from_labels(junction, variables[0], values, unknowns, again)

    def _halves(self, part: Subformula, values: Values, unknowns: Range) -> tuple[Range, Range] | None:
        """The values for which a junction's first condition decides that junction, and the others."""
        condition = first_condition(part)
        if condition is None or any(values[variable] is ABSENT for variable in condition.free):
            return None
        guard = instance_of(condition, values)
        opposite = negation(self._ranges.condition(Range(unknowns.is_conjunctive, (guard,))))
        if not opposite.flags & OPEN or not has_a_name(opposite):
            return None
        return restricted(unknowns, guards=[guard]), restricted(unknowns, facts=[opposite])

    def _call(self, call: Call, values: Values, unknowns: Range | None) -> Claim:
        fixpoint, arguments = call.fixpoint, call.arguments()
        in_arguments = free_in(arguments.values())
        refuse_absent(in_arguments, values, self._source)
        if unknowns is not None:
            again = partial(self._unfold, call)
            if passed_on := _unknown(in_arguments, values):
                return self._listing.of_one(call, passed_on, values, unknowns, again)
            if _has_history(unknowns) and (listed := self._listing.if_few(call, values, unknowns, again)):
                return listed
            if not self._may_be_entered(fixpoint, unknowns):
                return Combination(unknowns.is_conjunctive)
        inner = {**values, **{parameter: self._data.evaluate(arg, values) for parameter, arg in arguments.items()}}
        if not fixpoint.is_recursive:
            return self._unfold(fixpoint.body, inner, unknowns)
        return Pending(instance_of(fixpoint, inner), unknowns)

    def _may_be_entered(self, fixpoint: Fixpoint, unknowns: Range) -> bool:
        """Whether the range has values. A doubt does no harm where an endless run counts as an empty range does."""
        try:
            return self._ranges.is_inhabited(unknowns)
        except Undecided:
            if fixpoint.is_recursive and fixpoint.is_greatest != unknowns.is_conjunctive:
                raise
            return True


def _unknown(variables: Iterable[Variable], values: Values) -> tuple[Variable, ...]:
    return in_order({variable for variable in variables if is_hole(values[variable])})


def _cannot_match(formula: Subformula, values: Values) -> bool:
    """Whether it is a modality that needs an action with a value that no label has."""
    absent = {variable for variable in formula.free if values[variable] is ABSENT}
    if not absent or not isinstance(formula, Modality):
        return False
    return settled(formula.action, lambda action: not absent.isdisjoint(action.free)) is False


def _has_history(unknowns: Range) -> bool:
    """Whether a range depends on the path so far. Each way through a fixpoint could then make another."""
    return bool(unknowns.facts) or any(not all(map(is_hole, guard.values)) for guard in unknowns.guards)


def _blamed(claim: Claim, formula: Subformula, values: Values) -> Claim:
    return Refutation(instance_of(formula, values)) if claim == FAILS else claim
