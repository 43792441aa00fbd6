"""The data of a random µCRL specification: fixed sorts, an `eq` for each, and maps whose rules overlap."""

from itertools import product
from typing import NamedTuple

SORTS = ("D", "Bool", "E", "N", "M")
FINITE_SORTS = ("D", "Bool", "E", "M")
CONSTRUCTORS = {
    "Bool": [("T", ()), ("F", ())],
    "D": [("d1", ()), ("d2", ()), ("d3", ())],
    "E": [("nil", ()), ("one", ("Bool",)), ("two", ("D", "Bool"))],
    "N": [("0", ()), ("S", ("N",))],
    # Numbers modulo 3, by a rule for a constructor.
    "M": [("z", ()), ("S", ("M",))],
}
_VARIABLES = {sort: [f"{sort[0].lower()}{primes}" for primes in ("'", "''", "'''")] for sort in SORTS}

_FIXED = """\
sort Bool D E N M
func T, F: -> Bool  d1, d2, d3: -> D  nil: -> E  one: Bool -> E  two: D # Bool -> E  0: -> N  S: N -> N
     z: -> M  S: M -> M
map and, or, eq: Bool # Bool -> Bool  not: Bool -> Bool  eq: D # D -> Bool  eq: E # E -> Bool  eq, lt: N # N -> Bool
    if: Bool # Bool # Bool -> Bool  if: Bool # D # D -> D  if: Bool # E # E -> E  if: Bool # N # N -> N  loop: D -> D
    if: Bool # M # M -> M  eq: M # M -> Bool
var b', b'', b''': Bool  d', d'', d''': D  e', e'', e''': E  n', n'', n''': N  m', m'', m''': M
rew and(T, b') = b'  and(F, b') = F  and(b', T) = b'  and(b', F) = F  not(T) = F  not(F) = T
    or(T, b') = T  or(F, b') = b'  or(b', T) = T  or(b', F) = b'  eq(b', b') = T  eq(T, F) = F  eq(F, T) = F
    if(T, b', b'') = b'  if(F, b', b'') = b''  if(T, d', d'') = d'  if(F, d', d'') = d''
    if(T, e', e'') = e'  if(F, e', e'') = e''  if(T, n', n'') = n'  if(F, n', n'') = n''
    if(T, m', m'') = m'  if(F, m', m'') = m''  S(S(S(m'))) = m'
    lt(n', 0) = F  lt(0, S(n')) = T  lt(S(n'), S(n'')) = lt(n', n'')  loop(d') = loop(if(T, d', d1))"""


class Map(NamedTuple):
    name: str
    domain: tuple
    sort: str


def applied(name, arguments):
    arguments = list(arguments)
    return f"{name}({', '.join(arguments)})" if arguments else name


class Data:
    """A scope maps the names of variables to their sorts."""

    def __init__(self, random):
        self._random = random
        # A map's rules call only those before it, and itself on a smaller number, so that rewriting ends.
        self._maps, self._partial = [], []
        equalities = [rule for sort in ("D", "E", "N", "M") for rule in self._equality(sort)]
        rules = [line for _ in range(random.randint(0, 5)) for line in self._map()]
        declared = [f"map {one.name}: {' # '.join(one.domain)} -> {one.sort}" for one in self._maps + self._partial]
        self.text = "\n".join([_FIXED, *(f"    {rule}" for rule in equalities + rules), *declared])

    def term(self, sort, scope, depth):
        random = self._random
        variables = [name for name, own in scope.items() if own == sort]
        if depth and random.random() < 0.75:
            maps = [one for one in self._maps if one.sort == sort]
            if maps and random.random() < 0.65:
                return self._call(random.choice(maps), scope, depth - 1)
            built = [Map(name, domain, sort) for name, domain in CONSTRUCTORS[sort] if domain]
            return self._call(random.choice([*built, *self._operations(sort)]), scope, depth - 1)
        if variables and random.random() < 0.75:
            return random.choice(variables)
        return self._value(sort, 2)

    def shown(self, sort, scope):
        """A term for a label. It may have a part that does not rewrite, or one that never ends and is not needed."""
        random = self._random
        if (partial := [one for one in self._partial if one.sort == sort]) and random.random() < 0.4:
            return self._call(random.choice(partial), scope, 1)
        if sort == "D" and random.random() < 0.05:
            return f"if(T, {self.term('D', scope, 1)}, loop({self.term('D', scope, 0)}))"
        return self.term(sort, scope, 2)

    def _operations(self, sort):
        choice = Map("if", ("Bool", sort, sort), sort)
        if sort != "Bool":
            return [choice]
        tests = [Map("eq", (other, other), sort) for other in SORTS] + [Map("lt", ("N", "N"), sort)]
        return [Map("not", (sort,), sort), *tests, *(Map(name, (sort, sort), sort) for name in ("and", "or")), choice]

    def _call(self, function, scope, depth):
        return applied(function.name, [self.term(sort, scope, depth) for sort in function.domain])

    def _value(self, sort, depth):
        name, domain = self._random.choice(CONSTRUCTORS[sort] if depth else CONSTRUCTORS[sort][:1])
        return applied(name, [self._value(inner, depth - 1) for inner in domain])

    def _equality(self, sort):
        """The toolset's rewriter has an equality of its own, which fills gaps in these rules and overrules some."""
        random, (x, y, _) = self._random, _VARIABLES[sort]
        styles = ["reflexive and else false", "table", "table"] + ["diagonal", "reflexive"] * (sort != "M")
        style = random.choice(styles)
        if style.startswith("reflexive"):
            rules = [f"eq({x}, {x}) = T"] + [f"eq({x}, {y}) = F"] * (style != "reflexive" or sort != "D")
        else:
            rules = []
            for (first, left), (second, right) in product(CONSTRUCTORS[sort], repeat=2):
                xs, ys = [_VARIABLES[one][0] for one in left], [_VARIABLES[one][1] for one in right]
                tests = [f"eq({a}, {b})" for a, b in zip(xs, ys, strict=False)]
                same = applied("and", tests) if len(tests) > 1 else "".join(tests) or "T"
                if first == second or style == "table":
                    rules.append(
                        f"eq({applied(first, xs)}, {applied(second, ys)}) = {same if first == second else 'F'}"
                    )
        if random.random() < 0.1:
            rules.insert(0, f"eq({self._value(sort, 1)}, {self._value(sort, 1)}) = {random.choice('TF')}")
        if random.random() < 0.5:
            rules.reverse()
        return ["  ".join(rules)]

    def _map(self):
        random = self._random
        domain = tuple(random.choice(SORTS) for _ in range(random.choice([1, 2, 2, 2, 3, 0])))
        function = Map(random.choice("fgh"), domain, random.choice(SORTS))
        if any(other[:2] == function[:2] for other in self._maps + self._partial):
            return []
        rules = [self._rule(function, 2) for _ in range(random.randint(0, 5))]
        if function.sort != "Bool" and random.random() < 0.15:
            self._partial.append(function)
            return rules
        rules.insert(random.randint(0, len(rules)), self._rule(function, 0))
        self._maps.append(function)
        return rules

    def _rule(self, function, depth):
        """At depth 0, a rule that always applies."""
        random, scope = self._random, {}
        patterns = [self._pattern(sort, scope, depth, may_repeat=depth > 0) for sort in function.domain]
        left, right = applied(function.name, patterns), self.term(function.sort, scope, 2)
        smaller = [pattern[2:-1] if pattern.startswith("S(") else pattern for pattern in patterns]
        if smaller != patterns and random.random() < 0.3:
            right = applied(function.name, smaller)
        if depth and patterns and random.random() < 0.12:
            # To the toolset this is a conditional rule.
            right = f"if({self.term('Bool', scope, 1)}, {right}, {left})"
        return f"{left} = {right}"

    def _pattern(self, sort, scope, depth, may_repeat):
        random = self._random
        if depth and random.random() < 0.55:
            name, domain = random.choice(CONSTRUCTORS[sort])
            return applied(name, [self._pattern(inner, scope, depth - 1, may_repeat) for inner in domain])
        unused = [name for name in _VARIABLES[sort] if name not in scope]
        repeats = not unused or (may_repeat and random.random() < 0.3)
        name = _VARIABLES[sort][0] if repeats else unused[0]
        scope[name] = sort
        return name
