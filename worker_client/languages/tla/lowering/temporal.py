"""Takes temporal formulas apart: a specification into its initial predicate, its steps and its fairness, and a property
into what each state and step must satisfy, and the rest. That becomes a formula of `worker_client/temporal.py`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from worker_client.languages.tla.front_end.syntax import Expr, Level
from worker_client.languages.tla.lowering.actions import ActionLowering
from worker_client.languages.tla.lowering.environment import Env, Form, Rows, inside
from worker_client.temporal import Atom, Compound, Formula, Operator, conjunction, disjunction, negation
from worker_client.values.expressions import Term, integer
from worker_client.values.machine import Machine
from worker_client.values.model import Proposition

Part = tuple[Expr, Env]
_CONNECTIVES = {
    "and": Operator.AND,
    "or": Operator.OR,
    "not": Operator.NOT,
    "implies": Operator.IMPLIES,
    "iff": Operator.EQUIVALENT,
    "always": Operator.ALWAYS,
    "eventually": Operator.EVENTUALLY,
}
_TEMPORAL = ("always", "eventually", "leads_to", "plus_arrow", "WF_", "SF_")
_MOST_INSTANCES = 10_000


@dataclass
class Conjuncts:
    initial: list[Part] = field(default_factory=list)
    # Each `P` of a `[]P`, and each `[A]_v` of a `[][A]_v`.
    invariants: list[Part] = field(default_factory=list)
    steps: list[Form] = field(default_factory=list)
    others: list[Part] = field(default_factory=list)


class TemporalLowering:
    def __init__(self, lowering: ActionLowering, machine: Machine) -> None:
        self._lowering, self._machine = lowering, machine
        self._rows = Rows(lowering.program.source, lowering.program.target)
        self.propositions: list[Proposition] = []

    def conjuncts(self, expr: Expr, env: Env, found: Conjuncts | None = None) -> Conjuncts:
        found = found or Conjuncts()
        head = self._lowering.head(expr, env)
        if not self.is_temporal(expr, env):
            found.initial.append((expr, env))
        elif head.kind == "and":
            for part in head.args:
                self.conjuncts(part, head.env, found)
        elif head.kind == "forall":
            for inner in self._instances(head):
                self.conjuncts(head.args[0], inner, found)
        elif head.kind == "always" and (step := self._lowering.head(head.args[0], head.env)).kind == "step":
            found.steps.append(step)
        elif head.kind == "always" and not self.is_temporal(head.args[0], head.env):
            found.invariants.append((head.args[0], head.env))
        else:
            found.others.append((expr, env))
        return found

    def is_temporal(self, expr: Expr, env: Env) -> bool:
        """Whether a temporal operator is among its connectives."""
        head = self._lowering.head(expr, env)
        if head.kind in _TEMPORAL or head.expr.level == Level.TEMPORAL:
            return True
        if head.kind in ("forall", "exists"):
            env = head.env
            for bounds in head.data:
                env = self._lowering.with_element(bounds, integer(0), env, head.place)
            return self.is_temporal(head.args[0], env)
        return head.kind in (*_CONNECTIVES, "if", "case") and any(
            self.is_temporal(part, head.env) for part in head.args
        )

    def formula(self, expr: Expr, env: Env) -> Formula:
        if not self.is_temporal(expr, env):
            return self._atom(self._lowering.value(expr, env, self._rows), expr)
        form = self._lowering.form(expr, env)
        if form.kind in ("scope", "closure"):
            return self.formula(*inside(form))
        if form.kind in ("WF_", "SF_"):
            return self._fairness(form)
        if form.kind in ("forall", "exists"):
            instances = [self.formula(form.args[0], inner) for inner in self._instances(form)]
            return conjunction(*instances) if form.kind == "forall" else disjunction(*instances)
        if form.kind not in (*_CONNECTIVES, "leads_to", "if"):
            raise form.place.error("a temporal formula of this form cannot be checked, as in TLC")
        operands = tuple(self.formula(part, env) for part in form.args)
        if form.kind == "leads_to":
            return _always(disjunction(negation(operands[0]), _eventually(operands[1])))
        if form.kind == "if":
            return disjunction(conjunction(*operands[:2]), conjunction(negation(operands[0]), operands[2]))
        return Compound(_CONNECTIVES[form.kind], operands)

    def _fairness(self, form: Form) -> Formula:
        lowering, step = self._lowering, form.expr.like("real_step", *form.args)
        enabled = self._atom(lowering.enabled(step, form.env, self._rows, form.place), form.args[0], "ENABLED ")
        taken = self._atom(lowering.value(step, form.env, self._rows), form.args[0], needs=enabled.number)
        if form.kind == "WF_":
            return _always(_eventually(disjunction(negation(enabled), taken)))
        return disjunction(_eventually(_always(negation(enabled))), _always(_eventually(taken)))

    def _atom(self, node: Term, expr: Expr, prefix: str = "", needs: int | None = None) -> Atom:
        self.propositions.append(Proposition(node, needs))
        return Atom(len(self.propositions) - 1, prefix + expr.text)

    def _instances(self, form: Form) -> Iterator[Env]:
        """Where a quantifier's variables have each of their values, which must be constant."""
        envs = [form.env]
        for bounds in form.data:
            listed = Term("LISTED", (self._lowering.domain_of(bounds, form, Rows()),), form.place)
            count = len(self._machine.items(self._machine.value_of(listed))) - 1
            if count * len(envs) > _MOST_INSTANCES:
                raise form.place.error(f"this temporal formula has more than {_MOST_INSTANCES:,} instances")
            elements = [Term("APPLY", (listed, integer(place + 1)), form.place) for place in range(count)]
            envs = [
                self._lowering.with_element(bounds, element, env, form.place) for env in envs for element in elements
            ]
        return iter(envs)


def _always(formula: Formula) -> Formula:
    return Compound(Operator.ALWAYS, (formula,))


def _eventually(formula: Formula) -> Formula:
    return Compound(Operator.EVENTUALLY, (formula,))
