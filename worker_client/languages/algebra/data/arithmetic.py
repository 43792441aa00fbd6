"""Numbers. All four sorts share one representation, so an up-cast costs nothing.

Comparisons of terms with holes are decided from their bounds where possible, which is what makes `n < 3` finite.
"""

import math
from collections.abc import Callable
from math import inf

from worker_client.languages.algebra.ceilings import MAX_NUMBER_BITS
from worker_client.languages.algebra.data.terms import (
    BOOL,
    FALSE,
    HOLE,
    NAT,
    POS,
    TRUE,
    EvaluationError,
    Symbol,
    Term,
    Value,
    built_in,
    defines,
)

ADD, SUBTRACT, MULTIPLY, DIVIDE = (built_in(name) for name in "+-*/")
DIV, MOD, EXP, MIN, MAX = (built_in(name) for name in ("div", "mod", "exp", "min", "max"))
NEGATE = built_in("-", "negate")
BELOW = built_in("<", "below", BOOL)
AT_MOST = built_in("<=", "at-most", BOOL)


@defines(ADD)
def add(a: Value, b: Value) -> Value:
    if type(a) is Term or type(b) is Term:
        return b if a == 0 else a if b == 0 else ADD.build(a, b)
    return a + b


@defines(SUBTRACT)
def subtract(a: Value, b: Value) -> Value:
    if type(a) is Term or type(b) is Term:
        return a if b == 0 else SUBTRACT.build(a, b)
    return a - b


@defines(MULTIPLY)
def multiply(a: Value, b: Value) -> Value:
    if type(a) is Term or type(b) is Term:
        return 0 if a == 0 or b == 0 else MULTIPLY.build(a, b)
    return _checked(a * b)


@defines(DIVIDE)
def divide(a: Value, b: Value) -> Value:
    if type(a) is Term or type(b) is Term or b == 0:
        return DIVIDE.build(a, b)
    return _checked(fraction(a, b))


def fraction(a: Value, b: Value) -> Value:
    from fractions import Fraction  # slow to import, and few models divide

    result = Fraction(a, b)
    return result.numerator if result.denominator == 1 else result


@defines(DIV)
def _div(a: Value, b: Value) -> Value:
    return DIV.build(a, b) if type(a) is Term or type(b) is Term else a // b


@defines(MOD)
def _mod(a: Value, b: Value) -> Value:
    return MOD.build(a, b) if type(a) is Term or type(b) is Term else a % b


@defines(EXP)
def _exp(a: Value, b: Value) -> Value:
    if type(a) is Term or type(b) is Term or (a == 0 and b < 0):
        return 1 if b == 0 else EXP.build(a, b)
    if (_bits(a) - 1) * abs(b) > MAX_NUMBER_BITS:
        raise _too_large()
    return _checked(a**b if b >= 0 else fraction(1, a**-b))


@defines(MIN)
def _min(a: Value, b: Value) -> Value:
    first = at_most(a, b)
    return a if first is TRUE else b if first is FALSE else MIN.build(a, b)


@defines(MAX)
def _max(a: Value, b: Value) -> Value:
    first = at_most(b, a)
    return a if first is TRUE else b if first is FALSE else MAX.build(a, b)


@defines(BELOW)
def below(a: Value, b: Value) -> Value:
    if type(a) is not Term and type(b) is not Term:
        return TRUE if a < b else FALSE
    (low_a, high_a), (low_b, high_b) = bounds(a), bounds(b)
    return TRUE if high_a < low_b else FALSE if low_a >= high_b or a is b else BELOW.build(a, b)


@defines(AT_MOST)
def at_most(a: Value, b: Value) -> Value:
    if type(a) is not Term and type(b) is not Term:
        return TRUE if a <= b else FALSE
    (low_a, high_a), (low_b, high_b) = bounds(a), bounds(b)
    return TRUE if high_a <= low_b or a is b else FALSE if low_a > high_b else AT_MOST.build(a, b)


def _unary(symbol: Symbol, compute: Callable[[Value], Value]) -> Symbol:
    """`compute` gives `None` where the operation is not defined."""

    def apply(a: Value) -> Value:
        result = None if type(a) is Term else compute(a)
        return symbol.build(a) if result is None else result

    symbol.apply = apply
    return symbol


def _narrowing(name: str, least: float) -> Symbol:
    return _unary(built_in(name), lambda a: a.numerator if a.denominator == 1 and a >= least else None)


_unary(NEGATE, lambda a: -a)
ABS = _unary(built_in("abs"), abs)
SQRT = _unary(built_in("sqrt", sort=NAT), lambda a: math.isqrt(a.numerator))
FLOOR = _unary(built_in("floor"), math.floor)
CEIL = _unary(built_in("ceil"), math.ceil)
ROUND = _unary(built_in("round"), lambda a: (2 * a + 1) // 2)
NARROWINGS = {
    name: _narrowing(name, {"Pos": 1, "Nat": 0, "Int": -inf}[name[-3:]])
    for name in ("Nat2Pos", "Int2Pos", "Int2Nat", "Real2Pos", "Real2Nat", "Real2Int")
}
_KEEP_THE_VALUE = frozenset(NARROWINGS.values())


def plus(a: Value, b: Value) -> Value:
    """The sum of two bounds. Adding a float to a huge integer would overflow."""
    return a if type(a) is float else b if type(b) is float else a + b


def _times(a: Value, b: Value) -> Value:
    if a == 0 or b == 0:
        return 0
    if type(a) is float or type(b) is float:
        return inf if (a > 0) == (b > 0) else -inf
    return a * b


def bounds(value: Value) -> tuple[Value, Value]:
    """A least and a greatest value, however the holes are filled."""
    if type(value) is not Term:
        return value, value
    symbol, args = value.symbol, value.args
    if symbol is HOLE:
        return args[0].low, args[0].high
    if symbol in _KEEP_THE_VALUE and type(args[0]) is Term:
        return bounds(args[0])
    if symbol is NEGATE or symbol is ABS:
        low, high = bounds(args[0])
        return (-high, -low) if symbol is NEGATE else (max(low, -high, 0), max(high, -low))
    if symbol is SQRT:
        low, high = bounds(args[0])
        return math.isqrt(int(max(low, 0))), high if high == inf else math.isqrt(int(max(high, 0)))
    if symbol in (ADD, SUBTRACT, MULTIPLY, MIN, MAX, DIV, MOD, EXP):
        return _binary_bounds(symbol, *bounds(args[0]), *bounds(args[1]))
    return (1 if symbol.sort is POS else 0 if symbol.sort is NAT else -inf), inf


def _binary_bounds(symbol: Symbol, low_a: Value, high_a: Value, low_b: Value, high_b: Value) -> tuple[Value, Value]:
    if symbol is ADD:
        return plus(low_a, low_b), plus(high_a, high_b)
    if symbol is SUBTRACT:
        return plus(low_a, -high_b), plus(high_a, -low_b)
    if symbol is MULTIPLY:
        corners = [_times(a, b) for a in (low_a, high_a) for b in (low_b, high_b)]
        return min(corners), max(corners)
    if symbol is MIN:
        return min(low_a, low_b), min(high_a, high_b)
    if symbol is MAX:
        return max(low_a, low_b), max(high_a, high_b)
    if symbol is MOD:
        return 0, plus(high_b, -1)
    if symbol is DIV and low_a >= 0 and low_b >= 1:
        return 0 if high_b == inf else low_a // high_b, inf if high_a == inf else high_a // low_b
    if symbol is EXP and low_a >= 1 and low_b >= 0:
        return low_a ** min(low_b, 256), inf
    return -inf, inf


def _bits(number: Value) -> int:
    return int(max(number.numerator.bit_length(), number.denominator.bit_length()))


def _checked(number: Value) -> Value:
    if (number.bit_length() if type(number) is int else _bits(number)) > MAX_NUMBER_BITS:
        raise _too_large()
    return number


def _too_large() -> EvaluationError:
    return EvaluationError(f"a number grows beyond the limit of {MAX_NUMBER_BITS} bits")
