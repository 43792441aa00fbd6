"""Lowers a formula to the ways of making it true, as TLC searches for them.

Conjuncts run from left to right. The first `x' = e` or `x' \\in S` gives `x'` its value, and later ones test it. Every
disjunct and every witness is tried, until all variables have values: from there on the rest is an ordinary expression.
In an initial predicate the same holds of the unprimed variables.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

from worker_client.languages.tla.front_end.syntax import Expr, Level
from worker_client.languages.tla.lowering.environment import Closure, Env, Form, OwnVariable, Rows, StateVariable
from worker_client.languages.tla.lowering.membership import MembershipLowering
from worker_client.values import actions
from worker_client.values.expressions import Row, Term, negation, read


@dataclass
class Way:
    """How far an action has got. Lowering a part of it moves this on."""

    rows: Rows
    # The variables that have a value on every way here, and on some way.
    surely: int = 0
    perhaps: int = 0
    # Under ENABLED the first way that works is enough.
    tries_all: bool = True

    @property
    def filled(self) -> Row:
        row = self.rows.next or self.rows.now
        assert row is not None
        return row

    def branches(self, lower: Callable[[Expr], Term]) -> tuple[Callable[[Expr], Term], Callable[[], None]]:
        """The first function lowers each alternative from here, and the second then goes on after all of them."""
        start, ends = (self.surely, self.perhaps), []

        def branch(expr: Expr) -> Term:
            self.surely, self.perhaps = start
            node = lower(expr)
            ends.append((self.surely, self.perhaps))
            return node

        def join() -> None:
            for surely, perhaps in ends:
                self.surely, self.perhaps = self.surely & surely, self.perhaps | perhaps

        return branch, join


class ActionLowering(MembershipLowering):
    """Each kind of form that is more than a test has a method `_action_of_KIND`."""

    def action(self, expr: Expr, env: Env, way: Way) -> Term:
        return self.action_of(self.form(expr, env), way)

    def action_of(self, form: Form, way: Way) -> Term:
        lower: Callable[[Form, Way], Term | None] | None = getattr(self, f"_action_of_{form.kind}", None)
        return (lower and lower(form, way)) or actions.test(self.value_of(form, way.rows))

    def conjunction(self, parts: Sequence[tuple[Expr, Env]], way: Way, place: Expr) -> Term:
        nodes = []
        for expr, env in parts:
            is_complete = way.tries_all and not way.filled.mask & ~way.surely
            nodes.append(actions.test(self.value(expr, env, way.rows)) if is_complete else self.action(expr, env, way))
        return actions.sequence(nodes, place)

    def enabled(self, expr: Expr, env: Env, rows: Rows, place: Expr) -> Term:
        """In an instance it is about the module's own variables, whatever expressions take their places."""
        bindings = env.module.bindings.items()
        own = [binding for symbol, binding in bindings if symbol.level == Level.STATE and isinstance(binding, Closure)]
        row = self.program.scratch_row(len(own))
        if own:
            self.own_variables[row] = dict(zip(own, row.variables[-len(own) :], strict=True))
        return actions.possible(row, self.action(expr, env, Way(Rows(rows.now, row), tries_all=False)), place)

    def _value_of_enabled(self, form: Form, rows: Rows) -> Term:
        return self.enabled(form.args[0], form.env, rows, form.place)

    def _value_of_cdot(self, form: Form, rows: Rows) -> Term:
        with self.primed(rows, form.place):
            between = self.program.scratch_row()
        first = self.action(form.args[0], form.env, Way(Rows(rows.now, between), tries_all=False))
        second = actions.test(self.value(form.args[1], form.env, Rows(between, rows.next)))
        return actions.possible(between, actions.sequence([first, second], form.place), form.place)

    def _action_of_cdot(self, form: Form, way: Way) -> Term:
        with self.primed(rows := way.rows, form.place):
            between = self.program.scratch_row()
        first = self.action(form.args[0], form.env, Way(Rows(rows.now, between), tries_all=way.tries_all))
        way.rows = Rows(between, rows.next)
        second, way.rows = self.action(form.args[1], form.env, way), rows
        return actions.let(between.variables, actions.sequence([first, second], form.place))

    def _action_of_scope(self, form: Form, way: Way) -> Term:
        return self.within(form, way.rows, partial(self.action, way=way), is_action=True)

    def _action_of_closure(self, form: Form, way: Way) -> Term | None:
        is_more_than_a_test = hasattr(self, f"_action_of_{self.head(form.expr, form.env).kind}")
        return self._action_of_scope(form, way) if is_more_than_a_test else None

    def _action_of_call(self, form: Form, way: Way) -> Term | None:
        assert form.definition is not None
        may_assign = form.definition.level >= (Level.ACTION if way.rows.next else Level.STATE)
        if not may_assign and not any(parameter.signature for parameter in form.definition.parameters):
            return None
        way.perhaps |= way.filled.mask
        inner = Way(way.rows, 0, way.perhaps, way.tries_all)
        return self.call(form, way.rows, partial(self.action, way=inner), mode=way.tries_all)

    def _action_of_and(self, form: Form, way: Way) -> Term:
        return self.conjunction([(part, form.env) for part in form.args], way, form.place)

    def _action_of_or(self, form: Form, way: Way) -> Term:
        branch, join = way.branches(lambda part: self.action(part, form.env, way))
        parts = [branch(part) for part in form.args]
        join()
        return actions.any_of(parts, form.place, way.tries_all)

    def _action_of_if(self, form: Form, way: Way) -> Term:
        branch, join = way.branches(lambda arm: self.action(arm, form.env, way))
        node = self.arms(form, way.rows, branch, actions.when, actions.test)
        join()
        return node

    _action_of_case = _action_of_if

    def _action_of_implies(self, form: Form, way: Way) -> Term:
        premise, surely = self.value(form.args[0], form.env, way.rows), way.surely
        conclusion, way.surely = self.action(form.args[1], form.env, way), surely
        return actions.when(premise, conclusion, actions.sequence([], form.place))

    def _action_of_exists(self, form: Form, way: Way) -> Term:
        wrap = partial(actions.for_some, place=form.place, tries_all=way.tries_all)
        return self.nested(form, way.rows, lambda env: self.action(form.args[0], env, way), wrap)

    def _action_of_forall(self, form: Form, way: Way) -> Term:
        # An earlier element may have assigned anything, and there may be no element.
        inner = Way(way.rows, way.surely, way.filled.mask, way.tries_all)
        wrap = partial(actions.for_all, self.program, place=form.place)
        node = self.nested(form, way.rows, lambda env: self.action(form.args[0], env, inner), wrap)
        way.perhaps |= 0 if node.op == "TEST" else way.filled.mask
        return node

    def _action_of_step(self, form: Form, way: Way) -> Term:
        action, subscript = form.args
        return self.action(form.expr.like("or", action, form.expr.like("unchanged", subscript)), form.env, way)

    def _action_of_real_step(self, form: Form, way: Way) -> Term:
        action = self.action(form.args[0], form.env, way)
        changes = negation(self.unchanged(form.args[1], form.env, way.rows, form.place))
        return actions.sequence([action, actions.test(changes)], form.place)

    def _action_of_unchanged(self, form: Form, way: Way) -> Term:
        now, nodes = way.rows.now, []
        with self.primed(way.rows, form.place):
            parts = [(part, self.head(*part)) for part in self.kept_parts(form.args[0], form.env)]
        for part, head in parts:
            if (target := _variable_of(head, way)) is None:
                nodes.append(actions.test(self.unchanged(*part, way.rows, form.place)))
                continue
            way.surely, way.perhaps = way.surely | 1 << target, way.perhaps | 1 << target
            value = self.value(*part, Rows(now))
            is_plain = now is not None and now.is_whole and value.op == "READ" and value.numbers[0] in now.variables
            nodes.append(
                actions.keep([(target, value.numbers[0])], form.place)
                if is_plain
                else actions.assign(target, value, form.place)
            )
        return actions.sequence(nodes, form.place)

    def _target(self, form: Form, way: Way) -> int | None:
        """The variable that the left side names, if it may still need a value."""
        head = self.head(form.args[0], form.env)
        if way.rows.next is not None:
            if head.kind != "prime":
                return None
            with self.primed(way.rows, head.place):
                head = self.head(head.args[0], head.env)
        target = _variable_of(head, way)
        return None if target is None or way.surely >> target & 1 else target

    def _action_of_eq(self, form: Form, way: Way) -> Term | None:
        if (target := self._target(form, way)) is None:
            return None
        way.surely, way.perhaps = way.surely | 1 << target, way.perhaps | 1 << target
        return actions.assign(target, self.value(form.args[1], form.env, way.rows), form.place)

    def _action_of_in(self, form: Form, way: Way) -> Term | None:
        if (target := self._target(form, way)) is None:
            return None
        domain = form.args[1] if form.kind == "in" else form.args[1].like("powerset", form.args[1])
        element = self.program.variable()
        assigned = actions.assign(target, read(element, form.place), form.place)
        node = actions.for_some(element, self.value(domain, form.env, way.rows), assigned, form.place, way.tries_all)
        if way.perhaps >> target & 1:
            has_value = Term("IS_SET", (), form.place, (target,), reads=1 << target)
            node = actions.when(has_value, actions.test(self.value_of(form, way.rows)), node)
        way.surely, way.perhaps = way.surely | 1 << target, way.perhaps | 1 << target
        return node

    _action_of_subseteq = _action_of_in


def _variable_of(head: Form, way: Way) -> int | None:
    if isinstance(head.data, StateVariable):
        return way.filled.variables[head.data.place]
    return head.data.variable if isinstance(head.data, OwnVariable) else None
