"""What a local state offers to do, and what comes of offers that meet under a rule.

An offer is *closed* if its label and next state are known. It stays *open* if its sum has too many values to list,
or if listing them fails: then a partner's data may yet settle it, and a fault counts only if the step can happen.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import pairwise, product
from typing import NamedTuple

from worker_client.languages.algebra.ceilings import MAX_SOLUTIONS
from worker_client.languages.algebra.data.logic import all_equal, both, every, negation
from worker_client.languages.algebra.data.solver import StuckCondition, solve
from worker_client.languages.algebra.data.terms import (
    CONS,
    FALSE,
    HOLE,
    IRREGULAR,
    OPEN,
    TRUE,
    Term,
    Value,
    holes,
    substitute,
)
from worker_client.languages.algebra.network.rules import Outcome, Rule, Slot
from worker_client.languages.algebra.network.system import System
from worker_client.languages.algebra.processes.sequential import FAULTS, Guards, RawOffer, Shape, UndecidedGuard, fail
from worker_client.languages.algebra.processes.sums import FEW_VALUES
from worker_client.model import HIDDEN, Move

MANY_VALUES = 4096
PARTLY_EQUAL_DATA = (
    "in a step, three or more actions of one comm do not communicate because only some have equal data; Hive keeps"
    " that step, but the mCRL2 toolset 202507.0 may drop it, and so find other deadlocks; an allow can rule it out"
)

Binding = dict[Term, Value]
# Closed labels, one for each part of a rule, and the values of holes that lead to them.
_Solution = tuple[tuple[Term, ...], list[Binding]]


class OpenOffer(NamedTuple):
    label: Term
    condition: Term
    # The holes of the label and of `args`.
    wanted: tuple[Term, ...]
    enter: Callable[..., Term]
    args: tuple[Value, ...]
    guards: Guards
    state: Term


Offer = tuple[Term, Term | OpenOffer]
Origins = dict[Offer, list[int]]


class _Plan(NamedTuple):
    wanted: tuple[Term, ...]
    # The closed labels with the values of the holes, or `None` if the offer stays open.
    solutions: list[tuple[Term, Binding]] | None


class Offers:
    def __init__(self, system: System, most: int = MAX_SOLUTIONS) -> None:
        """`most` limits the steps that one choice of offers may have."""
        self._system = system
        self._most = most
        rules = [*system.rules, *system.silent]
        self.shapes: dict[object, Shape] = {shape.symbol: shape for rule in rules for _, shape in rule.parts}
        self._plans: dict[tuple[Term, Term, tuple[Term, ...], bool], _Plan] = {}
        self._solved: dict[tuple[Term, tuple[Term, ...], int], list[tuple[Value, ...]] | None] = {}
        self._joined: dict[tuple[object, ...], list[_Solution]] = {}

    def of(self, state: Term, symbolic: bool = False, origins: Origins | None = None) -> list[Offer]:
        """Distinct labels with their next states, in an order that is the same in every process.

        With `symbolic`, all offers are open. That is slower, but a variable can then take a value that does not
        rewrite, such as `head([])`, where comparing it with each value of its sort would decide nothing.

        `origins` is given the offsets of the actions in the text that each offer comes from.
        """
        sequential, termination = self._system.sequential, self._system.termination
        if state is sequential.done or state is sequential.finished:
            return (
                [(termination.symbol.build(), sequential.finished)] if termination and state is sequential.done else []
            )
        outcomes, first_draw = self._system.drawing.outcomes, self._system.first_draw
        waiting = self._system.drawing.waiting
        if first_draw and state.symbol in waiting:
            return [(first_draw.symbol.build(), target) for target in outcomes(state)]
        found: list[Offer] = []
        # For each action, where its offers start among those found.
        starts: list[tuple[int, int]] = []
        used = self.shapes
        for guards, label, enter, args, offset in sequential.expand(state, symbolic):
            if origins is not None:
                starts.append((len(found), offset))
            if label.symbol not in used:
                continue
            if not guards:
                try:
                    target = enter(*args)
                    if target.symbol in waiting:
                        found += [(label, outcome) for outcome in outcomes(target)]
                    else:
                        found.append((label, target))
                except FAULTS:
                    found.append((label, OpenOffer(label, TRUE, (), enter, args, guards, state)))
                continue
            if enter is fail:
                fault = self._system.located(args[0], state)
                found.append((label, OpenOffer(label, TRUE, (), fail, (fault,), guards, state)))
                continue
            condition = guards[0][0] if len(guards) == 1 else every([guard for guard, _ in guards])
            if not symbolic and condition.flags == IRREGULAR:
                return self.of(state, True, origins)
            found += self.of_sum((guards, label, enter, args, offset), condition, state, symbolic)
        if origins is not None:
            for (start, offset), (end, _) in pairwise([*starts, (len(found), 0)]):
                for offer in found[start:end]:
                    origins.setdefault(offer, []).append(offset)
        return list(dict.fromkeys(found))

    def of_sum(
        self, offer: RawOffer, condition: Term, state: Term, symbolic: bool = False, lists_all: bool = False
    ) -> list[Offer]:
        """For an offer with holes. If it `lists_all`, it stays open only where listing them fails."""
        guards, label, enter, args, _ = offer
        key = (label, condition, tuple(holes(args)), lists_all)
        plan, drawing = self._plans.get(key) or self._plan(*key), self._system.drawing
        try:
            if plan.solutions is not None and not symbolic:
                steps: list[tuple[Term, Term]] = []
                if key[2]:
                    steps = [(to, enter(*substitute(args, dict(binding)))) for to, binding in plan.solutions]
                elif plan.solutions:
                    target = enter(*args)
                    steps = [(closed, target) for closed, _ in plan.solutions]
                if drawing.waiting:
                    return [(to, drawn) for to, target in steps for drawn in drawing.outcomes(target)]
                return [*steps]
        except FAULTS:
            pass
        return [(label, OpenOffer(label, condition, plan.wanted, enter, args, guards, state))]

    def _plan(self, label: Term, condition: Term, in_args: tuple[Term, ...], lists_all: bool) -> _Plan:
        wanted = tuple(dict.fromkeys([*holes(label), *in_args]))
        # Values that no partner can supply have to be listed anyway, and better once than for each partner.
        most = self._most if lists_all else FEW_VALUES if _inputs(label).issuperset(wanted) else MANY_VALUES
        if (condition, wanted, most) not in self._solved:
            try:
                self._solved[condition, wanted, most] = solve(condition, wanted, most)
            except (*FAULTS, StuckCondition):
                self._solved[condition, wanted, most] = None
        rows, solutions = self._solved[condition, wanted, most], None
        if rows is not None:
            with suppress(*FAULTS):
                bindings = [dict(zip(wanted, row, strict=True)) for row in rows]
                solutions = [(substitute(label, dict(binding)), binding if in_args else {}) for binding in bindings]
        plan = self._plans[label, condition, in_args, lists_all] = _Plan(wanted, solutions)
        return plan

    def agreement(self, rule: Rule, labels: Sequence[Term]) -> Term:
        """The condition under which labels, one for each part, fit a rule."""
        if sum(bool(holes(label)) for label in labels) > 1:
            labels = [substitute(label, _renaming(label, position)) for position, label in enumerate(labels)]
        return _agreement(rule, labels)

    def join(self, rule: Rule, offers: Sequence[Term | OpenOffer]) -> list[tuple[tuple[Term, ...], list[Term]]]:
        """The steps that offers make under a rule: all labels, and the next states of the open offers.

        A closed offer is given by its label.
        """
        pending = [offer for offer in offers if isinstance(offer, OpenOffer)]
        for offer in pending:
            if offer.enter is fail:
                fail(*offer.args)
        key = (id(rule), *[offer[:3] if isinstance(offer, OpenOffer) else offer for offer in offers])
        solutions = self._joined.get(key)
        if solutions is None:
            solutions = self._joined[key] = self._solve(rule, offers, pending)
        steps: list[tuple[tuple[Term, ...], list[Term]]] = []
        drawing = self._system.drawing
        for labels, bindings in solutions:
            pairs = zip(pending, bindings, strict=True)
            targets = [offer.enter(*substitute(offer.args, dict(binding))) for offer, binding in pairs]
            if drawing.waiting:
                steps += [(labels, list(drawn)) for drawn in product(*map(drawing.outcomes, targets))]
            else:
                steps.append((labels, targets))
        return steps

    def _solve(self, rule: Rule, offers: Sequence[Term | OpenOffer], pending: list[OpenOffer]) -> list[_Solution]:
        labels: list[Term] = []
        wanted: list[Term] = []
        condition = TRUE
        for position, offer in enumerate(offers):
            if isinstance(offer, OpenOffer):
                renaming = _renaming(offer[:3], position) if len(pending) > 1 else {}
                label, own, variables = substitute(offer[:3], renaming) if renaming else offer[:3]
                condition = both(condition, own)
                wanted += variables
            labels.append(label if isinstance(offer, OpenOffer) else offer)
        try:
            rows = solve(both(_agreement(rule, labels), condition), tuple(wanted), self._most)
        except StuckCondition as undecided:
            places = [offset for offer in pending for guard, offset in offer.guards if guard is not TRUE]
            first = self._system.sequential.points[pending[0].state.symbol].process.offset
            raise UndecidedGuard(undecided.condition, places[-1] if places else first) from None
        solutions = []
        for row in rows:
            remaining = iter(row)
            bindings = [{hole: next(remaining) for hole in offer.wanted} for offer in pending]
            solutions.append((substitute(tuple(labels), dict(zip(wanted, row, strict=True))), bindings))
        return solutions

    def move(self, rule: Rule, labels: Sequence[Term]) -> Move:
        """The move for closed labels that fit a rule."""
        data = _data(rule, labels)
        for outcome in rule.visible:
            if not self._system.is_declared(outcome):
                raise self._system.undeclared(outcome)
        if any(len({data[slot] for slot in group}) < len(group) for group in rule.apart + rule.unmatched):
            self._system.add_note(PARTLY_EQUAL_DATA)
        shows_hidden = rule.hidden and all(map(self._system.is_declared, rule.hidden))

        def spelled(outcomes: tuple[Outcome, ...]) -> str:
            speller = self._system.speller
            return "|".join(sorted([speller.application(name, data[slot], sorts) for name, slot, sorts in outcomes]))

        local = [action for label in labels for action in self.local_actions(label)]
        text = spelled(rule.visible) or HIDDEN
        self._system.label_data[text] = [(outcome, data[outcome.slot]) for outcome in rule.visible]
        return Move(
            text,
            tuple([self._system.names[component] for component, _ in rule.parts]),
            tuple(local),
            spelled(rule.visible + rule.hidden) if shows_hidden else None,
        )

    def local_actions(self, label: Term) -> list[str]:
        shape, speller = self.shapes[label.symbol], self._system.speller
        pairs = zip(shape.actions, shape.spans, strict=True)
        return [speller.application(name, label.args[span], sorts) for (name, sorts), span in pairs] or [HIDDEN]


def _data(rule: Rule, labels: Sequence[Term]) -> dict[Slot, tuple[Value, ...]]:
    return {
        (component, position): label.args[span]
        for (component, shape), label in zip(rule.parts, labels, strict=True)
        for position, span in enumerate(shape.spans)
    }


def _agreement(rule: Rule, labels: Sequence[Term]) -> Term:
    if not rule.same and not rule.apart:
        return TRUE
    data = _data(rule, labels)

    def alike(group: tuple[Slot, ...]) -> Term:
        # Comparing all with the most definite one finds a mismatch that a hole in between would hide.
        first, *others = sorted([data[slot] for slot in group], key=lambda args: len(holes(args)))
        return every([all_equal(first, other) for other in others])

    result = every(map(alike, rule.same))
    return result if result is FALSE else both(result, every(negation(alike(group)) for group in rule.apart))


def _inputs(value: Value) -> set[Term]:
    """The holes that follow from the value, because only constructors stand above them."""
    if type(value) is Term and value.symbol is HOLE:
        return {value}
    if type(value) is tuple:
        return set().union(*map(_inputs, value))
    is_pattern = type(value) is Term and value.flags & OPEN and (value.symbol.constructor or value.symbol is CONS)
    return _inputs(value.args) if is_pattern else set()


def _renaming(value: Value, position: int) -> Binding:
    """Two instances of one process have the same holes, which must be told apart when they meet."""
    return {hole: HOLE.build(hole.args[0]._replace(path=(position,))) for hole in holes(value)}
