"""Values as text, spelled as the toolsets spell them."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import cached_property

from worker_client.languages.algebra.ceilings import MAX_VALUE_BYTES
from worker_client.languages.algebra.data import sets
from worker_client.languages.algebra.data.functions import CALL, CONSTANT, TABLE, UPDATE, entries
from worker_client.languages.algebra.data.solver import EXISTS
from worker_client.languages.algebra.data.sorts import CONTAINERS, FUNCTION, product_name
from worker_client.languages.algebra.data.terms import (
    BUILT_IN,
    FALSE,
    HOLE,
    NUMBERS,
    TRUE,
    EvaluationError,
    Sort,
    Symbol,
    Term,
    Value,
    canonical_order,
)
from worker_client.languages.algebra.rewriting.lambdas import body_of
from worker_client.languages.algebra.specification import Specification

_NAME = re.compile(r"[A-Za-z_][\w']*")
# The operators that can be maps of the model.
_INFIX = ("==", "!=", "<", "<=", ">", ">=")
_SHOWN_IN_MESSAGES = 200


class Speller:
    """With `exact`, different values of one sort are never spelled alike, at the price of some `_marks`."""

    def __init__(self, specification: Specification, exact: bool = False) -> None:
        self._specification = specification
        self._exact = exact
        self._separator = ", " if specification.communications is None else ","
        self._known: dict[Term, str] = dict(zip((FALSE, TRUE), specification.booleans, strict=True))

    def application(self, name: str, args: Iterable[Value], sorts: tuple[Sort, ...] = ()) -> str:
        shown = [self.value(arg, sorts[index] if index < len(sorts) else None) for index, arg in enumerate(args)]
        return f"{name}({self._separator.join(shown)})" if shown else name

    def brief(self, value: Value) -> str:
        try:
            text = self.value(value)
        except (RecursionError, EvaluationError):
            return "a very large term"
        return text if len(text) <= _SHOWN_IN_MESSAGES else text[:_SHOWN_IN_MESSAGES] + "..."

    def value(self, value: Value, sort: Sort | None = None) -> str:
        if type(value) is Term:
            text = self._known.get(value)
            if text is None:
                text = self._term(value, sort)
                if len(text) > MAX_VALUE_BYTES:
                    raise EvaluationError(f"a value grows beyond the limit of {MAX_VALUE_BYTES >> 20} MiB")
                if value.symbol.constructor:
                    self._known[value] = text
            return text
        if type(value) is tuple:
            return f"[{', '.join([self.value(item, _part(sort, 0)) for item in value])}]"
        return str(value.numerator) if value.denominator == 1 else f"{value.numerator} / {value.denominator}"

    def _term(self, term: Term, sort: Sort | None) -> str:
        symbol, args = term.symbol, term.args
        if symbol.tag not in BUILT_IN:
            return self._declared(symbol, args)
        if symbol is HOLE:
            return str(args[0].name)
        if symbol is sets.SET:
            return self._set(term, _part(sort, 0))
        if symbol is sets.BAG:
            return self._bag(term, _part(sort, 0))
        if symbol is sets.SET_OF:
            return f"{{{', '.join([self.value(arg) for arg in args])}}}"
        if symbol is TABLE or symbol is UPDATE:
            pairs = sorted(args[1], key=canonical_order, reverse=True) if symbol is TABLE else [args[1:]]
            updates = [f"[{self.value(x, _part(sort, 0))} -> {self.value(y, _part(sort, 1))}]" for x, y in pairs]
            return self._operand(args[0], sort) + "".join(updates)
        if symbol is CONSTANT:
            return f"lambda {_binder(_part(sort, 0))}. {self.value(args[0], _part(sort, 1))}"
        if symbol is CALL:
            return self.application(self._operand(args[0]), args[1:])
        if symbol is EXISTS:
            return "exists " + self.value(args[0]).removeprefix("lambda ")
        if symbol is sets.BAG_OF:
            pairs = list(zip(args[::2], args[1::2], strict=True))
            return f"{{{', '.join([f'{self.value(item)}: {self.value(count)}' for item, count in pairs])}}}"
        if not _is_operator(symbol):
            return self.application(symbol.name, args)
        operands = [self._operand(arg) for arg in args]
        return symbol.name + operands[0] if len(args) == 1 else f" {symbol.name} ".join(operands)

    def _operand(self, value: Value, sort: Sort | None = None) -> str:
        text = self.value(value, sort)
        infix = type(value) is Term and _is_operator(value.symbol) and len(value.args) > 1
        return f"({text})" if infix or text.startswith(("lambda ", "exists ")) else text

    def _declared(self, symbol: Symbol, args: tuple[Value, ...]) -> str:
        if symbol.previous is not None:
            earlier = len(symbol.previous.domain)
            head = self._declared(symbol.previous, args[:earlier])
            return self.application(head, args[earlier:], symbol.domain[earlier:])
        mark = self._marks.get(symbol, "") if self._exact else ""
        if symbol.holds_body:
            return symbol.name + self.value(body_of(symbol.build(*args)), symbol.domain[0]) + mark
        if symbol.offset is None and len(args) == 2 and symbol.name in _INFIX:
            return f"{self._operand(args[0])} {symbol.name}{mark} {self._operand(args[1])}"
        if symbol.offset is None:
            return self.application(symbol.name + mark, args, symbol.domain)
        captured = dict(zip(symbol.parameters, map(self._operand, args, symbol.domain), strict=True))
        return _NAME.sub(lambda match: captured.get(match[0], match[0]), symbol.name) + mark

    def _set(self, term: Term, element: Sort | None) -> str:
        base = term.args[0]
        items = f"{{{', '.join([self.value(item, element) for item in sets.ascending(sets.listed(term))])}}}"
        if base is None or base is sets.EVERYTHING:
            return items if base is None else f"!{items}"
        if not term.args[1]:
            return self._comprehension(base, element)
        return f"{{ {_binder(element)} | {self._at_x(base)} != x in {items} }}"

    def _bag(self, term: Term, element: Sort | None) -> str:
        base, pairs = term.args
        counts = entries(pairs)[0]
        items = [(self.value(item, element), self.value(counts[item])) for item in sets.ascending(sets.listed(term))]
        if base is None:
            return f"{{{', '.join([f'{item}: {count}' for item, count in items]) or ':'}}}"
        if not items:
            return self._comprehension(base, element)
        exceptions = "".join([f"if(x == {item}, {count}, " for item, count in items])
        return f"{{ {_binder(element)} | {exceptions}{self._at_x(base)}{')' * len(items)} }}"

    def _comprehension(self, base: Term, element: Sort | None) -> str:
        if base.symbol.offset is None or not base.symbol.name.startswith("lambda "):
            return f"{{ {_binder(element)} | {self._at_x(base)} }}"
        return f"{{ {self.value(base).removeprefix('lambda ').replace('. ', ' | ', 1)} }}"

    def _at_x(self, base: Term) -> str:
        """What the base of a set or a bag gives for the element `x`."""
        if base.symbol is CONSTANT:
            return self.value(base.args[0])
        if base.symbol not in sets.POINTWISE_FORMS:
            return f"{self._operand(base)}(x)"
        form, absent = sets.POINTWISE_FORMS[base.symbol]
        return form.format(*[self.value(absent) if part is None else self._at_x(part) for part in base.args])

    @cached_property
    def _marks(self) -> dict[Symbol, str]:
        """The place of each lambda, and the sorts of each overloaded name that its arguments do not tell apart."""
        namesakes: dict[tuple[str, Sort | None], list[Symbol]] = {}
        for head in self._specification.signature.symbols.values():
            if head.previous is None and head.tag not in BUILT_IN and head.sort is not None:
                namesakes.setdefault((head.name, _last(head).sort), []).append(head)
        marks = {}
        for group in namesakes.values():
            taken: Counter[tuple[str, str]] = Counter()
            for head in group:
                domain = _last(head).domain
                if head.offset is not None:
                    mark = " @{}:{}".format(*self._specification.source.position(head.offset))
                elif any(other is not head and _look_alike(domain, _last(other).domain) for other in group):
                    mark = f"<{product_name(domain)}>"
                else:
                    continue
                # One `glob` can make several lambdas, and two sorts with no name of their own can read alike.
                key = (mark, str(head.sort))
                taken[key] += 1
                marks[head] = mark if taken[key] == 1 else f"{mark}#{taken[key]}"
        return marks


def _last(symbol: Symbol) -> Symbol:
    return symbol if symbol.next is None else _last(symbol.next)


def _look_alike(left: tuple[Sort, ...], right: tuple[Sort, ...]) -> bool:
    def alike(a: Sort, b: Sort) -> bool:
        built_in = all(sort in NUMBERS or sort.kind in (*CONTAINERS, FUNCTION) for sort in (a, b))
        return a is b or built_in or bool({s.name for s in a.constructors} & {s.name for s in b.constructors})

    return len(left) == len(right) and all(map(alike, left, right))


def _is_operator(symbol: Symbol) -> bool:
    return symbol.tag in BUILT_IN and (symbol.name in ("div", "mod", "in") or not symbol.name[0].isalpha())


def _part(sort: Sort | None, index: int) -> Sort | None:
    return sort.parts[index] if sort is not None and index < len(sort.parts) else None


def _binder(sort: Sort | None) -> str:
    return "x" if sort is None else f"x: {sort}"
