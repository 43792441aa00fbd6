"""Turns a subformula with values into a claim, as far as that needs no label and passes no fixpoint.

Under `forall`, a variable can stay unknown through conjunctions, boxes and fixpoints, since `forall n. [a]F` is
`[a]forall n. F`. It also passes a disjunction in which at most one part depends on it, apart from conditions, which
then restrict its range. Anywhere else, its values have to be listed. `exists` is the dual.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from worker_client.equations import Undecided
from worker_client.languages.algebra.data.domains import candidates
from worker_client.languages.algebra.data.logic import equal, negation
from worker_client.languages.algebra.data.terms import FALSE, OPEN, TRUE, Term, is_hole
from worker_client.languages.algebra.specification import Variable, free_in, in_order
from worker_client.languages.formulas.actions import settled
from worker_client.languages.formulas.alphabet import Alphabet
from worker_client.languages.formulas.ceilings import MAX_LISTED_VALUES
from worker_client.languages.formulas.claims import (
    ABSENT,
    FAILS,
    HOLDS,
    Claim,
    Combination,
    Pending,
    Range,
    Refutation,
    combined,
    hole_of,
    instance_of,
    truth_of,
)
from worker_client.languages.formulas.data import FormulaData, Values
from worker_client.languages.formulas.keys import has_a_name
from worker_client.languages.formulas.matching import Case, Matcher
from worker_client.languages.formulas.ranges import (
    Binding,
    Ranges,
    divided,
    holes_in,
    refuse_absent,
    restricted,
    unbounded,
)
from worker_client.languages.formulas.subformulas import (
    Call,
    Condition,
    Fixpoint,
    Junction,
    Modality,
    Quantifier,
    Subformula,
)

# A fixpoint keeps no history of an unknown that has at most this many values: they are listed instead.
_FEW_VALUES = 1_000

# The rest of the work, for given values and the range of those that are unknown.
_Rest = Callable[[Values, Range], Claim]


class Unfolder:
    def __init__(self, data: FormulaData, matcher: Matcher, ranges: Ranges) -> None:
        self._data = data
        self._matcher = matcher
        self._ranges = ranges
        # All labels of the model, once they are known.
        self.alphabet: Alphabet | None = None
        self._listed_values = 0

    def body_of(self, pending: Pending) -> Claim:
        """What a fixpoint asks of the state."""
        fixpoint, values = pending.instance.formula, pending.instance.named_values()
        assert isinstance(fixpoint, Fixpoint)
        return self.claim(fixpoint.body, values, pending.range)

    def after(self, pending: Pending, label: str) -> Claim:
        """What a modality asks of the target of a transition."""
        modality = pending.instance.formula
        assert isinstance(modality, Modality)
        if modality.matches_others is False and self._matcher.names_in(label) not in modality.names:
            return Combination(modality.is_conjunctive)
        self._listed_values = 0
        unknowns = pending.range or Range(modality.is_conjunctive)
        return self._after(modality, label, pending.instance.named_values(), unknowns)

    def claim(self, formula: Subformula, values: Values, unknowns: Range | None) -> Claim:
        self._listed_values = 0
        return _blamed(self._unfold(formula, values, unknowns), formula, values)

    def _after(self, modality: Modality, label: str, values: Values, unknowns: Range) -> Claim:
        try:
            cases = self._matcher.cases(modality.action, values, label)
            for fact in (fact for case in cases for fact in case.facts):
                if not fact.flags & OPEN or not has_a_name(fact):
                    raise Undecided(self._data.does_not_rewrite(fact))
        except Undecided:
            # With values for the unknowns, the match may be simpler.
            if not (in_action := _unknown(modality.action.free, values)):
                raise
            return self._listing(modality, in_action, values, unknowns, partial(self._after, modality, label))

        def rest(values: Values, unknowns: Range) -> Claim:
            claim = self._unfold(modality.body, values, unknowns)
            return _blamed(claim, modality, values) if modality.is_conjunctive else claim

        return self._by_cases(modality, cases, values, unknowns, rest)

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
        """There is a range just if a free variable of the formula is unknown."""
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
            return self._listing(formula, in_formula, values, unknowns, partial(self._unfold, formula))
        if isinstance(formula, Junction):
            parts = [partial(self._unfold, part, values, unknowns) for part in formula.parts]
            return _junction(formula, parts, values)
        if isinstance(formula, Quantifier):
            return self._quantifier(formula, values, unknowns or Range(formula.is_conjunctive))
        return Pending(instance_of(formula, values), unknowns)

    def _condition(self, condition: Condition, values: Values, unknowns: Range | None) -> Claim:
        refuse_absent(condition.free, values, self._data.source)
        if unknowns is None:
            value = self._data.evaluate(condition.expression, values)
            if value is not TRUE and value is not FALSE:
                raise Undecided(f"{self._place(condition.origin.offset)}: {self._data.does_not_rewrite(value)}")
            holds = value is TRUE
        else:
            # A conjunctive range has no value that makes the condition false, or another has one that makes it true.
            settling = restricted(unknowns, [instance_of(condition, values)])
            holds = self._ranges.is_inhabited(settling) != unknowns.is_conjunctive
        if holds:
            return HOLDS
        return Refutation(instance_of(condition, values)) if condition.free else FAILS

    def _quantifier(self, quantifier: Quantifier, values: Values, unknowns: Range) -> Claim:
        new = {variable: hole_of(variable) for variable in quantifier.variables if variable in quantifier.body.free}
        # A fixpoint can lead back here while the range still speaks of the variable's earlier value.
        for variable, hole in new.items():
            if hole in holes_in(unknowns):
                cases = self._cases_in_range(hole, unknowns, MAX_LISTED_VALUES)
                if cases is None:
                    raise unbounded(variable, self._data.source)
                return self._by_cases(quantifier, cases, values, unknowns, partial(self._unfold, quantifier))
        return _blamed(self._unfold(quantifier.body, {**values, **new}, unknowns), quantifier, values)

    def _other_players_junction(
        self, junction: Junction, parts: Sequence[Subformula], values: Values, unknowns: Range
    ) -> Claim:
        """A disjunction under `forall`, or a conjunction under `exists`."""
        known = [part for part in parts if not _unknown(part.free, values) or _cannot_match(part, values)]
        guards = [part for part in parts if part not in known and isinstance(part, Condition)]
        others = [part for part in parts if part not in known and part not in guards]

        def rest() -> Claim:
            for guard in guards:
                refuse_absent(guard.free, values, self._data.source)
            guarded = restricted(unknowns, [instance_of(guard, values) for guard in guards])
            if len(others) == 1:
                return self._unfold(others[0], values, guarded)
            if not others:
                return Combination(self._ranges.is_inhabited(guarded) != guarded.is_conjunctive)
            in_others = _unknown([variable for part in others for variable in part.free], values)
            again = partial(self._other_players_junction, junction, others)
            return self._listing(junction, in_others, values, guarded, again)

        return _junction(junction, [*[partial(self._unfold, part, values, None) for part in known], rest], values)

    def _call(self, call: Call, values: Values, unknowns: Range | None) -> Claim:
        fixpoint, arguments = call.fixpoint, call.arguments()
        in_arguments = free_in(arguments.values())
        refuse_absent(in_arguments, values, self._data.source)
        if unknowns is not None:
            again = partial(self._unfold, call)
            if passed_on := _unknown(in_arguments, values):
                return self._listing(call, passed_on, values, unknowns, again)
            for hole in holes_in(unknowns) if _has_history(unknowns) else ():
                if (cases := self._cases_in_range(hole, unknowns, _FEW_VALUES)) is not None:
                    return self._by_cases(call, cases, values, unknowns, again)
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

    def _listing(
        self, formula: Subformula, variables: Sequence[Variable], values: Values, unknowns: Range, rest: _Rest
    ) -> Claim:
        """Goes on with each value of one of some variables. Those that no label has are alike, and are one case."""
        variables = sorted(variables, key=lambda variable: candidates(values[variable]))
        for variable in variables:
            if (cases := self._cases_in_range(values[variable], unknowns, MAX_LISTED_VALUES)) is not None:
                return self._by_cases(formula, cases, values, unknowns, rest)
        variable, hole = variables[0], values[variables[0]]
        matching = None if self.alphabet is None else self.alphabet.values_of(variable)
        if matching is None:
            raise unbounded(variable, self._data.source)
        cases = [Case({hole: value}, ()) for value in matching]
        exclusions = [negation(equal(hole, value)) for value in matching]
        attempts = [
            partial(self._by_cases, formula, cases, values, unknowns, rest),
            partial(rest, {**values, variable: ABSENT}, restricted(unknowns, facts=exclusions)),
        ]
        return _combined(unknowns.is_conjunctive, attempts, formula)

    def _cases_in_range(self, hole: Term, unknowns: Range, most: int) -> list[Case] | None:
        bindings = self._ranges.values_of(hole, unknowns, most)
        return None if bindings is None else [Case(binding, ()) for binding in bindings]

    def _by_cases(self, formula: Subformula, cases: list[Case], values: Values, unknowns: Range, rest: _Rest) -> Claim:
        def attempt(binding: Binding, facts: tuple[Term, ...]) -> Claim:
            left = self._ranges.bound(unknowns, binding)
            if left is None:
                return Combination(unknowns.is_conjunctive)
            fixed = {name: binding.get(value, value) for name, value in values.items() if is_hole(value)}
            return rest({**values, **fixed}, restricted(left, facts=facts) if facts else left)

        self._listed_values += len(cases)
        if self._listed_values > MAX_LISTED_VALUES:
            cause = f"the quantifiers have more values to try here than the limit of {MAX_LISTED_VALUES:,}"
            raise Undecided(f"{self._place(formula.origin.offset)}: {cause}")
        return _combined(unknowns.is_conjunctive, [partial(attempt, *case) for case in cases], formula)

    def _place(self, offset: int) -> str:
        return self._data.source.place(offset)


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


def _junction(junction: Junction, attempts: Sequence[Callable[[], Claim]], values: Values) -> Claim:
    claim = _combined(junction.is_conjunctive, attempts, junction)
    return claim if junction.is_conjunctive else _blamed(claim, junction, values)


def _combined(is_conjunctive: bool, attempts: Sequence[Callable[[], Claim]], formula: Subformula) -> Claim:
    """A part that is undecided does not matter if another part decides the whole."""
    doubts: list[Undecided] = []

    def claims() -> Iterator[Claim]:
        for attempt in attempts:
            try:
                yield attempt()
            except Undecided as doubt:
                doubts.append(doubt)

    claim = combined(is_conjunctive, claims(), formula.priority)
    if doubts and truth_of(claim) != (not is_conjunctive):
        raise doubts[0]
    return claim


def _blamed(claim: Claim, formula: Subformula, values: Values) -> Claim:
    return Refutation(instance_of(formula, values)) if claim == FAILS else claim
