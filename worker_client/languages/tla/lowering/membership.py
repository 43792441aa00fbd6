"""Decides membership by the way a set is written, so that sets such as `Nat`, `Seq(S)` and `[S -> T]` are never listed.

Each kind of set has a method `_member_of_KIND`. As in TLC, a model value is in no such set, and any other element of
the wrong kind is an error.
"""

from collections.abc import Callable, Iterator
from functools import partial

from worker_client.languages.tla.front_end.syntax import Expr
from worker_client.languages.tla.lowering.binding import Remark
from worker_client.languages.tla.lowering.environment import Env, Form, Rows
from worker_client.languages.tla.lowering.values import ValueLowering, domain_expr
from worker_client.values.expressions import Term, ValueKind, boolean, integer, junction, negation, read

_INFINITE = ("naturals", "integers", "strings", "sequences", "anything")
_LAZY = (*_INFINITE, "powerset", "functions", "records", "product", "range")
_KINDS = {
    ValueKind.INTEGER: "integer",
    ValueKind.STRING: "string",
    ValueKind.SET: "set",
    ValueKind.FUNCTION: "function",
}


class MembershipLowering(ValueLowering):
    def is_lazy(self, expr: Expr, env: Env) -> bool:
        head = self.head(expr, env)
        return head.kind in _LAZY or any(self.is_lazy(*part) for part in self._sets_in(head))

    def is_infinite(self, expr: Expr, env: Env) -> bool:
        """Whether it is written as a set that cannot be listed."""
        head = self.head(expr, env)
        if head.kind in ("powerset", "functions", "records", "product"):
            return any(self.is_infinite(part, head.env) for part in head.args)
        parts = (self.is_infinite(*part) for part in self._sets_in(head))
        if head.kind in ("cap", "setminus"):
            return all(parts) if head.kind == "cap" else next(parts)
        return head.kind in _INFINITE or any(parts)

    def _sets_in(self, head: Form) -> Iterator[tuple[Expr, Env]]:
        """Those in which membership decides that in this one."""
        if head.kind in ("cup", "cap", "setminus"):
            yield from ((part, head.env) for part in head.args)
        elif head.kind in ("if", "case"):
            yield from ((part, head.env) for part in (*head.args[1::2], *head.args[len(head.args) // 2 * 2 :]))
        elif head.kind == "filter":
            yield head.data[0].domain, head.env
        elif head.kind == "domain" and (function := self.head(head.args[0], head.env)).kind == "function":
            yield domain_expr(function), function.env
        elif head.kind == "flatten" and (sets := self.head(head.args[0], head.env)).kind in ("set", "image"):
            env = sets.env
            for bounds in sets.data or ():
                env = self.with_element(bounds, boolean(False), env, sets.place)
            yield from ((part, env) for part in sets.args)

    def member(self, element: Term, expr: Expr, env: Env, rows: Rows) -> Term:
        if not self.is_lazy(expr, env):
            return Term("MEMBER", (element, self.value(expr, env, rows)), env.site or expr)
        form = self.form(expr, env)
        if form.kind in ("scope", "closure"):
            return self.within(form, rows, partial(self.member, element, rows=rows))
        lower: Callable[[Term, Form, Rows], Term] = getattr(self, f"_member_of_{form.kind}")
        return lower(element, form, rows)

    def _of_kind(self, kind: ValueKind, element: Term, form: Form, *tests: Term) -> Term:
        remark = Remark(form.place, f"{{}} is no {_KINDS[kind]}, so it cannot be told whether it is in this set")
        return junction("AND", [Term("HAS_KIND", (element,), remark, (kind,)), *tests], form.place)

    def _part(self, function: Term, key: Term, expr: Expr, form: Form, rows: Rows) -> Term:
        """Whether a function's value for the key is in the set."""
        value = Term("APPLY", (function, key), form.place)
        if not self.is_lazy(expr, form.env):
            return self.member(value, expr, form.env, rows)
        return self.named(value, lambda value: self.member(value, expr, form.env, rows))

    def _all_values(self, function: Term, expr: Expr, form: Form, rows: Rows) -> Term:
        key = self.program.variable()
        test = self._part(function, read(key, form.place), expr, form, rows)
        return Term("FORALL", (Term("DOMAIN", (function,), form.place), test), form.place, binds=(key,))

    def _has_domain(self, function: Term, domain: Term, form: Form) -> Term:
        return Term("EQUAL", (Term("DOMAIN", (function,), form.place), domain), form.place)

    def _member_of_anything(self, element: Term, form: Form, rows: Rows) -> Term:
        return boolean(True, form.place)

    def _member_of_integers(self, element: Term, form: Form, rows: Rows) -> Term:
        return self._of_kind(ValueKind.INTEGER, element, form)

    def _member_of_naturals(self, element: Term, form: Form, rows: Rows) -> Term:
        return self._of_kind(ValueKind.INTEGER, element, form, Term("AT_MOST", (integer(0), element), form.place))

    def _member_of_strings(self, element: Term, form: Form, rows: Rows) -> Term:
        return self._of_kind(ValueKind.STRING, element, form)

    def _member_of_range(self, element: Term, form: Form, rows: Rows) -> Term:
        low, high = self.operands(form, rows)
        is_some, *bounds = (
            Term("AT_MOST", pair, form.place) for pair in ((low, high), (low, element), (element, high))
        )
        return junction("AND", [is_some, self._of_kind(ValueKind.INTEGER, element, form, *bounds)], form.place)

    def _member_of_powerset(self, element: Term, form: Form, rows: Rows) -> Term:
        if self.is_lazy(form.args[0], form.env):
            return self._of_kind(
                ValueKind.SET, element, form, self.tested("FORALL", element, form.args[0], form.env, rows)
            )
        return self._of_kind(
            ValueKind.SET, element, form, Term("SUBSET", (element, *self.operands(form, rows)), form.place)
        )

    def _member_of_sequences(self, element: Term, form: Form, rows: Rows) -> Term:
        is_sequence = Term("IS_SEQUENCE", (element,), form.place)
        return self._of_kind(
            ValueKind.FUNCTION, element, form, is_sequence, self._all_values(element, form.args[0], form, rows)
        )

    def _member_of_functions(self, element: Term, form: Form, rows: Rows) -> Term:
        fits = self._has_domain(element, self.value(form.args[0], form.env, rows), form)
        return self._of_kind(
            ValueKind.FUNCTION, element, form, fits, self._all_values(element, form.args[1], form, rows)
        )

    def _member_of_records(self, element: Term, form: Form, rows: Rows) -> Term:
        is_record = form.kind == "records"
        fields = self.fields(form) if is_record else [(integer(key), part) for key, part in enumerate(form.args, 1)]
        # A record and a tuple are just different, and their domains are not compared.
        is_tuple = Term("IS_SEQUENCE", (element,), form.place)
        fits = self._has_domain(element, Term("SET", [key for key, _ in fields], form.place), form)
        parts = [self._part(element, key, part, form, rows) for key, part in fields]
        return self._of_kind(
            ValueKind.FUNCTION, element, form, negation(is_tuple) if is_record else is_tuple, fits, *parts
        )

    _member_of_product = _member_of_records

    def _member_of_cup(self, element: Term, form: Form, rows: Rows) -> Term:
        left, right = (self.member(element, part, form.env, rows) for part in form.args)
        right = negation(right) if form.kind == "setminus" else right
        return junction("OR" if form.kind == "cup" else "AND", [left, right], form.place)

    _member_of_cap = _member_of_setminus = _member_of_cup

    def _member_of_if(self, element: Term, form: Form, rows: Rows) -> Term:
        return self.chosen(form, rows, lambda arm: self.member(element, arm, form.env, rows))

    _member_of_case = _member_of_if

    def _member_of_filter(self, element: Term, form: Form, rows: Rows) -> Term:
        (bounds,) = form.data
        test = self.value(form.args[0], self.with_element(bounds, element, form.env, form.place), rows)
        return junction("AND", [self.member(element, bounds.domain, form.env, rows), test], form.place)

    def _member_of_domain(self, element: Term, form: Form, rows: Rows) -> Term:
        function = self.head(form.args[0], form.env)
        return self.member(element, domain_expr(function), function.env, rows)

    def _member_of_flatten(self, element: Term, form: Form, rows: Rows) -> Term:
        sets = self.head(form.args[0], form.env)
        if sets.kind == "set":
            return junction("OR", [self.member(element, part, sets.env, rows) for part in sets.args], form.place)

        def wrap(variable: int, domain: Term, body: Term) -> Term:
            return Term("EXISTS", (domain, body), form.place, binds=(variable,))

        return self.nested(sets, rows, lambda env: self.member(element, sets.args[0], env, rows), wrap)
