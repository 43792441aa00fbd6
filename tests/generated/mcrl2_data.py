"""Random mCRL2 models that stress data: maps with overlapping, conditional and overloaded equations, and a small
process that shows the values of many expressions, each in an action of its own.
"""

from tests.generated.mcrl2_data_expressions import DECLARATIONS, FUNCTIONS, NUMBERS, Expressions, Map, Scope, parts
from tests.generated.printing import infix, unit

# A model with this line leaves all rewriting to `lps2lts`, which sets up its own rewriter.
LATE_REWRITING = "% mcrl22lps --no-rewrite"

_DEPTH = 3
_PATTERN_SORTS = ("D", "Nat", "Bool", "D", "T", "List(Nat)", "Int", "C", "Set(Nat)")
_WITH_FUNCTIONS = (*FUNCTIONS, "Set(Nat)", "Set(D)", "Bag(Nat)")
_OVERLOAD_FAMILIES = (
    NUMBERS,
    ("FSet(Pos)", "FSet(Nat)", "Set(Pos)", "Set(Nat)", "Set(Int)"),
    ("List(Pos)", "List(Nat)", "List(Int)"),
    ("FBag(Pos)", "FBag(Nat)", "Bag(Nat)"),
    ("D", "Bool", "Nat", "T"),
)
# The sorts of the variables of sums, with conditions that leave few values.
_RANGES = {
    "D": (),
    "Bool": (),
    "FSet(Bool)": (),
    "Bool -> D": (),
    "Nat": ("{0} < 3", "2 * {0} < 5", "{0} in [0, 2, 7]"),
    "Int": ("-2 < {0} && {0} < 2",),
    "List(Bool)": ("#{0} < 3",),
}
_OWN_ORDERS = (
    "eqn d3 < d3 = false;",
    "eqn d1 <= d1 = true; d3 > d1 = false;",
    "map rank: D -> Nat; var x, y: D;\neqn rank(d1) = 2; rank(d2) = 0; rank(d3) = 1; x < y = rank(x) < rank(y);",
    "var x, y: D; eqn x >= y = x == d1 || y == d3;",
    "var x: T; eqn wrap(x) < leaf = false;",
)


def generate(random):
    return _Model(random).text()


class _Model:
    def __init__(self, random):
        self.random = random
        self.expressions = Expressions(random)
        self.sections = [DECLARATIONS.rstrip()]
        self.actions = []
        # Calls that show what the maps do on their own.
        self.probes = []

    def text(self):
        random = self.random
        if random.random() < 0.25:
            self.sections.append(LATE_REWRITING)
        if random.random() < 0.15:
            self.sections.append(random.choice(_OWN_ORDERS))
        for _ in range(random.randint(0, 4)):
            self._add_map()
        options = [self._shown(sort, expression) for sort, expression in self.probes]
        options += [self._option(Scope()) for _ in range(random.randint(1, 5))]
        if random.random() < 0.4:
            options.append(self._loop())
        return "\n".join([*self.sections, "act " + " ".join(self.actions), "init " + "\n   + ".join(options) + ";"])

    def _shown(self, sort, expression):
        name = f"a{len(self.actions)}"
        self.actions.append(f"{name}: {sort};")
        return f"{name}({expression})"

    def _action(self, scope):
        sort = self.expressions.printable_sort()
        return self._shown(sort, self.expressions.of(sort, scope, _DEPTH))

    def _option(self, scope):
        if not self.random.random() < 0.3:
            return self._action(scope)
        name, sort = scope.fresh(), self.random.choice(tuple(_RANGES))
        inner = scope.extended(name, sort)
        guard = self.expressions.of("Bool", inner, 2)
        if _RANGES[sort]:
            guard = infix("&&", self.random.choice(_RANGES[sort]).format(name), guard)
        return f"(sum {name}: {sort}. {unit(guard)} -> {self._action(inner)})"

    def _loop(self):
        """A process that computes its parameter from the one before, a few times."""
        sort = self.expressions.sort() if not self.random.random() < 0.5 else self.random.choice(_WITH_FUNCTIONS)
        scope = Scope().extended("turn", "Nat").extended("state", sort)
        shown, following = self._action(scope), self.expressions.of(sort, scope, 2)
        if sort in _WITH_FUNCTIONS:
            shown += " . " + self._shown(*self.expressions.observed("state", sort, scope))
            following = self.expressions.derived("state", sort, scope)
        step = f"{shown} . P(turn + 1, {following})"
        self.sections.append(f"proc P(turn: Nat, state: {sort}) = (turn < 3) -> {step};")
        return f"P(0, {self.expressions.of(sort, Scope(), 1)})"

    def _add_map(self):
        name = f"f{len(self.sections)}"
        kinds = (self._plain, self._overlapping, self._overlapping, self._overloaded, self._recursive, self._lazy)
        self.random.choice(kinds)(name)

    def _declare(self, function, variables, equations):
        sort = (" -> " if function.is_curried else " # ").join(
            f"({part})" if "->" in part else part for part in function.domain
        )
        declared = "".join(f" {name}: {sort};" for name, sort in variables)
        lines = [f"map {function.name}: {sort}{' -> ' * bool(sort)}{function.result};"]
        lines += [f"var{declared}"] * bool(declared) + ["eqn " + "\n    ".join(equations)]
        self.sections.append("\n".join(lines))

    def _offer(self, function, calls=1):
        self.expressions.maps.append(function)
        if parts(function.result)[0] not in ("Set", "Bag", "->"):
            self.probes += [(function.result, self.expressions.applied(function, Scope(), 1)) for _ in range(calls)]

    def _plain(self, name):
        expressions = self.expressions
        function = Map(name, tuple(expressions.sort() for _ in range(self.random.randint(0, 2))), expressions.sort())
        variables = tuple((f"x{at}", sort) for at, sort in enumerate(function.domain))
        left = f"{name}({', '.join(variable for variable, _ in variables)})" if variables else name
        scope = Scope(variables, is_open=True)
        right = expressions.of(function.result, scope, 2)
        equations = [f"{left} = {right};"]
        if self.random.random() < 0.4:
            condition, other = expressions.of("Bool", scope, 1), expressions.of(function.result, scope, 2)
            equations = [f"{unit(condition)} -> {left} = {right};", f"!({condition}) -> {left} = {other};"]
        self._declare(function, variables, equations)
        self._offer(function)

    def _overlapping(self, name):
        random = self.random
        domain = tuple(random.choice(_PATTERN_SORTS) for _ in range(random.randint(1, 3)))
        function, variables = Map(name, domain, "Nat", needs_values=True, is_curried=random.random() < 0.15), {}
        equations = [self._equation(function, number, variables) for number in range(random.randint(1, 5))]
        # This one always applies, but only once every argument has been rewritten.
        names = [self._variable(sort, at, variables, {}) for at, sort in enumerate(domain)]
        condition = " && ".join(f"{variable} == {variable}" for variable in names)
        equations.append(f"({condition}) -> {function.applied(names)} = 9;")
        self._declare(function, variables.items(), equations)
        self._offer(function, calls=3)

    def _equation(self, function, number, variables):
        bound = {}
        patterns = [self._pattern(sort, at, variables, bound) for at, sort in enumerate(function.domain)]
        scope, left = Scope(tuple(bound.items())), function.applied(patterns)
        right = str(number)
        if self.random.random() < 0.4:
            right = infix("+", right, infix("*", "10", self.expressions.of("Nat", scope, 2)))
        if bound and self.random.random() < 0.2:
            repeated = self.random.choice(list(bound))
            right = f"if({repeated} == {repeated}, {right}, 0)"
        condition = f"{unit(self.expressions.of('Bool', scope, 1))} -> " if self.random.random() < 0.3 else ""
        return f"{condition}{left} = {right};"

    def _variable(self, sort, position, variables, bound):
        name = f"{''.join(filter(str.isalpha, sort)).lower()}_{position}"
        variables[name] = bound[name] = sort
        return name

    def _pattern(self, sort, position, variables, bound):
        def variable(of_sort):
            return self._variable(of_sort, position if not self.random.random() < 0.2 else 0, variables, bound)

        forms = {
            "D": [lambda: "d1", lambda: "d2"],
            "Bool": [lambda: "true", lambda: "false"],
            "Nat": [lambda: "0", lambda: "1"],
            "Int": [lambda: "0", lambda: variable("Nat")],
            "T": [lambda: "leaf", lambda: f"wrap({variable('T')})", lambda: f"pair({variable('Nat')}, d1)"],
            "C": [lambda: "zero", lambda: f"next({variable('C')})"],
            "List(Nat)": [lambda: "[]", lambda: f"[{variable('Nat')}]", lambda: f"0 |> {variable('List(Nat)')}"],
            "Set(Nat)": [lambda: "{}", lambda: variable("FSet(Nat)")],
        }[sort]
        return self.random.choice(forms)() if self.random.random() < 0.6 else variable(sort)

    def _overloaded(self, name):
        random = self.random
        families = [random.choice(_OVERLOAD_FAMILIES) for _ in range(random.randint(1, 2))]
        domains = dict.fromkeys(tuple(map(random.choice, families)) for _ in range(random.randint(2, 4)))
        for number, domain in enumerate(domains, 1):
            result = "Nat" if not random.random() < 0.3 else random.choice(("Pos", "Int"))
            variables = [(f"x{at}", sort) for at, sort in enumerate(domain)]
            equation = f"{name}({', '.join(variable for variable, _ in variables)}) = {number};"
            self._declare(Map(name, domain, result), variables, [equation])
        # Which declaration a call gets, and so its sort, is the very question. `Int` holds every answer.
        for domain in domains:
            self._offer(Map(name, domain, "Int"))
        first, second = (self.expressions.applied(Map(name, domain, "Int"), Scope(), 0) for _ in range(2))
        form = random.choice(("[{}, {}]", "{} |> [{}]", "if(true, [{}], [{}])", "[{}] ++ tail([0, {}])"))
        self.probes.append(("List(Int)", form.format(first, second)))

    def _recursive(self, name):
        expressions, result = self.expressions, self.expressions.printable_sort()
        scope = Scope((("n", "Nat"), ("rest", result)), is_open=True)
        step = expressions.of(result, scope, 2)
        start = expressions.of(result, Scope(is_open=True), 1)
        if self.random.random() < 0.5:
            again = f"{name}_step(n, {name}(l))"
            domain, equations = "List(Nat)", [f"{name}([]) = {start};", f"{name}(n |> l) = {again};"]
        else:
            again = f"{name}_step(n, {name}(Int2Nat(min(n, 3) - 1)))"
            domain, equations = "Nat", [f"{name}(0) = {start};", f"n > 0 -> {name}(n) = {again};"]
        self._declare(
            Map(f"{name}_step", ("Nat", result), result), scope.variables, [f"{name}_step(n, rest) = {step};"]
        )
        function = Map(name, (domain,), result)
        self._declare(function, (("n", "Nat"), ("l", "List(Nat)")), equations)
        self._offer(function)

    def _lazy(self, name):
        """A map that never needs one of its arguments, and calls in which that argument has no value."""
        random, endless = self.random, f"{name}_endless"
        self._declare(Map(endless, ("Nat",), "Nat"), [("n", "Nat")], [f"{endless}(n) = {endless}(n + 1);"])
        is_first = random.random() < 0.5

        def applied(needed, unused):
            return f"{name}({unused}, {needed})" if is_first else f"{name}({needed}, {unused})"

        unused = random.choice(("m", f"{endless}(m)", "m + 1", f"{endless}(n)"))
        again = applied("Int2Nat(n - 1)", unused)
        step = random.choice((again, f"n + {again}", f"if(n == 2, 5, {again})", "n"))
        equations = [f"{applied('0', 'm')} = 0;", f"n > 0 -> {applied('n', 'm')} = {step};"]
        self._declare(Map(name, ("Nat", "Nat"), "Nat"), [("n", "Nat"), ("m", "Nat")], equations)
        self.probes.append(("Nat", applied(random.choice("0123"), f"{endless}(0)")))
