"""Groups a chain of prefix and infix operators as TLC's parser does, and refuses the chains that it finds ambiguous.

An operator has a range of precedences. Where the ranges of two neighbours overlap, they need parentheses, unless they
are one operator that groups to the left. Operators go by the names of their nodes in the grammar.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from tree_sitter import Node

T = TypeVar("T")


class _Range(NamedTuple):
    low: int
    high: int
    groups_left: bool


def _ranges(*rows: tuple[int, int, str, str]) -> dict[str, _Range]:
    return {
        name: _Range(low, high, names is left)
        for low, high, left, others in rows
        for names in (left, others)
        for name in names.split()
    }


_RANGES = _ranges(
    (1, 1, "", "implies"),
    (2, 2, "", "leads_to equiv iff plus_arrow"),
    (3, 3, "land lor", ""),
    (4, 4, "", "lnot"),
    (4, 15, "", "always eventually enabled unchanged"),
    (5, 14, "cdot", ""),
    (6, 6, "compose", ""),
    (7, 7, "", "map_to map_from"),
    (8, 8, "cap cup", "setminus"),
    (9, 9, "", "dots_2 dots_3"),
    (9, 13, "dol doldol qq hashhash uplus sqcap sqcup", "excl"),
    (9, 14, "", "wr"),
    (10, 10, "plus plusplus oplus", ""),
    (10, 11, "vert vertvert modmod", "mod"),
    (10, 13, "times", "powerset union domain"),
    (11, 11, "minus minusminus ominus", ""),
    (12, 12, "", "negative"),
    (13, 13, "mul mulmul amp ampamp odot otimes star circ bigcirc bullet", "slash slashslash oslash div"),
    (14, 14, "", "pow powpow"),
)
_RELATION = _Range(5, 5, False)
_WITH_A_SUFFIX = ("function_evaluation", "record_value", "bound_postfix_op")


class Conflict(Exception):
    def __init__(self, first: Node, second: Node) -> None:
        super().__init__()
        self.first, self.second = first, second


def leading_prefix(node: Node) -> Node | None:
    """The `~(f)` of `~(f)[1]`. The grammar takes it for a call, and TLC's parser for an operator and a parenthesis."""
    while node.type in _WITH_A_SUFFIX:
        node = node.children[0]
    if node.type != "bound_nonfix_op" or node.named_child_count != 2:
        return None
    symbol = node.children[0]
    return node if symbol.type == "prefix_op_symbol" and symbol.children[0].type != "negative" else None


def grouped(chain: Node, operand: Callable[[Node], T], combine: Callable[[Node, Sequence[T]], T]) -> T:
    """`combine` gets an operator and its operands. A Cartesian product gets all of its factors at once.

    `operand` must leave out the operator of a `leading_prefix`.
    """
    values: list[T] = []
    # Each with the number of its operands.
    waiting: list[tuple[Node, int]] = []

    def reduce() -> None:
        symbol, count = waiting.pop()
        values[-count:] = [combine(symbol, values[-count:])]

    pending: list[tuple[Node, int]] = [(chain, 0)]
    while pending:
        node, count = pending.pop()
        if count == 0 and node.type == "bound_infix_op":
            left, symbol, right = node.children
            pending += ((right, 0), (symbol, 2), (left, 0))
        elif count == 0 and node.type == "bound_prefix_op":
            pending += ((node.children[1], 0), (node.children[0], 1))
        elif count == 0:
            if (call := leading_prefix(node)) is not None:
                waiting.append((call.children[0].children[0], 1))
            values.append(operand(node))
        else:
            own = _RANGES.get(node.type, _RELATION)
            while count == 2 and waiting and (last := _RANGES.get(waiting[-1][0].type, _RELATION)).high >= own.low:
                if last.low <= own.high and not (own.groups_left and waiting[-1][0].type == node.type):
                    raise Conflict(waiting[-1][0], node)
                if node.type == waiting[-1][0].type == "times":
                    count = waiting.pop()[1] + 1
                else:
                    reduce()
            waiting.append((node, count))
    while waiting:
        reduce()
    return values[0]
