"""Random DVE expressions, printed with as few brackets as a peer's reading allows."""

from dataclasses import dataclass, field
from typing import NamedTuple

# DiVinE's grammar, weakest first. It is written out here, so that a mistake in Hive's table shows.
_LEVELS = ("imply", "and or && ||", "& | ^", "== !=", "< <= > >=", "<< >>", "+ -", "* / %")
_LEVEL_OF = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs.split()}
_ATOM = len(_LEVELS)
_LOGICAL = ("imply", "and", "or", "&&", "||")
_COMPARISONS = ("<", "==", "!=", "<=", ">", ">=")
_SIGNS = ("+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>", *_COMPARISONS, *_LOGICAL)
_STRENGTH_IN_C = {"or": 0, "||": 0, "and": 1, "&&": 1, "|": 2, "^": 3, "&": 4}
# Overflow is undefined in the C++ of both peers.
_LARGEST = 1 << 29


class Value(NamedTuple):
    text: str
    # No value that it takes is further from zero.
    size: int
    # The operator that is applied last.
    sign: str = ""

    @property
    def level(self):
        return _LEVEL_OF.get(self.sign, _ATOM)


class Variable(NamedTuple):
    name: str
    type: str
    # 0 for a scalar.
    length: int = 0
    is_constant: bool = False


def number(value):
    return Value(str(value), value)


@dataclass
class Expressions:
    """`compiled` keeps to what `divine compile` reads as Hive does, and its opposite to what the interpreter does."""

    random: object
    compiled: bool
    variables: list
    # Such as `P.a`.
    states: list = field(default_factory=list)
    may_fail: bool = False
    bare_arrays: bool = False

    def any(self, depth):
        random = self.random
        if not depth or not random.random() < 0.8:
            return self._leaf(depth)
        if random.random() < 0.15:
            return self._unary(random.choice(["-", "~", "not "]), self.any(depth - 1))
        sign = random.choice([sign for sign in _SIGNS if sign != ("imply" if self.compiled else "^")])
        # Operators of one level must often meet, or nothing would show how they group.
        left = self._of_level(_LEVEL_OF[sign], depth - 1) if random.random() < 0.3 else self.any(depth - 1)
        return self._applied(left, sign, self.any(depth - 1))

    def within(self, type_name, depth):
        """An expression whose values fit a type."""
        return self.narrowed(self.any(depth), type_name)

    def narrowed(self, value, type_name):
        if type_name == "byte":
            return self.binary(value, "&", number(self.random.choice([3, 1, 7, 255])))
        return self.binary(value, "%", number(self.random.choice([3, 5, 251, 32749])))

    def place(self, variable, depth):
        """A variable, or an element of it."""
        random, size = self.random, 255 if variable.type == "byte" else 32768
        if not variable.length or (self.bare_arrays and not variable.is_constant and random.random() < 0.3):
            return Value(variable.name, size)
        index = number(random.randrange(variable.length))
        if depth and random.random() < 0.6:
            index = self.binary(self.any(depth - 1), "&", number(7))
            if not (self.may_fail and not variable.is_constant and random.random() < 0.05):
                index = self.binary(index, "%", number(variable.length))
        return Value(f"{variable.name}[{index.text}]", size)

    def binary(self, left, sign, right):
        level = _LEVEL_OF[sign]
        # The compiler copies operators into C++ as they stand, where `a || b && c` means something else.
        regrouped = self.compiled and _STRENGTH_IN_C.get(left.sign, 9) < _STRENGTH_IN_C.get(sign, 0)
        first = f"({left.text})" if left.level < level or regrouped else left.text
        second = f"({right.text})" if right.level <= level else right.text
        return Value(f"{first} {sign} {second}", _size(left.size, sign, right.size), sign)

    def _leaf(self, depth):
        random = self.random
        if self.variables and random.random() < 0.65:
            return self.place(random.choice(self.variables), depth)
        if self.states and random.random() < 0.25:
            return Value(random.choice(self.states), 1)
        if random.random() < 0.1:
            return Value(random.choice(["true", "false"]), 1)
        return number(random.choice([1, 0, 2, 3, 5, 100, 255, 256, 32767, 70000]))

    def _of_level(self, level, depth):
        signs = [sign for sign in _LEVELS[level].split() if self.compiled or sign != "^"]
        return self._applied(self.any(max(0, depth - 1)), self.random.choice(signs), self.any(max(0, depth - 1)))

    def _unary(self, sign, operand):
        # Both peers take `--` for one token, and the compiler drops a space between the two.
        doubled = sign == "-" and operand.text.startswith("-")
        if operand.level < _ATOM or (doubled and self.compiled):
            return Value(f"{sign}({operand.text})", operand.size + 1)
        return Value(f"{sign}{' ' * doubled}{operand.text}", operand.size + 1)

    def _applied(self, left, sign, right):
        """Like `binary`, with operands changed where the peer gives the operator no meaning, or another."""
        random = self.random
        if sign in ("<<", ">>"):
            right = self.binary(right, "&", number(7)) if random.random() < 0.4 else number(random.randint(0, 7))
        elif sign in ("/", "%") and not (sign == "/" and self.may_fail and random.random() < 0.15):
            right = self.binary(right, "|", number(1)) if random.random() < 0.5 else number(random.randint(1, 7))
        elif sign in _LOGICAL and not self.compiled:
            left, right = self._truth(left), self._truth(right)
        result = self.binary(left, sign, right)
        return result if result.size <= _LARGEST else left

    def _truth(self, value):
        return value if value.sign in (*_COMPARISONS, *_LOGICAL) else self.binary(value, "!=", number(0))


def _size(left, sign, right):
    match sign:
        case "+" | "-":
            return left + right
        case "*":
            return left * right
        case "/" | "%" | ">>":
            return left
        case "<<":
            return left << 7
        case "&" | "|" | "^":
            return 1 << max(left, right).bit_length()
    return 1
