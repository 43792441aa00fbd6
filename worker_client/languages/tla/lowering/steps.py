"""Lowers the next-state relation, and names each step by the action that it is of.

As in TLC, that is the last definition on the way through the relation's disjunctions and existential quantifiers, whose
arguments do not depend on the state. Where that leaves only the relation's own name, the way goes on through `IF`,
`CASE` and a conjunction.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from worker_client.languages.tla.front_end.syntax import Definition, Expr, Level
from worker_client.languages.tla.lowering.actions import ActionLowering, Way
from worker_client.languages.tla.lowering.environment import Closure, Env, Form, Rows
from worker_client.text.source import ModelError
from worker_client.values import actions
from worker_client.values.expressions import Term, ValueKind, integer

Part = tuple[Expr, Env]
# Stands in a label for an argument that has no value.
_NO_VALUE = "_"


class Action(NamedTuple):
    name: str
    place: Expr
    # The places of the variables that it may change.
    changes: Sequence[int]


class _Label(NamedTuple):
    name: str
    place: Expr
    arguments: Sequence[Term] = ()
    # Whether no choice has been passed on the way here.
    is_the_whole: bool = True


class StepLowering:
    def __init__(self, lowering: ActionLowering) -> None:
        self._lowering, self._program = lowering, lowering.program
        # A label's first value is a place in this list.
        self.actions: list[Action] = []

    def start(self, assumptions: Sequence[Term], parts: Sequence[Part], name: str, place: Expr) -> Term:
        way = Way(Rows(self._program.next))
        node = self._lowering.conjunction(parts, way, place)
        return actions.sequence([*map(actions.test, assumptions), self._ended(node, _Label(name, place), way)], place)

    def steps(self, expr: Expr, env: Env) -> Term:
        way = Way(Rows(self._program.source, self._program.next))
        return self._steps(expr, env, way, _Label("Next", expr), ())

    def _steps(self, expr: Expr, env: Env, way: Way, label: _Label, rest: Sequence[Part]) -> Term:
        """`rest` are the conjuncts that follow."""
        lowering, form = self._lowering, self._lowering.form(expr, env)
        chosen = label._replace(is_the_whole=False)
        if form.kind in ("scope", "closure") and (inner := self._label_within(form, label)):
            return lowering.within(
                form, way.rows, partial(self._steps, way=way, label=inner, rest=rest), is_action=True
            )
        if form.kind == "or":
            branch, _ = way.branches(lambda part: self._steps(part, env, way, chosen, rest))
            return actions.any_of([branch(part) for part in form.args], form.place, tries_all=True)
        if form.kind == "exists":
            wrap = partial(actions.for_some, place=form.place, tries_all=True)
            return lowering.nested(form, way.rows, lambda env: self._steps(form.args[0], env, way, chosen, rest), wrap)
        if label.is_the_whole and form.kind in ("if", "case"):
            branch, _ = way.branches(lambda arm: self._steps(arm, env, way, label, rest))
            return lowering.arms(form, way.rows, branch, actions.when, actions.test)
        if label.is_the_whole and form.kind == "and":
            parts = [(part, env) for part in form.args]
            first = next((place for place, part in enumerate(form.args) if self._is_choice(part, env)), None)
            if first is not None:
                before = lowering.conjunction(parts[:first], way, form.place)
                choice = self._steps(*parts[first], way, label, [*parts[first + 1 :], *rest])
                return actions.sequence([before, choice], form.place)
        return self._ended(lowering.conjunction([(expr, env), *rest], way, form.place), label, way)

    def _is_choice(self, expr: Expr, env: Env) -> bool:
        head = self._lowering.head(expr, env)
        return head.kind in ("or", "exists") and head.expr.level == Level.ACTION

    def _label_within(self, form: Form, label: _Label) -> _Label | None:
        definition: Definition | None = form.definition
        if definition is None or definition.is_built_in:
            return label
        closures: Sequence[Closure] = form.data if form.kind == "scope" else ()
        arguments = [self._argument(closure) for closure in closures]
        if None in arguments:
            return None
        return _Label(definition.name, definition.place, list(filter(None, arguments)), label.is_the_whole)

    def _argument(self, closure: Closure) -> Term | None:
        """`None` if it depends on the state."""
        missing = self._program.atom(ValueKind.NAME, _NO_VALUE)
        if closure.expr.kind == "operator":
            return missing
        try:
            node = self._lowering.value(closure.expr, closure.env, Rows())
        except ModelError:
            return None
        if self._program.resolved(node.free) & (self._program.source.mask | self._program.volatile):
            return None
        return node if node.op in ("READ", "CONSTANT") else Term("OTHERWISE", (node, missing), closure.expr)

    def _ended(self, node: Term, label: _Label, way: Way) -> Term:
        first, assigned, pending = self._program.next.variables.start, set(), [node]
        for part in pending:
            if part.op == "ASSIGN" and part.numbers[0] in way.filled.variables:
                assigned.add(part.numbers[0] - first)
            elif part.op == "ENTER":
                assigned.update(one - first for one in way.filled.variables if part.free >> one & 1)
            elif part.op != "TEST":
                pending += part.kids
        self.actions.append(Action(label.name, label.place, sorted(assigned)))
        values = Term("LABEL", (integer(len(self.actions) - 1), *label.arguments), label.place)
        return actions.sequence([node, actions.emit(values, label.place)], label.place)
