"""Random, well-typed mCRL2 models that stress processes and grammar, with simple data and small state spaces.

Recursion is guarded and in tail position, and `||` stands at the top, so the toolset can linearise them.
"""

from typing import NamedTuple

from tests.generated.printing import (
    binder,
    call,
    composed,
    condition,
    distributed,
    infix,
    prefix,
    summed,
    where,
)

# Few names, so that variables hide each other.
_VARIABLES = {"Bool": ("p", "q"), "Nat": ("m", "n"), "D": ("x", "y")}
_VALUES = {"Bool": ("true", "false"), "Nat": ("0", "1", "2"), "D": ("d1", "d2")}
_SORTS = tuple(_VALUES)
_PLAIN, _WITH_DATA = ("a", "b", "c"), ("s", "r", "t")


class _Definition(NamedTuple):
    name: str
    parameters: tuple


def model(random):
    return _Generator(random).model()


def _sort_of(variable):
    return next(sort for sort, names in _VARIABLES.items() if variable[0] in names)


def _declared(variables):
    return ", ".join(f"{variable}: {_sort_of(variable)}" for variable in variables)


def _equation(definition, body):
    parameters = f"({_declared(definition.parameters)})" if definition.parameters else ""
    return f"proc {definition.name}{parameters} = {body};"


class _Generator:
    """A scope is a tuple of the variables that may be used."""

    def __init__(self, random):
        self.random = random
        self.is_stochastic = self.chance(0.3)
        self.sorts = random.choice([("Bool",), ("Nat",), ("D",), ("Bool", "Nat"), ("D", "Nat")])
        # With fewer declarations for `t`, `comm` and `rename` can make an action that is not declared.
        self.sorts_of_t = self.sorts[:1] if self.chance(0.1) else self.sorts
        # A further declaration of `s`, `r` and `t`. The toolset refuses a number that fits two.
        self.overload = random.choice([None, None, "D # Bool", None if "Nat" in self.sorts else "Int"])
        # If so, `r` happens only together with `s`, and a sum over its numbers needs no bound.
        self.has_channel = "Nat" in self.sorts and self.chance(0.25) and not self.is_stochastic
        self.ending, self.looping, self.systems = [], [], []
        # The parameters of the definition that is being written, which a call with assignments may leave out.
        self.kept = ()
        self.distributions = 0

    def chance(self, probability):
        return self.random.random() < probability

    def model(self):
        lines = ["sort D = struct d1 | d2;", f"act {', '.join(_PLAIN)};"]
        lines += [f"    s, r{', t' * (sort in self.sorts_of_t)}: {sort};" for sort in self.sorts]
        if self.overload:
            lines.append(f"    s, r, t: {self.overload};")
        for _ in range(self.random.randrange(3)):
            lines.append(self.ending_definition())
        self.looping = [_Definition(f"P{number}", self.variables(0)) for number in range(self.random.randrange(3))]
        for position, definition in enumerate(self.looping):
            lines.append(self.equation(definition, 3, position + 1))
        if self.has_channel:
            parts = composed("||", self.component(2, ()), self.component(2, ()))
            system = f"block({{r}}, comm({{s | r -> t}}, {parts}))"
        else:
            system = self.system(self.random.choice([1, 1, 2, 2, 2, 3]), (), small=False)
        return "\n".join([*lines, *self.systems, f"init {system};"])

    def ending_definition(self):
        parameters = self.variables(0)
        # Where the number of parameters tells two definitions apart, they may share their name.
        is_distinct = all(len(other.parameters) != len(parameters) for other in self.ending)
        definition = _Definition("T0" if is_distinct and self.chance(0.5) else f"T{len(self.ending)}", parameters)
        line = self.equation(definition, 2, None)
        self.ending.append(definition)
        return line

    def equation(self, definition, depth, first_callable):
        self.kept = definition.parameters
        body = self.process(depth, definition.parameters, first_callable)
        self.kept = ()
        return _equation(definition, body)

    def variables(self, least, sorts=_SORTS):
        names = [name for sort in sorts for name in _VARIABLES[sort]]
        return tuple(self.random.sample(names, self.random.choice([least, 1, 1, 2])))

    def system(self, components, scope, small):
        if self.chance(0.12):
            parameters = self.variables(0)
            body = self.system(components, parameters, small)
            definition = _Definition(f"S{len(self.systems)}", parameters)
            self.systems.append(_equation(definition, body))
            return self.invocation(definition, scope)
        if components == 1:
            system = self.component(1 if small else self.random.choice([2, 3]), scope)
        else:
            left = self.random.randrange(1, components)
            first = self.system(left, scope, small=components > 2)
            system = composed("||", first, self.system(components - left, scope, small=True))
        for _ in range(self.random.choice([0, 0, 0, 1] if components == 1 else [0, 1, 2, 2, 3])):
            system = self.operator(system)
        return system

    def component(self, depth, scope):
        if self.looping and self.chance(0.5):
            return self.invocation(self.random.choice(self.looping), scope)
        return self.process(depth + self.random.randrange(2), scope, 0)

    def operator(self, body):
        kind = self.random.choice(["hide", "block", "rename", "allow", "comm", "comm"])
        if kind in ("hide", "block"):
            entries = self.random.sample(_PLAIN + _WITH_DATA, self.random.randint(1, 2))
        elif kind == "allow":
            entries = sorted({self.names_of_multi_action() for _ in range(self.random.randint(2, 7))})
        else:
            groups = self.random.choice([[_WITH_DATA], [_PLAIN], [_WITH_DATA, _PLAIN]])
            entries = [self.renaming(group) if kind == "rename" else self.communication(group) for group in groups]
        return f"{kind}({{{', '.join(entries)}}}, {body})"

    def names_of_multi_action(self):
        size = self.random.choice([1, 1, 1, 2, 2, 3])
        return "|".join(sorted(self.random.choice(_PLAIN + _WITH_DATA) for _ in range(size)))

    def renaming(self, group):
        old = self.random.sample(group, self.random.randint(1, 2))
        return ", ".join(f"{name} -> {self.random.choice(group)}" for name in old)

    def communication(self, group):
        first, second, third = group
        parties = self.random.choice([(first, second), (first, second), (first, first), (first, second, second)])
        return f"{' | '.join(parties)} -> {self.random.choice([third, third, first])}"

    def process(self, depth, scope, first_callable):
        """It may call the looping definitions from `first_callable` on with no action first; `None` allows none."""
        if depth == 0 or not self.chance(0.9):
            return self.simple_process(scope, first_callable)
        kinds = ["sequence", "choice", "if", "else", "sum", "sequence", "sequence"] + ["dist"] * 2 * self.is_stochastic
        kind, depth = self.random.choice(kinds), depth - 1
        if kind == "sequence":
            first = self.process(self.random.randint(0, depth), scope, None)
            return composed(".", first, self.process(depth, scope, None if first_callable is None else 0))
        if kind == "choice":
            return composed("+", self.process(depth, scope, first_callable), self.process(depth, scope, first_callable))
        if kind in ("if", "else"):
            guard = self.data("Bool", self.random.randrange(4), scope)
            return condition(guard, *[self.process(depth, scope, first_callable) for _ in range(1 + (kind == "else"))])
        if kind == "sum" and self.has_channel:
            variable = self.random.choice(_VARIABLES["Nat"])
            rest = self.process(depth, (*scope, variable), None if first_callable is None else 0)
            return summed(_declared([variable]), composed(".", f"r({variable})", rest))
        if kind == "sum":
            return self.sum(depth, scope, first_callable)
        return self.distribution(depth, scope, first_callable)

    def distribution(self, depth, scope, first_callable):
        # The toolset often fails to bound a number in a product of distributions, which costs its whole time limit.
        variables = self.variables(1, _SORTS if self.chance(0.15) else ("Bool", "D"))
        # It also confuses the variables of two nested distributions that have one name.
        self.distributions += 1
        variables = tuple(f"{variable}{self.distributions}" for variable in variables)
        probability = self.probability(variables, scope)
        return distributed(_declared(variables), probability, self.process(depth, scope + variables, first_callable))

    def sum(self, depth, scope, first_callable):
        # The toolset cannot move a distribution out of a sum over an infinite sort.
        variables = self.variables(1, ("Bool", "D") if self.is_stochastic else _SORTS)
        body = self.process(depth, scope + variables, first_callable)
        for variable in variables:
            if _sort_of(variable) == "Nat":
                body = condition(self.bound(variable), body)
        return summed(_declared(variables), body)

    def bound(self, variable):
        return self.random.choice([infix("<", variable, "2"), infix(">=", "2", variable), infix("==", variable, "1")])

    def probability(self, variables, scope):
        """A product of one factor for each variable, so the probabilities add up to 1."""
        result = self.factor(variables[0], scope)
        for variable in variables[1:]:
            result = infix("*", result, self.factor(variable, scope))
        return result

    def factor(self, variable, scope):
        sort, kind = _sort_of(variable), self.random.randrange(3)
        if kind == 0:
            return call("if", infix("<", variable, "2"), "1 / 2", "0") if sort == "Nat" else infix("/", "1", "2")
        is_chosen = infix("==", variable, self.data(sort, 1, scope))
        if kind == 1 or sort == "Nat":
            return call("if", is_chosen, "1", "0")
        return call("if", is_chosen, "1 / 3", "2 / 3")

    def simple_process(self, scope, first_callable):
        looping = [] if first_callable is None else self.looping[first_callable:]
        if looping and self.chance(0.7):
            return self.invocation(self.random.choice(looping), scope)
        if self.ending and self.chance(0.2):
            return self.invocation(self.random.choice(self.ending), scope)
        if self.chance(0.1):
            return self.random.choice(["tau", "delta"])
        step = self.action(scope)
        while self.chance(0.12):
            step = composed("|", step, "tau" if self.chance(0.1) else self.action(scope))
        return step

    def action(self, scope):
        if not self.chance(0.6):
            return self.random.choice(_PLAIN)
        name = self.random.choice(("s", "r", "s", "r", "t"))
        if self.overload and self.chance(0.4):
            return f"{name}({self.overloaded_arguments(scope)})"
        sort = self.random.choice(self.sorts_of_t if name == "t" else self.sorts)
        return f"{name}({self.data(sort, self.random.randrange(4), scope)})"

    def overloaded_arguments(self, scope):
        if self.overload == "Int":
            return infix("-", self.data("Nat", 0, scope), "0")
        return f"{self.smaller('D', 1, scope)}, {self.smaller('Bool', 2, scope)}"

    def invocation(self, definition, scope):
        name, parameters = definition
        if not parameters:
            return name
        if not self.chance(0.3):
            return f"{name}({', '.join(str(self.argument(parameter, scope)) for parameter in parameters)})"
        assigned = [parameter for parameter in parameters if parameter not in self.kept or self.chance(0.4)]
        return f"{name}({', '.join(f'{parameter} = {self.argument(parameter, scope)}' for parameter in assigned)})"

    def argument(self, parameter, scope):
        return self.data(_sort_of(parameter), self.random.randrange(2), scope)

    def data(self, sort, depth, scope):
        """A number is always below 3."""
        if depth == 0:
            usable = [variable for variable in scope if _sort_of(variable) == sort]
            return self.random.choice(usable if usable and self.chance(0.8) else _VALUES[sort])
        if self.chance(0.8 if sort == "Bool" else 0.5 * (sort == "Nat")):
            return self.formula(depth - 1, scope) if sort == "Bool" else infix("mod", self.number(depth, scope), "3")
        kind, depth = self.random.choice(["if", "where", "lambda"]), depth - 1
        if kind == "if":
            return call("if", *[self.smaller(part, depth, scope) for part in ("Bool", sort, sort)])
        variable = self.random.choice(_VARIABLES["Bool"] + _VARIABLES["D"])
        body, value = self.data(sort, depth, (*scope, variable)), self.smaller(_sort_of(variable), depth, scope)
        if kind == "where":
            return where(body, {variable: value})
        return call(binder("lambda", _declared([variable]), body), value)

    def smaller(self, sort, depth, scope):
        return self.data(sort, self.random.randint(0, depth), scope)

    def formula(self, depth, scope):
        kind = self.random.choice(["not", "connective", "connective", "connective", "quantifier", "comparison"])
        if kind == "not":
            return prefix("!", self.operand(depth, scope))
        if kind == "connective":
            sign = self.random.choice(["&&", "||", "=>", "==", "!="])
            return infix(sign, self.operand(depth, scope), self.operand(self.random.randint(0, depth), scope))
        if kind == "quantifier":
            return self.quantified(depth, scope)
        if self.chance(0.3):
            return infix(
                self.random.choice(["==", "!=", "<"]), self.smaller("D", depth, scope), self.data("D", 0, scope)
            )
        sign = self.random.choice(["<", "<=", "==", "!=", ">", ">="])
        return infix(sign, self.number(depth, scope), self.number(0, scope))

    def operand(self, depth, scope):
        return self.quantified(depth, scope) if self.chance(0.25) else self.data("Bool", depth, scope)

    def quantified(self, depth, scope):
        variables = self.variables(1, ("Bool", "D"))
        body = self.smaller("Bool", depth, scope + variables)
        return binder(self.random.choice(["exists", "forall"]), _declared(variables), body)

    def number(self, depth, scope):
        if depth == 0:
            return self.data("Nat", 0, scope)
        sign, left = self.random.choice(["+", "*", "-", "div"]), self.number(depth - 1, scope)
        if self.chance(0.15):
            left = prefix("-", left)
        return infix(sign, left, "2" if sign == "div" else self.number(self.random.randrange(depth), scope))
