"""Lowers an expression to its value. A kind of form in none of the tables has a method `_value_of_KIND`."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from worker_client.languages.tla.front_end.syntax import Bounds, Expr
from worker_client.languages.tla.lowering.binding import NameLowering
from worker_client.languages.tla.lowering.environment import Closure, Env, Form, Parameter, Resolver, Rows
from worker_client.values.expressions import (
    Program,
    Term,
    ValueKind,
    boolean,
    integer,
    junction,
    loop,
    negation,
    read,
    updated,
)

# Their operands are values, in the same order.
_DIRECT = {
    **{kind: kind.upper() for kind in ("add", "subtract", "multiply", "divide", "modulo", "power", "less", "at_most")},
    **{kind: kind.upper() for kind in ("range", "powerset", "flatten", "cardinality", "listed", "merge", "spelled")},
    **{kind: kind.upper() for kind in ("length", "append", "concatenate", "slice", "head", "tail", "bit_and")},
    **{kind: kind.upper() for kind in ("not", "if", "set", "tuple")},
    "eq": "EQUAL",
}
_INFINITE = ("naturals", "integers", "strings", "sequences", "anything")
_TEMPORAL = ("always", "eventually", "leads_to", "plus_arrow", "WF_", "SF_")
_COMPOSITION_SETTING = "-Dtlc2.tool.impl.Tool.cdot"
PRINTS_NOTHING = "Print and PrintT give their values, but print nothing"


class ValueLowering(NameLowering):
    def __init__(self, program: Program, resolver: Resolver) -> None:
        super().__init__(program, resolver)
        self.notes: dict[str, None] = {}

    @abstractmethod
    def member(self, element: Term, expr: Expr, env: Env, rows: Rows) -> Term:
        """Whether the element, which is at hand, is in the set."""

    @abstractmethod
    def is_lazy(self, expr: Expr, env: Env) -> bool:
        """Whether TLC decides membership in the set without listing it."""

    def value(self, expr: Expr, env: Env, rows: Rows) -> Term:
        return self.value_of(self.form(expr, env), rows)

    def value_of(self, form: Form, rows: Rows) -> Term:
        if form.kind in _DIRECT:
            return Term(_DIRECT[form.kind], self.operands(form, rows), form.place)
        if form.kind in _INFINITE:
            return self.failure(form.place, "this set is infinite, and cannot be listed")
        if form.kind in _TEMPORAL:
            raise form.place.error("this is a temporal formula, which has no value in a state or a step")
        lower: Callable[[Form, Rows], Term] = getattr(self, f"_value_of_{form.kind}")
        return lower(form, rows)

    def operands(self, form: Form, rows: Rows) -> list[Term]:
        return [self.value(arg, form.env, rows) for arg in form.args]

    def domain_of(self, bounds: Bounds, form: Form, rows: Rows) -> Term:
        if bounds.domain is None:
            advice = "; give the definition a model value in the configuration" if form.kind == "choose" else ""
            return self.failure(form.place, f"{bounds.variable.name} needs a set to range over{advice}")
        return self.value(bounds.domain, form.env, rows)

    def nested(
        self, form: Form, rows: Rows, body: Callable[[Env], Term], wrap: Callable[[int, Term, Term], Term]
    ) -> Term:
        """`wrap` gets a variable, its set and what is inside, for each of a binder's variables from the last."""
        env, variables = form.env, []
        for bounds in form.data:
            variable, env = self.variable_for(bounds, env, form.place)
            variables.append((variable, self.domain_of(bounds, form, rows)))
        node = body(env)
        for variable, domain in reversed(variables):
            node = wrap(variable, domain, node)
        return node

    def arms(
        self,
        form: Form,
        rows: Rows,
        lower: Callable[[Expr], Term],
        choice: Callable[..., Term],
        wrap: Callable[[Term], Term],
    ) -> Term:
        """For an `IF` or a `CASE`. `wrap` makes an arm of the failure that stands for a missing `OTHER`."""
        guards = [self.value(guard, form.env, rows) for guard in form.args[:-1:2]]
        results = [lower(result) for result in form.args[1::2]]
        node = (
            lower(form.args[-1])
            if len(form.args) % 2
            else wrap(self.failure(form.place, "no arm of this CASE is true"))
        )
        for guard, result in zip(reversed(guards), reversed(results), strict=True):
            node = choice(guard, result, node)
        return node

    def chosen(self, form: Form, rows: Rows, lower: Callable[[Expr], Term]) -> Term:
        return self.arms(form, rows, lower, lambda *kids: Term("IF", kids, form.place), lambda failure: failure)

    def kept_parts(self, expr: Expr, env: Env) -> Iterator[tuple[Expr, Env]]:
        """What stays the same if and only if the expression does."""
        head = self.head(expr, env)
        if head.kind != "tuple":
            yield expr, env
        for part in head.args if head.kind == "tuple" else ():
            yield from self.kept_parts(part, head.env)

    def unchanged(self, expr: Expr, env: Env, rows: Rows, place: Expr) -> Term:
        with self.primed(rows, place) as later:
            after = [(part, self.value(*part, later)) for part in self.kept_parts(expr, env)]
        parts = [(value, self.value(*part, Rows(rows.now))) for part, value in after]
        return junction("AND", [Term("EQUAL", pair, place) for pair in parts], place)

    def _value_of_scope(self, form: Form, rows: Rows) -> Term:
        return self.within(form, rows, partial(self.value, rows=rows))

    def _value_of_closure(self, form: Form, rows: Rows) -> Term:
        return self.shared(form.data, rows)

    def _value_of_bound(self, form: Form, rows: Rows) -> Term:
        return self.bound(form, rows)

    def _value_of_call(self, form: Form, rows: Rows) -> Term:
        return self.call(form, rows, partial(self.value, rows=rows))

    def _value_of_literal(self, form: Form, rows: Rows) -> Term:
        if isinstance(form.data, str):
            return self.program.atom(ValueKind.STRING, form.data, form.place)
        return (boolean if isinstance(form.data, bool) else integer)(form.data, form.place)

    def _value_of_name(self, form: Form, rows: Rows) -> Term:
        return self.program.atom(ValueKind.NAME, form.data, form.place)

    def _value_of_refused(self, form: Form, rows: Rows) -> Term:
        raise form.place.error(form.data)

    def _value_of_effect(self, form: Form, rows: Rows) -> Term:
        cause = "it does input or output, chooses at random, or depends on how the search goes"
        raise form.place.error(f"{form.data.name} is not supported: {cause}")

    def _value_of_real(self, form: Form, rows: Rows) -> Term:
        return self.failure(form.place, "there are no real numbers, as in TLC")

    def _value_of_setting(self, form: Form, rows: Rows) -> Term:
        if form.args[0].kind == "literal" and form.args[0].data == _COMPOSITION_SETTING:
            return self.program.atom(ValueKind.STRING, "true", form.place)
        return self._value_of_effect(form, rows)

    def _value_of_print(self, form: Form, rows: Rows) -> Term:
        self.notes[PRINTS_NOTHING] = None
        return self.value(form.args[1], form.env, rows)

    def _value_of_assert(self, form: Form, rows: Rows) -> Term:
        condition, message = self.operands(form, rows)
        return Term(
            "IF", (condition, boolean(True), self.failure(form.place, "{}", message, kind="assertion")), form.place
        )

    def _value_of_booleans(self, form: Form, rows: Rows) -> Term:
        return Term("SET", (boolean(False), boolean(True)), form.place)

    def _value_of_and(self, form: Form, rows: Rows) -> Term:
        return junction(form.kind.upper(), self.operands(form, rows), form.place)

    _value_of_or = _value_of_and

    def _value_of_implies(self, form: Form, rows: Rows) -> Term:
        premise, conclusion = self.operands(form, rows)
        return junction("OR", [negation(premise), conclusion], form.place)

    def _value_of_iff(self, form: Form, rows: Rows) -> Term:
        return Term("EQUAL", [negation(operand) for operand in self.operands(form, rows)], form.place)

    def _value_of_neq(self, form: Form, rows: Rows) -> Term:
        return negation(Term("EQUAL", self.operands(form, rows), form.place))

    def _value_of_greater(self, form: Form, rows: Rows) -> Term:
        return negation(Term("AT_MOST" if form.kind == "greater" else "LESS", self.operands(form, rows), form.place))

    _value_of_at_least = _value_of_greater

    def _value_of_negative(self, form: Form, rows: Rows) -> Term:
        return Term("SUBTRACT", (integer(0), *self.operands(form, rows)), form.place)

    def _value_of_case(self, form: Form, rows: Rows) -> Term:
        return self.chosen(form, rows, lambda arm: self.value(arm, form.env, rows))

    def _value_of_prime(self, form: Form, rows: Rows) -> Term:
        with self.primed(rows, form.place) as later:
            return self.value(form.args[0], form.env, later)

    def _value_of_unchanged(self, form: Form, rows: Rows) -> Term:
        return self.unchanged(form.args[0], form.env, rows, form.place)

    def _value_of_step(self, form: Form, rows: Rows) -> Term:
        action, stays = (
            self.value(form.args[0], form.env, rows),
            self.unchanged(form.args[1], form.env, rows, form.place),
        )
        if form.kind == "step":
            return junction("OR", [stays, action], form.place)
        return junction("AND", [negation(stays), action], form.place)

    _value_of_real_step = _value_of_step

    def _value_of_in(self, form: Form, rows: Rows) -> Term:
        element, domain = self.value(form.args[0], form.env, rows), form.args[1]
        if self.is_lazy(domain, form.env):
            test = self.named(element, lambda element: self.member(element, domain, form.env, rows))
        else:
            test = Term("MEMBER", (element, self.value(domain, form.env, rows)), form.place)
        return test if form.kind == "in" else negation(test)

    _value_of_notin = _value_of_in

    def tested(self, op: str, listed: Term, other: Expr, env: Env, rows: Rows, is_negated: bool = False) -> Term:
        """Goes through a set with the test whether each element is in the other."""
        variable, place = self.program.variable(), env.site or other
        test = self.member(read(variable, place), other, env, rows)
        return Term(op, (listed, negation(test) if is_negated else test), place, binds=(variable,))

    def _value_of_subseteq(self, form: Form, rows: Rows) -> Term:
        if self.is_lazy(form.args[1], form.env):
            return self.tested("FORALL", self.value(form.args[0], form.env, rows), form.args[1], form.env, rows)
        return Term("SUBSET", self.operands(form, rows), form.place)

    def _value_of_cap(self, form: Form, rows: Rows) -> Term:
        (left, right), env = form.args, form.env
        is_difference = form.kind == "setminus"
        if (
            not is_difference
            and self.is_lazy(left, env)
            and (self.is_infinite(left, env) or not self.is_lazy(right, env))
        ):
            left, right = right, left
        if self.is_lazy(right, env):
            return self.tested("FILTER", self.value(left, env, rows), right, env, rows, is_difference)
        return Term("DIFFERENCE" if is_difference else "INTERSECTION", self.operands(form, rows), form.place)

    _value_of_setminus = _value_of_cap

    def _value_of_cup(self, form: Form, rows: Rows) -> Term:
        left, right = self.operands(form, rows)
        for whole, single in ((left, right), (right, left)):
            if single.op == "SET" and len(single.kids) == 1:
                return Term("INSERT", (whole, single.kids[0]), form.place)
        return Term("UNION", (left, right), form.place)

    def _value_of_is_finite(self, form: Form, rows: Rows) -> Term:
        if self.head(form.args[0], form.env).kind in ("naturals", "integers", "strings"):
            return boolean(False, form.place)
        return Term("AT_MOST", (integer(0), Term("CARDINALITY", self.operands(form, rows), form.place)), form.place)

    def _value_of_forall(self, form: Form, rows: Rows) -> Term:
        def wrap(variable: int, domain: Term, body: Term) -> Term:
            op = "GATHER" if form.kind == "image" else form.kind.upper()
            return loop(op, variable, domain, body, form.place)

        node = self.nested(form, rows, lambda env: self.value(form.args[0], env, rows), wrap)
        return Term("IMAGE", node.kids, form.place, binds=node.binds) if form.kind == "image" else node

    _value_of_exists = _value_of_choose = _value_of_filter = _value_of_image = _value_of_forall

    def _with_operator(self, form: Form, operator: Expr, rows: Rows) -> tuple[Sequence[int], Term]:
        """An operator's value for a new variable in each argument."""
        variables = [self.program.variable() for _ in operator.data.signature[len(operator.args) :]]
        args = [*operator.args, *(operator.like("variable", data=variable) for variable in variables)]
        return variables, self.value(operator.like("apply", *args, data=operator.data), form.env, rows)

    def _value_of_variable(self, form: Form, rows: Rows) -> Term:
        return read(form.data, form.place)

    def _value_of_select(self, form: Form, rows: Rows) -> Term:
        variables, test = self._with_operator(form, form.args[1], rows)
        return Term("SELECT", (self.value(form.args[0], form.env, rows), test), form.place, binds=variables)

    def _value_of_fold(self, form: Form, rows: Rows) -> Term:
        variables, step = self._with_operator(form, form.args[0], rows)
        base, whole = (self.value(arg, form.env, rows) for arg in form.args[1:])
        return Term("FOLD", (whole, base, step), form.place, binds=variables)

    def _value_of_record(self, form: Form, rows: Rows) -> Term:
        fields = self.fields(form)
        domain = Term("SET", [name for name, _ in fields], form.place)
        record = Term("BUILD", (domain, *(self.value(value, form.env, rows) for _, value in fields)), form.place)
        return record if form.kind == "record" else Term("PRODUCT", (record,), form.place)

    _value_of_records = _value_of_record

    def fields(self, form: Form) -> list[tuple[Term, Expr]]:
        """In the order of their names."""
        names = [self.program.atom(ValueKind.STRING, name, form.place) for name in form.data]
        return sorted(zip(names, form.args, strict=True), key=lambda field: field[0].numbers[0])

    def _value_of_product(self, form: Form, rows: Rows) -> Term:
        return Term("PRODUCT", (Term("TUPLE", self.operands(form, rows), form.place),), form.place)

    def _value_of_functions(self, form: Form, rows: Rows) -> Term:
        constant = Term("FUNCTION", self.operands(form, rows), form.place, binds=(self.program.variable(),))
        return Term("PRODUCT", (constant,), form.place)

    def _value_of_function(self, form: Form, rows: Rows) -> Term:
        variable = self.program.variable()
        body = self.value(form.args[0], self._at(form, read(variable, form.place)), rows)
        return Term("FUNCTION", (self.value(domain_expr(form), form.env, rows), body), form.place, binds=(variable,))

    def _at(self, function: Form, argument: Term) -> Env:
        """Where the body of a function has this argument."""
        env, place = function.env, function.place
        if len(function.data) == 1:
            return self.with_element(function.data[0], argument, env, place)
        for number, bounds in enumerate(function.data, 1):
            env = self.with_element(bounds, Term("APPLY", (argument, integer(number)), place), env, place)
        return env

    def _value_of_domain(self, form: Form, rows: Rows) -> Term:
        if (head := self.head(form.args[0], form.env)).kind == "function":
            return self.value(domain_expr(head), head.env, rows)
        return Term("DOMAIN", self.operands(form, rows), form.place)

    def _value_of_at(self, form: Form, rows: Rows) -> Term:
        return self._applied(form.args[0], form.env, rows, self.value(form.args[1], form.env, rows), form.place)

    def _applied(self, function: Expr, env: Env, rows: Rows, argument: Term, place: Expr) -> Term:
        """As in TLC, a function that is written out is evaluated only where it is applied."""
        if self.head(function, env).kind != "function":
            return Term("APPLY", (self.value(function, env, rows), argument), place)
        form = self.form(function, env)
        if form.kind == "closure" and form.definition is not None and form.definition.is_recursive:
            closure: Closure = form.data

            def lower_body(parameters: Sequence[Parameter]) -> Term:
                parameter = read(parameters[0].variable, place, is_parameter=True)
                return self._applied(closure.expr, closure.env, rows, parameter, closure.expr)

            return self.recursive((closure, rows), form.definition, [argument], place, rows, lower_body)
        if form.kind != "function":
            return self.within(form, rows, partial(self._applied, rows=rows, argument=argument, place=place))

        def checked(argument: Term) -> Term:
            is_inside = self.member(argument, domain_expr(form), form.env, rows)
            outside = self.failure(place, "{} is not in the domain of the function", argument)
            return Term("IF", (is_inside, self.value(form.args[0], self._at(form, argument), rows), outside), place)

        return self.named(argument, checked)

    def _value_of_except(self, form: Form, rows: Rows) -> Term:
        args = iter(form.args)
        function = self.value(next(args), form.env, rows)
        for old, count in form.data:
            keys = [self.value(next(args), form.env, rows) for _ in range(count)]
            variables = [self.program.variable() for _ in keys]
            node = self.value(next(args), form.env.having({old: variables[-1]}), rows)
            wholes = [function, *(read(variable, form.place) for variable in variables[:-1])]
            for whole, key, variable in reversed(list(zip(wholes, keys, variables, strict=True))):
                node = updated(whole, key, variable, node, form.place)
            function = node
        return function


def domain_expr(function: Form) -> Expr:
    domains = [bounds.domain for bounds in function.data]
    whole: Expr = domains[0] if len(domains) == 1 else function.expr.like("product", *domains)
    return whole
