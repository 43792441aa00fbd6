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
from worker_client.values.expressions import Kind, Node, boolean, integer, junction, negation, read

_INFINITE = ("naturals", "integers", "strings", "sequences", "anything")
_LAZY = (*_INFINITE, "powerset", "functions", "records", "product", "range")
_KINDS = {Kind.INTEGER: "integer", Kind.STRING: "string", Kind.SET: "set", Kind.FUNCTION: "function"}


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

    def member(self, element: Node, expr: Expr, env: Env, rows: Rows) -> Node:
        if not self.is_lazy(expr, env):
            return Node("MEMBER", (element, self.value(expr, env, rows)), env.site or expr)
        form = self.form(expr, env)
        if form.kind in ("scope", "closure"):
            return self.within(form, rows, partial(self.member, element, rows=rows))
        lower: Callable[[Node, Form, Rows], Node] = getattr(self, f"_member_of_{form.kind}")
        return lower(element, form, rows)

    def _of_kind(self, kind: Kind, element: Node, form: Form, *tests: Node) -> Node:
        remark = Remark(form.place, f"{{}} is no {_KINDS[kind]}, so it cannot be told whether it is in this set")
        return junction("AND", [Node("HAS_KIND", (element,), remark, (kind,)), *tests], form.place)

    def _part(self, function: Node, key: Node, expr: Expr, form: Form, rows: Rows) -> Node:
        """Whether a function's value for the key is in the set."""
        value = Node("APPLY", (function, key), form.place)
        if not self.is_lazy(expr, form.env):
            return self.member(value, expr, form.env, rows)
        return self.named(value, lambda value: self.member(value, expr, form.env, rows))

    def _all_values(self, function: Node, expr: Expr, form: Form, rows: Rows) -> Node:
        key = self.program.variable()
        test = self._part(function, read(key, form.place), expr, form, rows)
        return Node("FORALL", (Node("DOMAIN", (function,), form.place), test), form.place, binds=(key,))

    def _has_domain(self, function: Node, domain: Node, form: Form) -> Node:
        return Node("EQUAL", (Node("DOMAIN", (function,), form.place), domain), form.place)

    def _member_of_anything(self, element: Node, form: Form, rows: Rows) -> Node:
        return boolean(True, form.place)

    def _member_of_integers(self, element: Node, form: Form, rows: Rows) -> Node:
        return self._of_kind(Kind.INTEGER, element, form)

    def _member_of_naturals(self, element: Node, form: Form, rows: Rows) -> Node:
        return self._of_kind(Kind.INTEGER, element, form, Node("AT_MOST", (integer(0), element), form.place))

    def _member_of_strings(self, element: Node, form: Form, rows: Rows) -> Node:
        return self._of_kind(Kind.STRING, element, form)

    def _member_of_range(self, element: Node, form: Form, rows: Rows) -> Node:
        low, high = self.operands(form, rows)
        is_some, *bounds = (
            Node("AT_MOST", pair, form.place) for pair in ((low, high), (low, element), (element, high))
        )
        return junction("AND", [is_some, self._of_kind(Kind.INTEGER, element, form, *bounds)], form.place)

    def _member_of_powerset(self, element: Node, form: Form, rows: Rows) -> Node:
        if self.is_lazy(form.args[0], form.env):
            return self._of_kind(Kind.SET, element, form, self.tested("FORALL", element, form.args[0], form.env, rows))
        return self._of_kind(Kind.SET, element, form, Node("SUBSET", (element, *self.operands(form, rows)), form.place))

    def _member_of_sequences(self, element: Node, form: Form, rows: Rows) -> Node:
        is_sequence = Node("IS_SEQUENCE", (element,), form.place)
        return self._of_kind(
            Kind.FUNCTION, element, form, is_sequence, self._all_values(element, form.args[0], form, rows)
        )

    def _member_of_functions(self, element: Node, form: Form, rows: Rows) -> Node:
        fits = self._has_domain(element, self.value(form.args[0], form.env, rows), form)
        return self._of_kind(Kind.FUNCTION, element, form, fits, self._all_values(element, form.args[1], form, rows))

    def _member_of_records(self, element: Node, form: Form, rows: Rows) -> Node:
        is_record = form.kind == "records"
        fields = self.fields(form) if is_record else [(integer(key), part) for key, part in enumerate(form.args, 1)]
        # A record and a tuple are just different, and their domains are not compared.
        is_tuple = Node("IS_SEQUENCE", (element,), form.place)
        fits = self._has_domain(element, Node("SET", [key for key, _ in fields], form.place), form)
        parts = [self._part(element, key, part, form, rows) for key, part in fields]
        return self._of_kind(Kind.FUNCTION, element, form, negation(is_tuple) if is_record else is_tuple, fits, *parts)

    _member_of_product = _member_of_records

    def _member_of_cup(self, element: Node, form: Form, rows: Rows) -> Node:
        left, right = (self.member(element, part, form.env, rows) for part in form.args)
        right = negation(right) if form.kind == "setminus" else right
        return junction("OR" if form.kind == "cup" else "AND", [left, right], form.place)

    _member_of_cap = _member_of_setminus = _member_of_cup

    def _member_of_if(self, element: Node, form: Form, rows: Rows) -> Node:
        return self.chosen(form, rows, lambda arm: self.member(element, arm, form.env, rows))

    _member_of_case = _member_of_if

    def _member_of_filter(self, element: Node, form: Form, rows: Rows) -> Node:
        (bounds,) = form.data
        test = self.value(form.args[0], self.with_element(bounds, element, form.env, form.place), rows)
        return junction("AND", [self.member(element, bounds.domain, form.env, rows), test], form.place)

    def _member_of_domain(self, element: Node, form: Form, rows: Rows) -> Node:
        function = self.head(form.args[0], form.env)
        return self.member(element, domain_expr(function), function.env, rows)

    def _member_of_flatten(self, element: Node, form: Form, rows: Rows) -> Node:
        sets = self.head(form.args[0], form.env)
        if sets.kind == "set":
            return junction("OR", [self.member(element, part, sets.env, rows) for part in sets.args], form.place)

        def wrap(variable: int, domain: Node, body: Node) -> Node:
            return Node("EXISTS", (domain, body), form.place, binds=(variable,))

        return self.nested(sets, rows, lambda env: self.member(element, sets.args[0], env, rows), wrap)
