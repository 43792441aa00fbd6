"""Random, well-typed mCRL2 data expressions. A sort is its text, and the simplest choice always comes first.

Partial operations get arguments on which they are defined, and numeric variables of quantifiers get a bound, so that
the toolset can rewrite nearly every expression to a value.
"""

import functools
from dataclasses import dataclass, replace

from tests.generated.printing import binder, call, infix, prefix, update, where

NUMBERS = ("Pos", "Nat", "Int", "Real")
ELEMENTS = ("Nat", "D", "Bool", "Pos", "Int", "T")
FUNCTIONS = ("Nat -> Nat", "D -> Nat", "D -> Bool", "Bool -> D", "Nat -> Bool")
DECLARATIONS = """\
sort D = struct d1 | d2 | d3;
     T = struct leaf ? is_leaf | pair(first: Nat, second: D) | wrap(inner: T) ? is_wrap;
     C;
cons zero: C; next: C -> C;
var  c, e: C;
eqn  zero == next(c) = false; next(c) == zero = false; next(c) == next(e) = c == e;
"""


@dataclass(frozen=True)
class Map:
    name: str
    domain: tuple
    result: str
    # Whether its equations may disagree. The toolset then gives a term with variables another value than its instances.
    needs_values: bool = False
    is_curried: bool = False

    def applied(self, args):
        if not self.is_curried:
            return call(self.name, *args) if args else self.name
        return functools.reduce(call, args, self.name)


@dataclass(frozen=True)
class Scope:
    # Pairs of a name and a sort.
    variables: tuple = ()
    # Whether the toolset rewrites this place while some variables have no value yet.
    is_open: bool = False

    def extended(self, name, sort, is_open=True):
        return replace(self, variables=(*self.variables, (name, sort)), is_open=self.is_open or is_open)

    def fresh(self):
        return f"v{len(self.variables)}"


def parts(sort):
    """The kind of a sort and what it is made of: `("List", "Nat")`, `("->", "D", "Nat")` or `("D",)`."""
    if sort.endswith(")"):
        return tuple(sort[:-1].split("(", 1))
    return ("->", *sort.split(" -> ")) if "->" in sort else (sort,)


class Expressions:
    def __init__(self, random):
        self.random = random
        self.maps = []
        # The toolset's time grows with the number of sorts, so each model has containers of few.
        self.elements = ("Nat", random.choice(ELEMENTS[1:]))

    def printable_sort(self):
        """A sort whose values the toolset spells without internal names."""
        kind = self.random.choice(("Bool", "Nat", "Bool", "Int", "Pos", "Real", "D", "T", "C", "List", "FSet", "FBag"))
        return f"{kind}({self.random.choice(self.elements)})" if kind in ("List", "FSet", "FBag") else kind

    def sort(self):
        if self.random.random() < 0.25:
            return self.random.choice(("Set(Nat)", "Set(D)", "Bag(D)", "Bag(Nat)", "List(List(Nat))", *FUNCTIONS))
        return self.printable_sort()

    def of(self, sort, scope, depth):
        """An expression of a sort, or of a narrower sort of numbers."""
        random = self.random
        if sort in NUMBERS[1:] and random.random() < 0.2:
            sort = random.choice(NUMBERS[: NUMBERS.index(sort)])
        if depth <= 0 or not random.random() < 0.9:
            names = [name for name, other in scope.variables if other == sort]
            if names and random.random() < 0.75:
                return random.choice(names)
            return self.literal(sort, scope)
        maps = [one for one in self.maps if one.result == sort and not (one.needs_values and scope.is_open)]
        if maps and random.random() < 0.35:
            return self.applied(random.choice(maps), scope, depth - 1)
        forms = self._general_forms if random.random() < 0.25 else self._own_forms
        return random.choice(forms(sort, scope, depth - 1))()

    def exactly(self, sort, scope, depth):
        """An expression that the toolset gives this very sort where it reads it on its own."""
        name, inner = scope.fresh(), self.of(sort, scope, depth)
        return call(binder("lambda", f"{name}: {sort}", name), inner)

    def applied(self, function, scope, depth):
        # The toolset casts only the last argument of a curried function.
        argument = self.exactly if function.is_curried else self._argument
        return function.applied([argument(sort, scope, depth) for sort in function.domain])

    def observed(self, name, sort, scope):
        """A sort, and an expression of it that tells what a function, a set or a bag gives for some argument."""
        kind, element, *result = parts(sort)
        argument = self.exactly(element, scope, 1)
        if result:
            return result[0], call(name, argument)
        return ("Bool", infix("in", argument, name)) if kind == "Set" else ("Nat", call("count", argument, name))

    def derived(self, name, sort, scope):
        """A lambda or a comprehension whose body uses a variable of its own sort."""
        bound, seen = scope.fresh(), f"seen{len(scope.variables)}"
        kind, element, *_ = parts(sort)
        inner = scope.extended(bound, element)
        result, observation = self.observed(name, sort, inner)
        body = where(self.exactly(result, inner.extended(seen, result), 2), {seen: observation})
        if kind == "->":
            return binder("lambda", f"{bound}: {element}", body)
        return f"{{{bound}: {element} | {body}}}"

    def literal(self, sort, scope):
        random, (kind, *inner) = self.random, parts(sort)
        if kind == "->":
            return self._lambda(*inner, scope, 0)
        if inner:
            return self._enumeration(kind, inner[0], scope, 0)
        match sort:
            case "Pos":
                return random.choice(("1", "2", "3", "1", "2", "7", "18446744073709551617"))
            case "Nat":
                return random.choice(("0", "1", "2", "0", "3"))
            case "Int":
                return prefix("-", random.choice("1237"))
            case "Real":
                return infix("/", random.choice("1357"), random.choice("234"))
            case "T":
                return random.choice(("leaf", "wrap(leaf)", "pair(0, d2)", "pair(1, d1)", "wrap(pair(2, d3))"))
            case "C":
                return random.choice(("zero", "next(zero)", "next(next(zero))"))
        return random.choice(("false", "true") if sort == "Bool" else ("d1", "d2", "d3"))

    def _argument(self, sort, scope, depth):
        if sort.startswith(("Set", "Bag")) and self.random.random() < 0.3:
            sort = "F" + sort
        return self.of(sort, scope, depth)

    def _lambda(self, domain, result, scope, depth):
        name = scope.fresh()
        body = self.of(result, scope.extended(name, domain), depth)
        # The toolset does not cast the result of a function.
        return binder("lambda", f"{name}: {domain}", infix("*", body, "Pos2Nat(1)") if result == "Nat" else body)

    def _enumeration(self, kind, element, scope, depth):
        items = [self.of(element, scope, depth) for _ in range(self.random.choice((1, 2, 3, 2, 0)))]
        if kind == "List":
            return f"[{', '.join(map(str, items))}]"
        if "Bag" in kind:
            return "{" + (", ".join(f"{item}: {self.of('Nat', scope, depth)}" for item in items) or ":") + "}"
        return "{" + ", ".join(map(str, items)) + "}"

    def _general_forms(self, sort, scope, depth):
        def of(wanted):
            return self.of(wanted, scope, depth)

        def local():
            name, other = scope.fresh(), self.sort()
            body = self.of(sort, scope.extended(name, other, is_open=False), depth)
            return where(body, {name: self.exactly(other, scope, depth)})

        def beta():
            name, other = scope.fresh(), self.sort()
            body = self.of(sort, scope.extended(name, other), depth)
            return call(binder("lambda", f"{name}: {other}", body), of(other))

        forms = [lambda: call("if", of("Bool"), of(sort), of(sort)), local, beta]
        if sort in self.elements:
            forms += [
                lambda: call("head", infix("|>", of(sort), of(f"List({sort})"))),
                lambda: call("rhead", infix("<|", of(f"List({sort})"), of(sort))),
                lambda: infix(".", f"[{of(sort)}, {of(sort)}]", infix("mod", of("Nat"), "2")),
                lambda: call("pick", infix("+", f"{{{of(sort)}}}", of(f"FSet({sort})"))),
            ]
        for function in FUNCTIONS:
            if parts(function)[2] == sort:
                forms.append(lambda function=function: call(of(function), of(parts(function)[1])))
        return forms

    def _own_forms(self, sort, scope, depth):
        def of(wanted):
            return self.of(wanted, scope, depth)

        kind, *inner = parts(sort)
        if kind == "->":
            return [
                lambda: self._lambda(*inner, scope, depth),
                lambda: update(of(sort), of(inner[0]), of(inner[1])),
            ]
        if inner:
            return self._container_forms(kind, inner[0], scope, depth)
        if sort in NUMBERS:
            return self._number_forms(sort, scope, depth)
        if sort == "Bool":
            return self._condition_forms(scope, depth)
        return {
            "D": [lambda: call("second", call("pair", of("Nat"), of("D")))],
            "T": [lambda: call("pair", of("Nat"), of("D")), lambda: call("wrap", of("T"))],
            "C": [lambda: call("next", of("C"))],
        }[sort]

    def _number_forms(self, sort, scope, depth):
        choice = self.random.choice

        def of(wanted):
            return self.of(wanted, scope, depth)

        def of_container(*kinds):
            return of(f"{choice(kinds)}({choice(self.elements)})")

        def counted():
            element = choice(("Nat", "D"))
            # The toolset leaves `count` stuck on a finite bag if an operand needs a cast.
            bag = f"{choice(('FBag', 'Bag'))}({element})"
            return call("count", self.exactly(element, scope, depth), self.exactly(bag, scope, depth))

        forms = [
            lambda: infix(choice("+*"), of(sort), of(sort)),
            lambda: call(choice(("min", "max")), of(sort), of(sort)),
            lambda: call("exp", of(sort), choice("2013")),
        ]
        if sort in ("Int", "Real"):
            forms += [
                lambda: infix("-", of(sort), of(sort)),
                lambda: prefix("-", of(sort)),
                lambda: call(choice(("pred", "succ")), of(sort)),
            ]
        own = {
            "Pos": [
                lambda: call("succ", of("Nat")),
                lambda: infix("+", of("Nat"), of("Pos")),
                lambda: call("max", of("Pos"), of("Int")),
                lambda: call(choice(("Nat2Pos", "Int2Pos", "Real2Pos")), of("Pos")),
            ],
            "Nat": [
                lambda: infix("div", of("Nat"), of("Pos")),
                lambda: infix("mod", of("Int"), of("Pos")),
                lambda: call("abs", of("Int")),
                lambda: call("pred", of("Pos")),
                lambda: call("sqrt", call("abs", of("Int"))),
                lambda: call("max", of("Int"), of("Nat")),
                lambda: call(choice(("Int2Nat", "Real2Nat")), of("Nat")),
                lambda: prefix("#", of_container("List", "FSet", "FBag")),
                lambda: call("first", call("pair", of("Nat"), of("D"))),
                counted,
            ],
            "Int": [
                lambda: infix("div", of("Int"), of("Pos")),
                lambda: call(choice(("floor", "ceil", "round")), of("Real")),
                lambda: call("Real2Int", of("Int")),
            ],
            "Real": [
                lambda: infix("/", of("Real"), of("Pos")),
                lambda: call("abs", of("Real")),
                lambda: call("exp", call("Pos2Real", of("Pos")), prefix("-", choice("12"))),
            ],
        }
        return forms + own[sort]

    def _condition_forms(self, scope, depth):
        choice = self.random.choice

        def of(wanted):
            return self.of(wanted, scope, depth)

        def compared():
            sort = self.printable_sort()
            if self.random.random() < 0.15:
                sort = choice(("Set(D)", "Set(Bool)", "Bag(D)", "D -> Nat", "Bool -> D", "List(FSet(D))"))
            signs = ("==", "!=") if sort == "C" or "->" in sort else ("==", "!=", "<", "<=", ">", ">=")
            return infix(choice(signs), of(sort), of(sort))

        def member():
            element = choice(self.elements)
            return infix("in", of(element), of(f"{choice(('List', 'FSet', 'Set', 'Set', 'FBag', 'Bag'))}({element})"))

        def quantified():
            kind, name, sort = choice(("exists", "forall")), scope.fresh(), choice(("Bool", "D", "Nat", "Pos"))
            body = self.of("Bool", scope.extended(name, sort), depth)
            if sort in NUMBERS:
                body = infix("&&" if kind == "exists" else "=>", infix("<", name, choice(("2", "3", "4", "20"))), body)
            return binder(kind, f"{name}: {sort}", body)

        return [
            lambda: prefix("!", of("Bool")),
            lambda: infix(choice(("&&", "||", "=>")), of("Bool"), of("Bool")),
            lambda: call(choice(("is_leaf", "is_wrap")), of("T")),
            *(compared, compared, compared, member, member, quantified),
        ]

    def _container_forms(self, kind, element, scope, depth):
        choice, sort = self.random.choice, f"{kind}({element})"

        def of(wanted):
            return self.of(wanted, scope, depth)

        def comprehension():
            name = scope.fresh()
            body = self.of("Bool" if kind == "Set" else "Nat", scope.extended(name, element), depth)
            return f"{{{name}: {element} | {body}}}"

        forms = [lambda: self._enumeration(kind, element, scope, depth)]
        if kind == "List":
            return [
                *forms,
                lambda: infix("|>", of(element), of(sort)),
                lambda: infix("<|", of(sort), of(element)),
                lambda: infix("++", of(sort), of(sort)),
                lambda: call(choice(("tail", "rtail")), infix("|>", of(element), of(sort))),
            ]
        forms.append(lambda: infix(choice("+*-"), of(sort), of(sort)))
        if kind.startswith("F"):
            return [*forms, lambda: infix(choice("*-"), of(sort), of(sort[1:]))]
        if kind == "Set":
            converted = [lambda: prefix("!", of(sort)), lambda: call("Bag2Set", of(f"Bag({element})"))]
            return [*forms, comprehension, comprehension, *converted]
        return [*forms, comprehension, lambda: call("Set2Bag", of(f"Set({element})"))]
