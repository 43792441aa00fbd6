"""Random modal formulas, each with a small mCRL2 model.

Brackets are left out at random, so a text may mean something else than it was built for, or nothing at all.
The labels and the constants use only numbers below 3.
"""

from typing import NamedTuple

DATA = "sort D = struct d1 | d2 | d3;\n"
ACTIONS = "act a, b, c; s, r: D; s, r: Nat; u: Nat # Bool;\n"
# Stands before each formula of a text.
SEPARATOR = "\n%%\n"
# A quantifier with no bound has a comment that starts so. What follows is a guard that does not change the verdict.
HARMLESS_GUARD = "%guard "

# Few names, so that variables hide each other.
_VARIABLES = {"D": ("x", "y"), "Nat": ("m", "n"), "Bool": ("p",)}
_PARAMETERS = {"Nat": "k", "D": "z", "Bool": "q", "List(D)": "l"}
_VALUES = {"D": ("d1", "d2", "d3"), "Nat": ("0", "1", "2"), "Bool": ("true", "false"), "List(D)": ("[]", "[d1]")}
_SORTS = {name: sort for sort, names in (*_VARIABLES.items(), *_PARAMETERS.items()) for name in names}
_SORTS |= {"i": "Nat", "j": "Nat"}
_OWN_DATA = "map next: D -> D;\neqn next(d1) = d2; next(d2) = d3; next(d3) = d1;\n"


def model_and_formulas(random, formulas=20, is_bounded=True):
    model, can_terminate = _model(random)
    count = random.choice([1, *[formulas] * 99])
    return SEPARATOR.join([model, *[formula(random, is_bounded, can_terminate) for _ in range(count)]])


def formula(random, is_bounded=True, can_terminate=False):
    """Without `is_bounded`, numbers are quantified over even where the toolset would try them all."""
    generator = _Formulas(random, is_bounded, can_terminate)
    text = generator.whole()
    return f"{_OWN_DATA}form {text};" if generator.has_own_data else text


def _model(random):
    can_terminate = random.random() < 0.2
    lines = _component(random, "P", random.randint(1, 5), can_terminate)
    if can_terminate or random.random() < 0.7:
        return f"{DATA}{ACTIONS}{lines}init P0;", can_terminate
    return f"{DATA}{ACTIONS}{lines}{_component(random, 'Q', random.randint(1, 2), False)}init P0 || Q0;", False


def _component(random, name, states, can_terminate):
    def summand(target):
        if random.random() < 0.15:
            return f"(sum x: D. {random.choice('sr')}(x) . {name}{target})"
        return f"{_label(random)} . {name}{target}"

    lines = []
    for state in range(states):
        summands = [summand(state + 1)] if state + 1 < states else ["c"] * can_terminate
        summands += [summand(random.randrange(states)) for _ in range(random.choice([0, 1, 1, 1, 2, 2, 3]))]
        lines.append(f"proc {name}{state} = {' + '.join(summands) or 'delta'};\n")
    return "".join(lines)


def _label(random):
    def value(sort):
        return random.choice(_VALUES[sort])

    if random.random() < 0.08:
        return "tau"
    return "|".join(_action(random, value) for _ in range(1 + (random.random() < 0.12)))


def _action(random, argument):
    kind = random.choice(["plain", "plain", "D", "Nat", "Nat", "pair"])
    if kind == "plain":
        return random.choice("abc")
    if kind == "pair":
        return f"u({argument('Nat')}, {argument('Bool')})"
    return f"{random.choice('sr')}({argument(kind)})"


class _Scope(NamedTuple):
    variables: tuple = ()
    # For each fixpoint variable: its name, its parameters, and whether it is negated here.
    fixpoints: tuple = ()

    def with_variables(self, *variables):
        return self._replace(variables=self.variables + variables)

    def negated(self):
        return self._replace(fixpoints=tuple((name, sorts, not odd) for name, sorts, odd in self.fixpoints))


class _Formulas:
    def __init__(self, random, is_bounded, can_terminate):
        self.random = random
        self.is_bounded = is_bounded
        self.can_terminate = can_terminate
        self.has_own_data = False
        self.fixpoints = 0

    def chance(self, probability):
        return self.random.random() < probability

    def whole(self):
        depth = self.random.randint(2, 5)
        kind = self.random.choice(["any", "fixpoint", "always", "quantifier"])
        if kind == "always":
            return f"{self.random.choice(['[true*]', '<true*>'])}({self.state(depth - 1, _Scope())})"
        return {"any": self.state, "fixpoint": self.fixpoint, "quantifier": self.quantifier}[kind](depth, _Scope())

    def operand(self, text):
        """With no guard of its own, a quantifier must not lose the action that bounds it."""
        return text if self.chance(0.25) and HARMLESS_GUARD not in text else f"({text})"

    def state(self, depth, scope):
        if depth <= 0:
            return self.leaf(scope)
        kinds = [self.modality] * 4 + [self.connective] * 4 + [self.fixpoint] * 2 + [self.quantifier] * 2
        return self.random.choice([*kinds, self.negation])(depth, scope)

    def leaf(self, scope):
        callable_here = [(name, parameters) for name, parameters, is_negated in scope.fixpoints if not is_negated]
        if callable_here and self.chance(0.7):
            name, parameters = self.random.choice(callable_here)
            args = ", ".join(self.data(_SORTS[parameter], scope) for parameter in parameters)
            call = f"{name}({args})" if parameters else name
            return self.step(self.steps(0, scope), call) if self.chance(0.7) else call
        if scope.variables and self.chance(0.35):
            return f"val({self.condition(scope)})"
        if self.chance(0.7):
            return self.random.choice(["<{}>true", "[{}]false"]).format(self.steps(0, scope))
        return self.random.choice(["true", "false"])

    def negation(self, depth, scope):
        return f"!{self.operand(self.state(depth - 1, scope.negated()))}"

    def connective(self, depth, scope):
        sign = self.random.choice(["&&", "||", "&&", "||", "=>"])
        left = self.state(self.random.randrange(depth), scope.negated() if sign == "=>" else scope)
        return f"{self.operand(left)} {sign} {self.operand(self.state(depth - 1, scope))}"

    def modality(self, depth, scope):
        steps = self.steps(self.random.choice([0, 0, 1, 1, 2, 3]), scope)
        return self.step(steps, self.operand(self.state(depth - 1, scope)))

    def step(self, steps, body):
        return self.random.choice(["[{}]{}", "<{}>{}"]).format(steps, body)

    def fixpoint(self, depth, scope):
        name = f"X{self.fixpoints}"
        self.fixpoints += 1
        parameters = tuple(self.random.sample(list(_PARAMETERS.values()), self.random.choice([0, 0, 0, 1, 1, 2])))
        declared = ", ".join(f"{one}: {_SORTS[one]} = {self.data(_SORTS[one], scope)}" for one in parameters)
        inner = scope.with_variables(*parameters)._replace(fixpoints=(*scope.fixpoints, (name, parameters, False)))
        body = self.random.choice([self.connective, self.connective, self.state, self.fixpoint])(
            max(depth - 1, 1), inner
        )
        return f"{self.random.choice(['mu', 'nu'])} {name}{f'({declared})' * bool(parameters)}. {body}"

    def quantifier(self, depth, scope):
        kind, connective, brackets = self.random.choice([("forall", "=>", "[{}]"), ("exists", "&&", "<{}>")])
        if not self.is_bounded and self.chance(0.8):
            variable = self.random.choice("ij")
            body = self.state(depth - 1, scope.with_variables(variable))
            return f"{kind} {variable}: Nat. ({HARMLESS_GUARD}val({variable} < 6) {connective}\n({body}))"
        sort = self.random.choice(["D", "Nat", "Nat", "Bool"])
        variable = self.random.choice(_VARIABLES[sort])
        inner = scope.with_variables(variable)
        body = self.state(depth - 1, inner)
        if sort != "Nat":
            return f"{kind} {variable}: {sort}. {body}"
        if self.chance(0.5):
            return f"{kind} {variable}: Nat. (val({variable} < {self.random.choice('324')}) {connective} ({body}))"
        return f"{kind} {variable}: Nat. {brackets.format(self.action_with(variable, inner))}({body})"

    def steps(self, depth, scope):
        if depth == 0:
            return self.action_formula(self.random.choice([0, 0, 1, 1, 2]), scope)
        form = self.random.choice(["{}*", "{} . {}", "{}* . {}", "{} + {}", "{}+"])
        return form.format(*[self.operand(self.steps(self.random.randrange(depth), scope)) for _ in range(2)])

    def action_formula(self, depth, scope):
        if depth == 0:
            return self.multi_action(scope)
        kind = self.random.choice(["!", "!", "!", "||", "||", "&&", "=>", "val", "quantifier", "quantifier"])
        if kind == "quantifier":
            return self.action_quantifier(depth, scope)
        right = self.operand(self.action_formula(depth - 1, scope))
        if kind == "!":
            return f"!{right}"
        if kind == "val":
            return f"val({self.condition(scope)}) {self.random.choice(['&&', '||'])} {right}"
        return f"{self.operand(self.action_formula(depth - 1, scope))} {kind} {right}"

    def action_quantifier(self, depth, scope):
        if self.chance(0.2):
            first, second = self.random.sample(["m: Nat", "p: Bool"], 2)
            kinds = [self.random.choice(["exists", "forall"]) for _ in range(2)]
            return f"{kinds[0]} {first}. {kinds[1]} {second}. {self.random.choice(['', '!'])}u(m, p)"
        sort = self.random.choice(["D", "Nat", "Bool"])
        variable = self.random.choice(_VARIABLES[sort])
        inner = scope.with_variables(variable)
        body = self.action_formula(depth - 1, inner)
        if sort != "Nat":
            return f"{self.random.choice(['exists', 'forall'])} {variable}: {sort}. {body}"
        form = self.random.choice(["exists {0}: Nat. {1}", "exists {0}: Nat. ({1} && ({2}))", "forall {0}: Nat. !{1}"])
        return form.format(variable, self.action_with(variable, inner), body)

    def action_with(self, number, scope):
        return self.random.choice([f"s({number})", f"r({number})", f"u({number}, {self.data('Bool', scope)})"])

    def multi_action(self, scope):
        if self.chance(0.25):
            return self.random.choice(["true", "true", "true", "tau", "false", *["Terminate"] * self.can_terminate])
        unbounded = [variable for variable in scope.variables if variable in "ij"]
        if unbounded and self.chance(0.6):
            return self.action_with(self.random.choice(unbounded), scope)
        count = 1 + self.chance(0.1)
        return "|".join(_action(self.random, lambda sort: self.data(sort, scope)) for _ in range(count))

    def simple(self, sort, scope):
        """Not a variable without a bound, whose values from 3 on have to stay alike."""
        usable = [variable for variable in scope.variables if _SORTS[variable] == sort and variable not in "ij"]
        return self.random.choice(usable if usable and self.chance(0.85) else _VALUES[sort])

    def data(self, sort, scope):
        value = self.simple(sort, scope)
        if not self.chance(0.5 if value in _PARAMETERS.values() else 0.1):
            return value
        if sort == "D":
            self.has_own_data = True
            return f"next({value})"
        if sort == "List(D)":
            return f"if(#{value} < 2, {value} <| {self.simple('D', scope)}, tail({value}))"
        return f"!{value}" if sort == "Bool" else self.random.choice([f"({value} + 1) mod 3", f"min({value} + 1, 2)"])

    def condition(self, scope):
        variable = self.random.choice(scope.variables) if scope.variables else "k"
        sort = _SORTS[variable]
        left = variable if scope.variables else "1"
        if sort == "Bool":
            return left
        if sort == "List(D)":
            return self.random.choice([f"#{left} < 2", f"{self.simple('D', scope)} in {left}"])
        if variable in "ij":
            others = [other for other in scope.variables if other in "ij" and other != variable]
            if others and self.chance(0.5):
                return f"{left} {self.random.choice(['==', '!='])} {others[0]}"
            return f"{left} {self.random.choice(['==', '!=', '<', '>='])} {self.random.choice(_VALUES['Nat'])}"
        return f"{left} {self.random.choice(['==', '!=', '<', '>='])} {self.data(sort, scope)}"
