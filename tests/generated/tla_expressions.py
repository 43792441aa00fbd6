"""Random TLA+ expressions with all kinds of values, each with a plain evaluator in Python.

The evaluator shares nothing with Hive. A set is a `frozenset`, and a function is a `Function`, whatever its domain.
"""

from itertools import chain, combinations, product
from typing import NamedTuple

INT, BOOL, STRING, NAME = ("int",), ("bool",), ("string",), ("name",)
SCALARS = (INT, INT, BOOL, STRING, NAME)
# In the order in which the header and the configuration first have them.
WORDS = ("zed", "mid", "abc")
FIELDS = ("fb", "fa")
NAMES = ("p3", "p1", "p2")
HEADER = """EXTENDS Integers, Sequences, FiniteSets, TLC
CONSTANTS P, p1, p2, p3
Order == <<[fb |-> 0, fa |-> 0], "zed", "mid", "abc">>
Twice(F(_), v) == F(F(v))
First(one, other) == one
RECURSIVE Sum(_)
Sum(S) == IF S = {} THEN 0 ELSE LET e == CHOOSE e \\in S : TRUE IN e + Sum(S \\ {e})
"""
CONSTANTS = "CONSTANTS P = {p3, p1, p2} p1 = p1 p2 = p2 p3 = p3\n"


class Name(str):
    pass


class Function(frozenset):
    """Its pairs."""

    def domain(self):
        return frozenset(key for key, _ in self)

    def at(self, wanted):
        return require(dict(self).get(wanted))

    def values(self):
        return [value for _, value in sorted(self, key=lambda pair: order(pair[0]))]


class Undefined(Exception):
    """TLC reports an error."""


class Unsettled(Exception):
    """There is an error in a part that TLC need not evaluate."""


class Term(NamedTuple):
    text: str
    # From the values of the bound names.
    value: object


def require(value, condition=True):
    if value is None or not condition:
        raise Undefined
    return value


def order(value):
    if isinstance(value, Function):
        return len(value), order(value.domain()), [order(item) for item in value.values()]
    if isinstance(value, frozenset):
        return len(value), sorted(map(order, value))
    return (*FIELDS, *WORDS, *NAMES).index(value) if isinstance(value, str) else value


def listed(elements):
    return sorted(elements, key=order)


def sequence(items):
    return Function(enumerate(items, 1))


def spelled(value):
    if isinstance(value, Function):
        keys, items = listed(value.domain()), [spelled(item) for item in value.values()]
        if keys == list(range(1, len(keys) + 1)) and not any(isinstance(key, bool) for key in keys):
            return f"<<{', '.join(items)}>>"
        if type(keys[0]) is str:
            return f"[{', '.join(f'{key} |-> {item}' for key, item in zip(keys, items, strict=True))}]"
        return f"({' @@ '.join(f'{spelled(key)} :> {item}' for key, item in zip(keys, items, strict=True))})"
    if isinstance(value, frozenset):
        return f"{{{', '.join(map(spelled, listed(value)))}}}"
    return f'"{value}"' if type(value) is str else str(value).upper() if isinstance(value, bool) else str(value)


def subsets(elements):
    return frozenset(map(frozenset, chain.from_iterable(combinations(elements, n) for n in range(len(elements) + 1))))


def in_32_bits(number):
    return require(number, -(1 << 31) <= number < 1 << 31)


def lazily(evaluate):
    def value(env):
        try:
            return evaluate(env)
        except Undefined:
            raise Unsettled from None

    return value


def strict(form, function, *operands):
    text = form.format(*(operand.text for operand in operands))
    return Term(text, lambda env: function(*(operand.value(env) for operand in operands)))


def constant(value):
    return Term(f"({value})" if type(value) is int and value < 0 else spelled(value), lambda env: value)


ALL_NAMES = Term("P", lambda env: frozenset(map(Name, NAMES)))


def has_names(kind):
    return kind[0] in ("name", "function") or any(map(has_names, kind[1:]))


class Expressions:
    """With `is_symmetric`, no expression tells one model value from another. `risk` is the share that may fail."""

    def __init__(self, random, is_symmetric=False, risk=0.1):
        self.random, self._is_symmetric, self._risk, self._bound = random, is_symmetric, risk, 0

    def kind(self, depth=2):
        random = self.random
        if depth == 0 or random.random() < 0.4:
            return random.choice(SCALARS)
        head = random.choice(["set", "set", "sequence", "function", "record", "pair"])
        return (head, *(self.kind(depth - 1) for _ in range(2 if head in ("record", "pair") else 1)))

    def term(self, kind, scope, depth):
        """`scope` has the kinds of the bound names. With `is_symmetric`, it must have a model value."""
        random = self.random
        known = [name for name, its_kind in scope.items() if its_kind == kind]
        if known and random.random() < (0.25 if depth > 0 else 0.8):
            return self._name(random.choice(known))
        if depth <= 0:
            return self._leaf(kind, scope)
        ways = [*getattr(self, f"_{kind[0]}s")(kind, scope, depth - 1), *self._any(kind, scope, depth - 1)]
        return random.choice(ways)()

    def fresh(self, scope, kind):
        self._bound += 1
        return f"b{self._bound}", {**scope, f"b{self._bound}": kind}

    def universe(self, kind):
        """A set that is never listed, with the test of membership. It has the small values of that kind."""
        head, parts = kind[0], [self.universe(part) for part in kind[1:]]
        if head in ("int", "bool", "string", "name"):
            texts = {"int": "0..2", "bool": "BOOLEAN", "string": "STRING", "name": "P"}
            return f"({texts[head]})", lambda value: head != "int" or 0 <= value <= 2
        (text, has), *others = parts
        if head == "set":
            return f"(SUBSET {text})", lambda value: all(map(has, value))
        if head == "sequence":
            name, _ = self.fresh({}, kind)
            short = f"{{{name} \\in Seq({text}) : Len({name}) <= 2}}"
            return short, lambda value: len(value) <= 2 and all(map(has, value.values()))
        if head == "function":
            return f"[P -> {text}]", lambda value: all(map(has, value.values()))
        whole = f"[fb : {text}, fa : {others[0][0]}]" if head == "record" else f"({text} \\X {others[0][0]})"
        return whole, lambda value: has(value.values()[0]) and others[0][1](value.values()[1])

    def _name(self, name):
        return Term(name, lambda env: env[name]())

    def _risky(self):
        return self.random.random() < self._risk

    def _leaf(self, kind, scope):
        random = self.random
        if kind == INT:
            return constant(random.choice([-1, 7, 2**30, 2**31 - 1]) if self._risky() else random.randrange(3))
        if kind == NAME and self._is_symmetric:
            return self._name(random.choice([name for name, its_kind in scope.items() if its_kind == NAME]))
        if kind in SCALARS:
            return constant(random.choice({BOOL: [False, True], STRING: WORDS, NAME: list(map(Name, NAMES))}[kind]))
        return getattr(self, f"_{kind[0]}s")(kind, scope, 0)[0]()

    def _binder(self, form, combine, domain, element_kind, body_kind, scope, depth):
        """`combine` gets the elements in order, and the body as a function."""
        name, inner = self.fresh(scope, element_kind)
        body = self.term(body_kind, inner, depth)

        def value(env):
            return combine(listed(domain.value(env)), lambda element: body.value({**env, name: lambda: element}))

        return Term(form.format(x=name, S=domain.text, body=body.text), value)

    def _any(self, kind, scope, depth):
        def term(its_kind=kind):
            return self.term(its_kind, scope, depth)

        def choice():
            test, then, otherwise = term(BOOL), term(), term()
            form = self.random.choice(["(IF {} THEN {} ELSE {})", "(CASE {} -> {} [] OTHER -> {})"])
            text = form.format(test.text, then.text, otherwise.text)
            return Term(text, lambda env: (then if test.value(env) else otherwise).value(env))

        def let():
            its_kind = self.kind(1)
            bound, (name, inner) = term(its_kind), self.fresh(scope, its_kind)
            body = self.term(kind, inner, depth)
            text = f"(LET {name} == {bound.text} IN {body.text})"
            return Term(text, lambda env: body.value({**env, name: lambda: bound.value(env)}))

        def twice():
            start, (name, inner) = term(), self.fresh(scope, kind)
            step = self.term(kind, inner, depth)

            def value(env):
                return step.value({**env, name: lambda: step.value({**env, name: lambda: start.value(env)})})

            return Term(f"Twice(LAMBDA {name} : {step.text}, {start.text})", value)

        def first():
            kept = term()
            return Term(f"First({kept.text}, 1 \\div 0)", kept.value)

        def choose():
            def least(elements, fits):
                return require(next(filter(fits, elements), None))

            domain = term(("set", kind))
            if self._risky():
                return self._binder("(CHOOSE {x} \\in {S} : {body})", least, domain, kind, BOOL, scope, depth)
            name, _ = self.fresh(scope, kind)
            form = f"(CHOOSE {name} \\in {{}} \\cup {{{{{{}}}}}} : TRUE)"
            return strict(form, lambda elements, one: listed(elements | {one})[0], domain, term())

        def applied():
            function = term(("function", kind))
            return strict("{}[{}]", Function.at, function._replace(value=lazily(function.value)), term(NAME))

        def element():
            items = term(("sequence", kind))
            if self._risky():
                return strict("{}[{}]", Function.at, items, term(INT))
            return strict("Head(Append({}, {}))", lambda items, last: [*items.values(), last][0], items, term())

        ways = [choice, let, twice, first, applied, element]
        ways += [
            lambda: strict("{}.fa", lambda record: record.at("fa"), term(("record", self.kind(0), kind))),
            lambda: strict("{}[1]", lambda pair: pair.at(1), term(("pair", kind, self.kind(0)))),
        ]
        ways += [choose] * (not self._is_symmetric or not has_names(kind))
        return self.random.sample(ways, 3)

    def _strings(self, kind, scope, depth):
        return [lambda: self._leaf(kind, scope)]

    _names = _strings

    def _ints(self, kind, scope, depth):
        def term(its_kind=INT):
            return self.term(its_kind, scope, depth)

        def divisor():
            return term() if self._risky() else constant(self.random.choice([2, 3]))

        def recursive():
            (name, _), (index, inner) = self.fresh(scope, INT), self.fresh(scope, INT)
            step = self.term(INT, inner, depth)
            body = f"IF {index} = 0 THEN 0 ELSE {name}[{index} - 1] + {step.text}"

            def value(env):
                total = 0
                for number in (1, 2):
                    total = in_32_bits(total + step.value({**env, index: lambda number=number: number}))
                return total

            return Term(f"(LET {name}[{index} \\in Nat] == {body} IN {name}[2])", value)

        def total(elements):
            result = 0
            for element in reversed(listed(elements)):
                result = in_32_bits(element + result)
            return result

        return [
            lambda: strict("({} + {})", lambda a, b: in_32_bits(a + b), term(), term()),
            lambda: strict("({} - {})", lambda a, b: in_32_bits(a - b), term(), term()),
            lambda: strict("({} * {})", lambda a, b: in_32_bits(a * b), term(), term()),
            lambda: strict("({} \\div {})", lambda a, b: in_32_bits(a // require(b, b != 0)), term(), divisor()),
            lambda: strict("({} % {})", lambda a, b: a % require(b, b > 0), term(), divisor()),
            lambda: strict("({}^2)", lambda a: in_32_bits(a * a), term()),
            lambda: strict("Cardinality({})", len, term(("set", self.kind(1)))),
            lambda: strict("Len({})", len, term(("sequence", self.kind(1)))),
            lambda: strict("Sum({})", total, term(("set", INT))),
            recursive,
        ]

    def _bools(self, kind, scope, depth):
        other = self.kind(self.random.randrange(3))

        def term(its_kind=BOOL):
            return self.term(its_kind, scope, depth)

        def junction(sign, combine):
            left, right = term(), term()
            return Term(f"({left.text} {sign} {right.text})", lambda env: combine(left, right, env))

        def quantified(sign, combine):
            def over(elements, body):
                return combine(map(body, elements))

            return self._binder(
                f"({sign} {{x}} \\in {{S}} : {{body}})", over, term(("set", other)), other, BOOL, scope, depth
            )

        def member():
            elements = term(("set", other))
            element = term(other)
            return strict("({} \\in {})", lambda a, b: a in b, element, elements._replace(value=lazily(elements.value)))

        def typed():
            text, has = self.universe(other)
            return Term(f"({(element := term(other)).text} \\in {text})", lambda env: has(element.value(env)))

        def subset():
            left, right = term(("set", other)), term(("set", other))
            return strict("({} \\subseteq {})", frozenset.issubset, left, right._replace(value=lazily(right.value)))

        return [
            lambda: strict("({} = {})", lambda a, b: a == b, term(other), term(other)),
            lambda: strict("({} # {})", lambda a, b: a != b, term(other), term(other)),
            lambda: strict("({} < {})", lambda a, b: a < b, term(INT), term(INT)),
            lambda: strict("({} >= {})", lambda a, b: a >= b, term(INT), term(INT)),
            lambda: strict("(~{})", lambda a: not a, term()),
            lambda: strict("({} <=> {})", lambda a, b: a == b, term(), term()),
            lambda: junction("/\\", lambda a, b, env: a.value(env) and b.value(env)),
            lambda: junction("\\/", lambda a, b, env: a.value(env) or b.value(env)),
            lambda: junction("=>", lambda a, b, env: not a.value(env) or b.value(env)),
            lambda: quantified("\\A", all),
            lambda: quantified("\\E", any),
            member,
            typed,
            subset,
        ]

    def _sets(self, kind, scope, depth):
        inner, other = kind[1], self.kind(1)

        def term(its_kind=kind):
            return self.term(its_kind, scope, depth)

        def few(its_kind):
            elements = [term(its_kind) for _ in range(self.random.randrange(4 if depth else 3))]
            text = f"{{{', '.join(element.text for element in elements)}}}"
            return Term(text, lambda env: frozenset(element.value(env) for element in elements))

        def unlisted(operand):
            return operand._replace(value=lazily(operand.value))

        def filtered():
            def keep(elements, fits):
                return frozenset(filter(fits, elements))

            return self._binder("{{{x} \\in {S} : {body}}}", keep, term(), inner, BOOL, scope, depth)

        def image():
            def each(elements, body):
                return frozenset(map(body, elements))

            return self._binder("{{({body}) : {x} \\in {S}}}", each, term(("set", other)), other, inner, scope, depth)

        def pairs(a, b):
            keys = FIELDS if inner[0] == "record" else (1, 2)
            return frozenset(Function(zip(keys, values, strict=True)) for values in product(a, b))

        def functions(values):
            return frozenset(Function(zip(map(Name, NAMES), each, strict=True)) for each in product(values, repeat=3))

        special = {
            "int": lambda: strict(
                "(({} % 3)..({} % 4))", lambda a, b: frozenset(range(a % 3, b % 4 + 1)), term(INT), term(INT)
            ),
            "name": lambda: ALL_NAMES,
            "set": lambda: strict("(SUBSET {})", subsets, few(inner[1])),
            "pair": lambda: strict("({} \\X {})", pairs, few(inner[1]), few(inner[2])),
            "record": lambda: strict("[fa : {1}, fb : {0}]", pairs, few(inner[1]), few(inner[2])),
            "function": lambda: strict("[P -> {}]", functions, few(inner[1])),
        }
        return [
            lambda: few(inner),
            lambda: strict("({} \\cup {})", frozenset.union, term(), term()),
            lambda: strict("({} \\cap {})", frozenset.intersection, unlisted(term()), unlisted(term())),
            lambda: strict("({} \\ {})", frozenset.difference, term(), unlisted(term())),
            lambda: strict("(UNION {})", lambda sets: frozenset().union(*sets), few(kind)),
            filtered,
            image,
            *[special.get(inner[0])] * 2 * (inner[0] in special),
        ]

    def _sequences(self, kind, scope, depth):
        def term(its_kind=kind):
            return self.term(its_kind, scope, depth)

        def written():
            items = [term(kind[1]) for _ in range(self.random.randrange(3))]
            text = f"<<{', '.join(item.text for item in items)}>>"
            return Term(text, lambda env: sequence(item.value(env) for item in items))

        def part(items, first, last):
            if first > last:
                return sequence([])
            return sequence(require(items, first >= 1 and last <= len(items)).values()[first - 1 : last])

        def selected():
            items, (name, inner) = term(), self.fresh(scope, kind[1])
            test = self.term(BOOL, inner, depth)

            def value(env):
                return sequence(
                    one for one in items.value(env).values() if test.value({**env, name: lambda one=one: one})
                )

            return Term(f"SelectSeq({items.text}, LAMBDA {name} : {test.text})", value)

        def tail():
            if self._risky():
                return strict("SubSeq({}, {}, {})", part, term(), term(INT), term(INT))
            return strict("Tail(Append({}, {}))", lambda s, e: sequence([*s.values(), e][1:]), term(), term(kind[1]))

        return [
            written,
            lambda: strict("Append({}, {})", lambda s, e: sequence([*s.values(), e]), term(), term(kind[1])),
            lambda: strict("({} \\o {})", lambda a, b: sequence(a.values() + b.values()), term(), term()),
            lambda: self._updated(term(), term(INT), kind[1], scope, depth),
            selected,
            tail,
        ]

    def _updated(self, function, key, inner, scope, depth):
        name, with_old = self.fresh(scope, inner)
        new = self.term(inner, with_old, depth)

        def value(env):
            pairs, place = dict(lazily(function.value)(env)), key.value(env)
            if place in pairs:
                pairs[place] = lazily(new.value)({**env, name: lambda old=pairs[place]: old})
            return Function(pairs.items())

        return Term(f"[{function.text} EXCEPT ![{key.text}] = LET {name} == @ IN {new.text}]", value)

    def _functions(self, kind, scope, depth):
        def term(its_kind=kind):
            return self.term(its_kind, scope, depth)

        def written():
            def each(elements, body):
                return Function((element, body(element)) for element in elements)

            return self._binder("[{x} \\in {S} |-> {body}]", each, ALL_NAMES, NAME, kind[1], scope, depth)

        def merged(key, value, function):
            return Function((dict(function) | {key: value}).items())

        return [
            written,
            lambda: self._updated(term(), term(NAME), kind[1], scope, depth),
            lambda: strict("({} :> {} @@ {})", merged, term(NAME), term(kind[1]), term()),
        ]

    def _records(self, kind, scope, depth):
        keys = FIELDS if kind[0] == "record" else (1, 2)

        def term(its_kind=kind):
            return self.term(its_kind, scope, depth)

        def written():
            form = "[fa |-> {1}, fb |-> {0}]" if kind[0] == "record" else "<<{}, {}>>"
            return strict(form, lambda *values: Function(zip(keys, values, strict=True)), term(kind[1]), term(kind[2]))

        return [written, lambda: self._updated(term(), constant(keys[1]), kind[2], scope, depth)]

    _pairs = _records
