"""The value of an `#if`, in gcc's arithmetic: 64 bits that wrap, with and without a sign."""

import operator
import re
from collections.abc import Callable
from typing import NamedTuple

from worker_client.languages.promela.text.scanning import Origin, Token, is_one_token
from worker_client.text.source import ModelError

_BITS = 64
# Of operands inside each other. Each is at most two of Python's frames.
_MAX_DEPTH = 300

_LEVELS = (",", "?", "||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %")
_PRECEDENCE = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs.split()}
_COMPARISONS = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_ARITHMETIC = {
    "|": operator.or_,
    "^": operator.xor,
    "&": operator.and_,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
}
_PREFIXES: dict[str, Callable[[int], int]] = {"+": operator.pos, "-": operator.neg, "~": operator.invert}

_INTEGER = (
    r"(?:0[xX]([0-9a-fA-F]+)|0[bB]([01]+)|(0[0-7]*)|([1-9][0-9]{0,999}))([uU]?(?:ll|LL|[lL])?|(?:ll|LL|[lL])[uU])"
)
_CHARACTER = r"\\([0-7]{1,3})|\\x([0-9a-fA-F]+)|\\(u[0-9a-fA-F]{4}|U000[0-9a-fA-F]{5})|\\([^xuU])|([^\\])|."
_ESCAPES = {"a": 7, "b": 8, "e": 27, "E": 27, "f": 12, "n": 10, "r": 13, "t": 9, "v": 11}
_CHARACTER_BITS = {"": 8, "u": 16, "U": 32, "L": 32}


class _Number(NamedTuple):
    value: int
    is_unsigned: bool = False


def holds(tokens: list[Token], directive: Origin, note: Callable[[str], None]) -> bool:
    """`tokens` are expanded, so any name among them is 0. `note` is told what depends on the machine."""
    return _Parser(tokens, directive, note).whole().value != 0


def _wrapped(value: int, is_unsigned: bool, bits: int = _BITS) -> _Number:
    least = 0 if is_unsigned else -(1 << bits - 1)
    return _Number((value - least) % (1 << bits) + least, is_unsigned)


def _applied(sign: str, left: _Number, right: _Number) -> _Number:
    if sign == ",":
        return right
    if sign in ("&&", "||"):
        return _Number(int((all if sign == "&&" else any)((left.value, right.value))))
    if sign in ("<<", ">>"):
        distance = min(abs(right.value), _BITS)
        goes_left = (sign == "<<") == (right.value >= 0)
        return _wrapped(left.value << distance if goes_left else left.value >> distance, left.is_unsigned)
    is_unsigned = left.is_unsigned or right.is_unsigned
    first, second = _wrapped(left.value, is_unsigned).value, _wrapped(right.value, is_unsigned).value
    if sign in _COMPARISONS:
        return _Number(int(_COMPARISONS[sign](first, second)))
    if sign in _ARITHMETIC:
        return _wrapped(_ARITHMETIC[sign](first, second), is_unsigned)
    if not second:
        # Only in an operand that is skipped. Its type still counts, and gcc gives it that of the dividend.
        return left
    quotient = abs(first) // abs(second) * (1 if (first < 0) == (second < 0) else -1)
    return _wrapped(quotient if sign == "/" else first - quotient * second, is_unsigned)


class _Parser:
    def __init__(self, tokens: list[Token], directive: Origin, note: Callable[[str], None]) -> None:
        self._rest = [Token(""), *reversed(tokens)]
        self._directive = directive
        self._note = note

    def whole(self) -> _Number:
        number = self._expression(0, True, 0)
        if self._rest[-1].text:
            raise self._expected("an operator")
        return number

    def _expression(self, level: int, counts: bool, depth: int) -> _Number:
        """Of operators from `level` on. `counts` is false in an operand that `&&`, `||` or `?:` skips."""
        left = self._operand(counts, depth + 1)
        while _PRECEDENCE.get(self._rest[-1].text, -1) >= level:
            sign = self._rest.pop().text
            if sign == "?":
                then = self._expression(0, counts and bool(left.value), depth + 1)
                self._expect(":")
                otherwise = self._expression(_PRECEDENCE[sign], counts and not left.value, depth + 1)
                left = _wrapped((then if left.value else otherwise).value, then.is_unsigned or otherwise.is_unsigned)
                continue
            is_decided = sign == ("||" if left.value else "&&")
            right = self._expression(_PRECEDENCE[sign] + 1, counts and not is_decided, depth + 1)
            if counts and sign in ("/", "%") and not right.value:
                raise self._error("it divides by zero")
            left = _applied(sign, left, right)
        return left

    def _operand(self, counts: bool, depth: int) -> _Number:
        if depth > _MAX_DEPTH:
            raise self._error(f"it nests more than {_MAX_DEPTH} deep")
        text = self._rest[-1].text
        if text not in ("(", "!", *_PREFIXES):
            number = self._constant(self._rest[-1])
            self._rest.pop()
            return number
        self._rest.pop()
        if text == "(":
            inner = self._expression(0, counts, depth)
            self._expect(")")
            return inner
        value, is_unsigned = self._operand(counts, depth + 1)
        return _Number(int(not value)) if text == "!" else _wrapped(_PREFIXES[text](value), is_unsigned)

    def _constant(self, token: Token) -> _Number:
        if token.is_name:
            return _Number(0)
        if match := re.fullmatch(_INTEGER, token.text):
            *digits, suffix = match.groups()
            value = next(int(found, base) for found, base in zip(digits, (16, 2, 8, 10), strict=True) if found)
            return _wrapped(value, "u" in suffix.lower() or value >> _BITS - 1 == 1)
        prefix, _, rest = token.text.partition("'")
        if prefix in _CHARACTER_BITS and len(rest) > 1 and is_one_token(token.text):
            return self._character(prefix, rest[:-1])
        raise self._expected("an integer")

    def _character(self, prefix: str, inner: str) -> _Number:
        bits = _CHARACTER_BITS[prefix]
        units: list[int] = []
        for octal, hexadecimal, universal, escaped, plain in re.findall(_CHARACTER, inner):
            if octal or hexadecimal:
                units.append(int(octal, 8) if octal else int(hexadecimal, 16))
            elif escaped in _ESCAPES:
                units.append(_ESCAPES[escaped])
            elif character := chr(int(universal[1:], 16)) if universal else escaped or plain:
                data = character.encode({8: "utf-8", 16: "utf-16-be", 32: "utf-32-be"}[bits], "surrogatepass")
                units += [int.from_bytes(data[start : start + bits // 8]) for start in range(0, len(data), bits // 8)]
            else:
                raise self._error(f"'{inner}' has a malformed escape")
        if len(units) > 1 and not prefix:
            return _wrapped(int.from_bytes(bytes(unit % 256 for unit in units)), False, 32)
        number = _wrapped(units[-1], prefix in ("u", "U"), bits)
        if number.value < 0:
            self._note(f"{prefix}'{inner}' is negative")
        return number

    def _expect(self, text: str) -> None:
        if self._rest[-1].text != text:
            raise self._expected(f"'{text}'")
        self._rest.pop()

    def _expected(self, what: str) -> ModelError:
        found = self._rest[-1].text
        return self._error(f"expected {what}, found " + (f"'{found}'" if found else "the end of the line"))

    def _error(self, cause: str) -> ModelError:
        return self._directive.error(f"cannot work out this condition: {cause}")
