"""Builds mCRL2 expressions that print with as few brackets as the toolset's grammar allows.

An operand is a `Phrase`, or a `str` that needs no brackets anywhere. The toolset takes the operator of the lowest
priority as the root of a text, among its infix operators, its leading prefix and its trailing suffix. So an operand
needs brackets just where it would show one that is lower than its parent.
"""

from dataclasses import dataclass, replace
from math import inf

_DATA_LEVELS = ("=>", "||", "&&", "== !=", "< <= >= > in", "|>", "<|", "++", "+ -", "/ div mod", "* .")
_DATA = {sign: priority for priority, signs in enumerate(_DATA_LEVELS, 2) for sign in signs.split()}
_WHERE, _BINDER, _PREFIX, _SUFFIX = 0, 1, 12, 13
_PROCESS = {"+": 1, "||": 3, ".": 7, "|": 9}
_SUM, _CONDITION = 2, 5


@dataclass(frozen=True)
class Phrase:
    text: str
    # The lowest priorities outside brackets: of an infix operator, of the leading prefix and of the trailing suffix.
    infix: float = inf
    leading: float = inf
    trailing: float = inf
    # The lowest priorities of any suffix, and of any prefix, outside brackets.
    open_left: float = inf
    open_right: float = inf
    # Whether the text may stand in front of `->` in a process.
    is_unit: bool = False
    # Whether it has a `->` without `<>` outside brackets, which would take a `<>` that follows.
    lacks_else: bool = False

    def __str__(self):
        return self.text


def infix(sign, left, right):
    return _infix(sign, _DATA[sign], sign in ("=>", "||", "&&", "|>"), left, right)


def prefix(sign, operand):
    operand = _phrase(operand)
    # `- -x` and `-x * y` are fine, but a second `*` under the prefix would tie with it.
    operand = _bracketed_if(operand.infix <= _PREFIX or operand.trailing < _PREFIX, operand)
    return replace(operand, text=f"{sign}{operand}", leading=_PREFIX)


def binder(kind, declarations, body):
    """`forall`, `exists` or `lambda`."""
    return _prefixed(f"{kind} {declarations}. ", _BINDER, body)


def where(body, values):
    """`values` has an expression for each name."""
    body, assignments = _phrase(body), ", ".join(f"{name} = {value}" for name, value in values.items())
    return replace(body, text=f"{body} whr {assignments} end", trailing=_WHERE, open_left=_WHERE, is_unit=False)


def call(function, *args):
    function = _before_suffix(function)
    return replace(function, text=f"{function}({', '.join(map(str, args))})", trailing=_SUFFIX)


def update(function, key, value):
    function = _before_suffix(function)
    return replace(function, text=f"{function}[{key} -> {value}]", trailing=_SUFFIX, is_unit=False)


def unit(expression):
    """The text of an expression, as it may stand in front of `->` in a process."""
    expression = _phrase(expression)
    return str(_bracketed_if(not expression.is_unit, expression))


def composed(sign, left, right):
    """A process with `+`, `||`, `.` or `|` at its root."""
    return _infix(sign, _PROCESS[sign], sign in ("||", "."), left, right)


def summed(declarations, body):
    return _prefixed(f"sum {declarations}. ", _SUM, body)


def distributed(declarations, probability, body):
    return _prefixed(f"dist {declarations}[{probability}]. ", _SUM, body)


def condition(guard, then, otherwise=None):
    if otherwise is None:
        return replace(_prefixed(f"{unit(guard)} -> ", _CONDITION, then), lacks_else=True)
    then = _phrase(then)
    return _prefixed(f"{unit(guard)} -> {_bracketed_if(then.lacks_else, then)} <> ", _CONDITION, otherwise)


def _infix(sign, priority, groups_right, left, right):
    left, right = _phrase(left), _phrase(right)
    # The toolset refuses a text in which a second operator of the same priority could be the root as well. That is so
    # where a binder between the two could take this one in, or a `whr` between them could.
    if groups_right:
        left_ties = left.infix == priority
        right_ties = right.infix == priority and right.open_left < priority
    else:
        left_ties = priority in (left.infix, left.leading) and left.open_right < priority
        right_ties = right.infix == priority
    left = _bracketed_if(min(left.infix, left.leading) < priority or left_ties, left)
    right = _bracketed_if(min(right.infix, right.trailing) < priority or right_ties, right)
    return Phrase(
        f"{left} {sign} {right}",
        priority,
        left.leading,
        right.trailing,
        min(left.open_left, right.open_left),
        min(left.open_right, right.open_right),
        lacks_else=left.lacks_else or right.lacks_else,
    )


def _prefixed(text, priority, body):
    body = _phrase(body)
    body = _bracketed_if(min(body.infix, body.trailing) < priority, body)
    open_right = min(priority, body.open_right)
    return replace(body, text=f"{text}{body}", leading=priority, open_right=open_right, is_unit=False)


def _before_suffix(operand):
    operand = _phrase(operand)
    return _bracketed_if(min(operand.infix, operand.leading) < _SUFFIX, operand)


def _bracketed_if(needed, phrase):
    return Phrase(f"({phrase})", is_unit=True) if needed else phrase


def _phrase(operand):
    if isinstance(operand, Phrase):
        return operand
    return Phrase(operand, is_unit=operand[0] not in "[{")
