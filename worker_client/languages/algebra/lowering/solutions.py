"""The sums that the machine has no loop for. Python's solver lists them, once for the values that they depend on.

Each part of the guards and the action that has no hole is worked out by the machine first. So `n < #queue` is solved
once for each length, and not for each queue. The next state is the machine's too.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from worker_client.languages.algebra.data.logic import every
from worker_client.languages.algebra.data.terms import BOOL, FALSE, IRREGULAR, TRUE, Symbol, Term, Value, new_hole
from worker_client.languages.algebra.lowering.conversion import NOTHING
from worker_client.languages.algebra.lowering.maps import Maps
from worker_client.languages.algebra.network.offers import Offers, OpenOffer
from worker_client.languages.algebra.processes.sequential import Point, Shape
from worker_client.languages.algebra.specification import Apply, Expression, Step, Variable, Where

# Stands for the next state, with the values that the machine needs to make that.
SOLUTION = Symbol("solution", "", constructor=True)


class Labels(Protocol):
    """How the tables number what the machine offers. An entry is in the machine's form."""

    offers: Offers

    def actions_of(self, step: Step) -> int:
        """What tells its labels from equal ones, for coverage."""

    def closed_entry(self, label: Term, step: Step) -> int: ...

    def open_entry(self, offer: OpenOffer, step: Step) -> int: ...


class Summand(NamedTuple):
    point: Point
    step: Step
    shape: Shape
    # Whether the step needs no partner.
    is_alone: bool
    holes: tuple[Variable, ...]
    # Each with its place.
    guards: Sequence[tuple[Expression, int]]
    label: Sequence[Expression]
    # What a solution has the values of.
    wanted: Sequence[Expression]


def question_for(summand: Summand, maps: Maps, labels: Labels) -> tuple[int, list[Expression]]:
    """The subject, and the expressions whose values the question has."""
    keys: dict[Expression, Variable] = {}
    holes = tuple(new_hole(variable.name, variable.sort, variable.offset) for variable in summand.holes)
    texts = [guard for guard, _ in summand.guards], summand.label, summand.wanted
    abstracted = [[_abstracted(one, frozenset(summand.holes), keys) for one in some] for some in texts]
    parameters = (*keys.values(), *summand.holes)
    guards, label, wanted = ([maps.python.function(one, parameters) for one in some] for some in abstracted)

    def answer(*values: Value) -> int:
        def results(functions: Sequence[Callable[..., Value]]) -> tuple[Value, ...]:
            return tuple([function(*values, *holes) for function in functions])

        undecided = [(TRUE, summand.step.offset)]
        for guard, (_, offset) in zip(guards, summand.guards, strict=True):
            if (test := guard(*values, *holes)) is FALSE:
                return maps.questions.answer_with(())
            undecided.append((test, offset))
        if (condition := every([test for test, _ in undecided])).flags == IRREGULAR:
            return NOTHING
        raw = (tuple(undecided), summand.shape.symbol.build(*results(label)), SOLUTION.build, results(wanted), 0)
        offers = labels.offers.of_sum(raw, condition, summand.point.symbol.build(), lists_all=summand.is_alone)
        if offers and isinstance(offer := offers[0][1], OpenOffer):
            return labels.open_entry(offer, summand.step)
        return maps.questions.answer_with(tuple([target.args for _, target in offers]))

    return maps.questions.subject(answer, answer), list(keys)


def _abstracted(expression: Expression, unknown: frozenset[Variable], keys: dict[Expression, Variable]) -> Expression:
    """With a variable of `keys` for each largest part that has other variables, and none of those."""
    if not expression.free or (isinstance(expression, Variable) and expression in unknown):
        return expression
    if unknown.isdisjoint(expression.free):
        # Only the solver's own variables need their sorts.
        return keys.setdefault(expression, Variable(f"key {len(keys)}", BOOL, 0))
    if isinstance(expression, Where):
        bindings = {name: _abstracted(value, unknown, keys) for name, value in expression.bindings.items()}
        return Where(bindings, _abstracted(expression.body, unknown.union(bindings), keys))
    assert isinstance(expression, Apply)
    return Apply(expression.symbol, *[_abstracted(arg, unknown, keys) for arg in expression.args])
