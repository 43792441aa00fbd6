"""The intermediate form: expressions over numbered variables. `native/machine_api.h` lists the operations.

Every variable is bound in one place only, and has one slot in the machine. So a node means the same wherever it is
used, and may be used in many places. A set of variables is an integer with a bit for each.
"""

from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from typing import Any

FALSE_BITS, TRUE_BITS = 2, 18
_MOST_COST = 10_000
# Roughly in the machine's units of work. A loop is taken to go round so many times.
_ROUNDS = 4
_LOOPS = frozenset(
    ("FORALL", "EXISTS", "EXISTS_ALL", "CHOOSE", "FILTER", "IMAGE", "GATHER", "FUNCTION", "FOLD", "SELECT")
)
_COSTS = {
    **dict.fromkeys(("TUPLE", "BUILD", "EXCEPT", "APPEND", "TAIL", "SLICE", "CONCATENATE", "LABEL", "LISTED"), 8),
    **dict.fromkeys(("SET", "INTERSECTION", "DIFFERENCE", "SUBSET", "FUNCTION", "FILTER", "SELECT"), 10),
    **dict.fromkeys(("INSERT", "UNION", "MERGE", "IMAGE", "POSSIBLE"), 16),
    **dict.fromkeys(("FLATTEN", "POWERSET", "PRODUCT", "CALL", "SPELLED"), 40),
    **dict.fromkeys(("ASK", "TERM", "JOIN", "LIST_FRONT", "TERM_APPLY", "TERM_MEMBER", "BAG_OF_ONE"), 7),
    **dict.fromkeys(("TERM_UPDATE", "BAGS", "INVOKE", "SOME", "LOOP"), 20),
}
# By whether the loop goes on while its body is true: those that stop early if their first kid says so.
_STARTING_WITH_THEIR_FIRST_KID = {False: ("AND", "LET", "TEST", "SEQUENCE", "WITH_LET"), True: ("OR", "LET")}


class ValueKind(IntEnum):
    """As in `native/machine_api.h`."""

    BOOLEAN = 0
    STRING = 1
    NAME = 2
    INTEGER = 3
    SET = 4
    FUNCTION = 5
    ROW = 6


class Term:
    __slots__ = ("binds", "cost", "free", "kids", "numbers", "op", "place", "routine")
    free: int
    cost: int

    def __init__(
        self,
        op: str,
        kids: Sequence["Term"] = (),
        place: Any = None,
        numbers: Sequence[int] = (),
        binds: Sequence[int] = (),
        reads: int = 0,
    ) -> None:
        """`place` is the language's own, for a failure. `numbers` are by default the variables that it `binds`."""
        cost = _COSTS.get(op, 1)
        for kid in kids:
            reads |= kid.free
            cost += kid.cost
        for variable in binds:
            reads &= ~(1 << variable)
        if op in _LOOPS:
            cost += _ROUNDS * (kids[-1].cost + 2)
        self.op, self.kids, self.place, self.numbers, self.binds = op, kids, place, numbers or binds, binds
        self.free, self.cost = reads, min(cost, _MOST_COST) if reads else 0
        self.routine: Routine | None = None

    @property
    def is_at_hand(self) -> bool:
        """Whether using it twice costs no more than keeping its value would."""
        return not self.free or self.op in ("READ", "LAZY")

    @property
    def repeats(self) -> bool:
        return self.op in _LOOPS or self.op == "EACH"


class Routine:
    """The body of a recursion. Until that is known, `stand_in` stands for the variables that are free in it."""

    def __init__(self, parameters: Sequence[int], stand_in: int, is_action: bool) -> None:
        self.parameters, self.stand_in, self.is_action = parameters, stand_in, is_action
        self.body: Term | None = None

    def call(self, arguments: Sequence[Term], place: Any) -> Term:
        node = Term("ENTER" if self.is_action else "CALL", arguments, place, reads=self.free)
        node.routine = self
        return node

    @property
    def free(self) -> int:
        if self.body is None:
            return 1 << self.stand_in
        return self.body.free & ~mask_of((*self.parameters, self.stand_in))


class Row:
    """Variables that hold a state. One that `is_whole` has all values, which stay while anything is evaluated."""

    def __init__(self, first: int, size: int, is_whole: bool) -> None:
        self.variables, self.is_whole = range(first, first + size), is_whole
        self.mask = mask_of(self.variables)
        # Those of lazy values that last for as long as the row does.
        self.cells: list[int] = []


class Program:
    """Numbers the variables and the atoms of all nodes that one machine runs."""

    def __init__(self, state_variables: int, words: Iterable[str]) -> None:
        """Strings and names have the order of their `words`."""
        self.variable_count = 1
        self.source = self.row(state_variables, is_whole=True)
        # A step assigns to this row. What judges the step then has it as the target.
        self.next = self.row(state_variables)
        self.target = self.row(state_variables, is_whole=True)
        # The truth values have the first two numbers.
        self.words = {word: number for number, word in enumerate(dict.fromkeys(("FALSE", "TRUE", *words)))}
        self._routines: dict[int, Routine] = {}
        # The variables whose values may come and go while one lazy value lasts.
        self.volatile = self.next.mask
        self._stand_ins = 0
        # The variables by whose bits nothing may be remembered, since those do not say what their values are.
        self.unkeyed = 0

    def variable(self) -> int:
        self.variable_count += 1
        return self.variable_count - 1

    def row(self, size: int, is_whole: bool = False) -> Row:
        self.variable_count += size
        return Row(self.variable_count - size, size, is_whole)

    def scratch_row(self, more: int = 0) -> Row:
        """With a variable for each of a state's, and so many more."""
        row = self.row(len(self.source.variables) + more)
        self.volatile |= row.mask
        return row

    def routine(self, parameters: Sequence[int], is_action: bool) -> Routine:
        routine = Routine(parameters, self.variable(), is_action)
        self._routines[routine.stand_in] = routine
        self._stand_ins |= 1 << routine.stand_in
        self.volatile |= 1 << routine.stand_in
        return routine

    def resolved(self, free: int) -> int:
        """With the free variables of each finished routine in place of its stand-in."""
        seen = 0
        while new := free & self._stand_ins & ~seen:
            seen |= new
            for stand_in in variables_of(new):
                free = free & ~(1 << stand_in) | self._routines[stand_in].free
        return free & ~mask_of(one for one in variables_of(seen) if self._routines[one].body is not None)

    def atom(self, kind: ValueKind, word: str, place: Any = None) -> Term:
        return Term("CONSTANT", (), place, (self.words.setdefault(word, len(self.words)) << 4 | kind << 2 | 2,))


def mask_of(variables: Iterable[int]) -> int:
    return sum({1 << variable for variable in variables})


def variables_of(mask: int) -> Iterator[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def boolean(is_true: bool, place: Any = None) -> Term:
    return Term("CONSTANT", (), place, (TRUE_BITS if is_true else FALSE_BITS,))


def integer(number: int, place: Any = None) -> Term:
    """It has 32 bits."""
    if -(1 << 30) <= number < 1 << 30:
        return Term("CONSTANT", (), place, ((number << 1 | 1) & 0xFFFFFFFF,))
    return Term("INTEGER", (), place, (number & 0xFFFFFFFF,))


def read(variable: int, place: Any = None, is_parameter: bool = False) -> Term:
    return Term("READ", (), place, (variable, is_parameter), reads=1 << variable)


def lazy(cell: int, value: Term) -> Term:
    """It is evaluated at its first use after a `let` of the cell."""
    return Term("LAZY", (value,), value.place, (cell,))


def let(cells: Sequence[int], body: Term) -> Term:
    return Term("LET", (body,), body.place, binds=cells) if cells and body.free else body


def bind(variable: int, value: Term, body: Term) -> Term:
    return Term("BIND", (value, body), body.place, binds=(variable,))


def negation(operand: Term, place: Any = None) -> Term:
    return Term("NOT", (operand,), place or operand.place)


def junction(op: str, operands: Sequence[Term], place: Any) -> Term:
    """`op` is AND, OR or OR_ALL. The last evaluates every operand."""
    flat = [part for operand in operands for part in (operand.kids if operand.op == op else (operand,))]
    return Term(op, flat, place)


def loop(op: str, variable: int, domain: Term, body: Term, place: Any) -> Term:
    """Where the body begins by comparing a field of the element with an atom, it is shown only those that may pass."""
    guard = body
    while guard.op in _STARTING_WITH_THEIR_FIRST_KID[op == "FORALL"] and guard.kids:
        guard = guard.kids[0]
    if op == "FORALL":
        guard = guard.kids[0] if guard.op == "NOT" else body
        while guard is not body and guard.op == "AND" and guard.kids:
            guard = guard.kids[0]
    is_sifted = op in ("EXISTS", "EXISTS_ALL", "FILTER", "EACH") or (op == "FORALL" and guard is not body)
    if is_sifted and domain.free and guard.op == "EQUAL" and is_atom(guard.kids[1]) and guard.kids[0].op == "APPLY":
        element, field = guard.kids[0].kids
        if element.op == "READ" and element.numbers[0] == variable and field.op == "CONSTANT":
            domain = Term("SIFT", (domain,), domain.place, (field.numbers[0], guard.kids[1].numbers[0]))
    return Term(op, (domain, body), place, binds=(variable,))


def updated(function: Term, key: Term, old: int, value: Term, place: Any) -> Term:
    """With the key's value replaced. Two updates of one key become one, so that the function between is never made."""
    if function.op == "EXCEPT" and are_alike(function.kids[1], key):
        inner, _, first = function.kids
        is_passed_on = value.op == "EXCEPT" and value.kids[0].op == "READ" and value.kids[0].numbers[0] == old
        if is_passed_on and not (value.kids[1].free | value.kids[2].free) >> old & 1:
            return updated(
                inner,
                key,
                function.binds[0],
                updated(first, value.kids[1], value.binds[0], value.kids[2], place),
                place,
            )
        return updated(inner, key, function.binds[0], bind(old, first, value), place)
    return Term("EXCEPT", (function, key, value), place, binds=(old,))


def is_atom(node: Term) -> bool:
    return node.op == "CONSTANT" and node.numbers[0] & 3 == 2


def are_alike(first: Term, second: Term) -> bool:
    """True only if the two always have the same value."""
    if first is second:
        return True
    is_same_kind = (first.op, first.numbers, first.routine) == (second.op, second.numbers, second.routine)
    return is_same_kind and len(first.kids) == len(second.kids) and all(map(are_alike, first.kids, second.kids))
