"""Values from Python to the machine and back. `values/native/terms.h` describes the machine's form."""

import zlib
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any

from protocol.errors import RunError
from worker_client.languages.algebra.data.arithmetic import fraction
from worker_client.languages.algebra.data.functions import CONSTANT, TABLE
from worker_client.languages.algebra.data.sets import BAG, SET
from worker_client.languages.algebra.data.terms import CONS, FALSE, TRUE, Symbol, Term, Value
from worker_client.languages.algebra.rewriting.lambdas import results_of, tabulated
from worker_client.languages.algebra.specification import Signature
from worker_client.values.expressions import FALSE_BITS, TRUE_BITS, ValueKind
from worker_client.values.machine import Machine

# The numbers of heads, as in `machine_api.h`. They are part of what is stored.
_NOTHING, _LONG, _FIRST_HEAD = 0, 1, 8
_KNOWN_TO_THE_MACHINE = {SET: 2, BAG: 3, TABLE: 4, CONSTANT: 5, CONS: 6}
_FRACTION = 7
_FIRST_BUILT_IN = 1 << 27
_LIMB_BITS, _LEAST_LIMBS, _TOP_LIMB_BITS = 20, 3, 23
_MOST_REMEMBERED = 1 << 16


def atom(number: int, is_regular: bool = True) -> int:
    return number << 4 | (ValueKind.STRING if is_regular else ValueKind.NAME) << 2 | 2


NOTHING = atom(_NOTHING)


def small(number: int) -> int:
    return (number << 1 | 1) & 0xFFFFFFFF


def head_of(symbol: Symbol) -> int:
    """The same in every process."""
    if symbol is TRUE.symbol or symbol is FALSE.symbol:
        return TRUE_BITS if symbol is TRUE.symbol else FALSE_BITS
    if symbol.tag.isdecimal():
        return atom(_FIRST_HEAD + int(symbol.tag), not symbol.flags)
    number = _KNOWN_TO_THE_MACHINE.get(symbol) or _FIRST_BUILT_IN + zlib.crc32(symbol.tag.encode()) % _FIRST_BUILT_IN
    return atom(number, not symbol.flags)


def bits_of(value: Value) -> int | None:
    """Of a value that needs no place in the store."""
    if type(value) is Term:
        return None if value.args else head_of(value.symbol)
    return small(value) if type(value) is int and -(1 << 30) <= value < 1 << 30 else None


class Conversion:
    """A lambda that is kept as the list of its results has only that list as its argument in the machine."""

    def __init__(self, machine: Machine, signature: Signature) -> None:
        self._machine, self._signature = machine, signature
        self._native: dict[Value, int] = {}
        self._python: dict[int, Value] = {}

    def forget(self) -> None:
        self._native.clear()
        self._python.clear()

    def native(self, value: Value) -> int:
        """For a value with no holes."""
        return bits_of(value) or int(_bottom_up(value, self._native, _parts_in_python, self._made_native))

    def python(self, value: int) -> Value:
        try:
            return _bottom_up(value, self._python, self._parts_in_the_machine, self._made_in_python)
        except (LookupError, ValueError, TypeError, ZeroDivisionError):
            raise RunError("a stored state is damaged, or belongs to another model") from None

    def _made_native(self, value: Value, parts: list[int]) -> int:
        if value is None or (bits := bits_of(value)):
            return NOTHING if value is None else bits or 0
        if type(value) is tuple:
            return self._machine.make(
                ValueKind.FUNCTION, [one for at, part in enumerate(parts, 1) for one in (small(at), part)]
            )
        if type(value) is not Term and value.denominator == 1:
            return bits_of(value.numerator) or self._machine.make(
                ValueKind.ROW, [atom(_LONG), *map(small, _limbs(int(value)))]
            )
        if type(value) is not Term:
            return self._machine.make(ValueKind.ROW, [atom(_FRACTION), *parts])
        if value.symbol is SET and value.args[0] is None:
            return self._machine.make(ValueKind.SET, parts[1:])
        if value.symbol in (SET, BAG, TABLE):
            parts = [
                parts[0],
                self._machine.make(ValueKind.SET if value.symbol is SET else ValueKind.FUNCTION, parts[1:]),
            ]
        # The head of a function that holds its body is another atom where it holds its results.
        head = head_of(value.symbol) if len(parts) == len(value.args) else head_of_results(value.symbol)
        return self._machine.make(ValueKind.ROW, [head, *parts])

    def _parts_in_the_machine(self, value: int) -> list[int]:
        if value & 3:
            return []
        machine = self._machine
        kind, items = machine.kind(value), machine.items(value)
        if kind is ValueKind.ROW and items[0] in _WITH_PAIRS:
            return [items[1], *(one for pair in machine.pairs(items[2]) for one in pair)]
        return items if kind is ValueKind.SET else items[1:]

    def _made_in_python(self, value: int, parts: list[Value]) -> Value:
        machine = self._machine
        if value & 1:
            return machine.integer(value)
        if value & 2:
            return None if value == NOTHING else self.symbol(value).build()
        if (kind := machine.kind(value)) is not ValueKind.ROW:
            return SET.build(None, frozenset(parts)) if kind is ValueKind.SET else tuple(parts)
        head = machine.items(value)[0]
        if head == atom(_LONG):
            return sum(limb << _LIMB_BITS * place for place, limb in enumerate(reversed(parts)))
        if head == atom(_FRACTION):
            return fraction(*parts)
        symbol = self.symbol(head)
        if head in _WITH_PAIRS:
            return symbol.build(parts[0], frozenset(zip(parts[1::2], parts[2::2], strict=True)))
        if symbol is SET:
            return SET.build(parts[0], parts[1].args[1])
        return (
            tabulated(symbol.previous, parts[0]) if symbol.previous and holds_results(symbol) else symbol.build(*parts)
        )

    def symbol(self, head: int) -> Symbol:
        if head in self._built_in:
            return self._built_in[head]
        return self._signature.symbols[str((head >> 4) - _FIRST_HEAD)]

    @cached_property
    def _built_in(self) -> dict[int, Symbol]:
        return {head_of(symbol): symbol for tag, symbol in self._signature.symbols.items() if not tag.isdecimal()}


_WITH_PAIRS = (head_of(BAG), head_of(TABLE))


def head_of_results(reduced: Symbol) -> int:
    """That of the next link, which no term has, since applying such a function always rewrites."""
    assert reduced.next is not None
    return head_of(reduced.next)


def holds_results(symbol: Symbol) -> bool:
    return symbol.previous is not None and symbol.previous.holds_body


def _parts_in_python(value: Value) -> Sequence[Value]:
    if type(value) is tuple:
        return value
    if type(value) is not Term:
        return () if value is None or value.denominator == 1 else (value.numerator, value.denominator)
    if value.symbol is SET:
        return (value.args[0], *value.args[1])
    if value.symbol is BAG or value.symbol is TABLE:
        return (value.args[0], *(one for pair in value.args[1] for one in pair))
    results = results_of(value) if value.symbol.holds_body else None
    return value.args if results is None else (results,)


def _limbs(number: int) -> list[int]:
    """The highest has the sign."""
    limbs: list[int] = []
    while len(limbs) < _LEAST_LIMBS - 1 or not -(1 << _TOP_LIMB_BITS) <= number < 1 << _TOP_LIMB_BITS:
        number, limb = divmod(number, 1 << _LIMB_BITS)
        limbs.append(limb)
    return [number, *reversed(limbs)]


def _bottom_up(
    root: Hashable, known: dict[Any, Any], parts_of: Callable[[Any], Sequence[Any]], made: Callable[..., Any]
) -> Any:
    """With no recursion, since a term may be deeper than Python's stack."""
    if root in known:
        return known[root]
    if len(known) > _MOST_REMEMBERED:
        known.clear()
    pending: list[tuple[Any, Sequence[Any] | None]] = [(root, None)]
    while pending:
        item, parts = pending.pop()
        if parts is not None:
            known[item] = made(item, [known[part] for part in parts])
        elif item not in known:
            pending.append((item, parts := parts_of(item)))
            pending += [(part, None) for part in parts if part not in known]
    return known[root]
