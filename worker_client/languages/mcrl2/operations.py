"""The sorts of mCRL2's built-in operations, and which sorts may stand in for which."""

from collections.abc import Callable

from worker_client.languages.algebra.data import arithmetic, lists, logic, ordering, sets
from worker_client.languages.algebra.data.sorts import CONTAINERS, FUNCTION, container, function
from worker_client.languages.algebra.data.terms import BOOL, CONS, INT, NAT, NUMBERS, POS, REAL, Sort, Symbol
from worker_client.languages.algebra.specification import Apply, Constant, Expression

# The sort of the elements of `[]` and `{}`. It fits every sort.
ANY = Sort("any sort")

_WIDER = {"FSet": "Set", "FBag": "Bag"}
_SETS, _BAGS = ("FSet", "Set"), ("FBag", "Bag")

Build = Callable[..., Expression]
Typing = tuple[Sort, Build]


def widening(actual: Sort, expected: Sort) -> int | None:
    """How many up-casts make a value of one sort fit another; `None` if none do."""
    if actual is expected or actual is ANY:
        return 0
    if actual in NUMBERS and expected in NUMBERS:
        steps = NUMBERS.index(expected) - NUMBERS.index(actual)
        return steps if steps > 0 else None
    if actual.kind == FUNCTION == expected.kind and actual.parts[:-1] == expected.parts[:-1]:
        return widening(actual.parts[-1], expected.parts[-1])
    if actual.kind in CONTAINERS and expected.kind in (actual.kind, _WIDER.get(actual.kind)):
        inner = widening(actual.parts[0], expected.parts[0])
        # An infinite set says nothing about the elements that a wider sort would add.
        if inner is not None and (inner == 0 or actual.kind not in ("Set", "Bag")):
            return inner + (actual.kind != expected.kind)
    return None


def common(a: Sort, b: Sort) -> Sort | None:
    """The narrowest sort that both fit."""
    if widening(a, b) is not None:
        return b
    if widening(b, a) is not None:
        return a
    if a.kind in CONTAINERS and _WIDER.get(a.kind, a.kind) == _WIDER.get(b.kind, b.kind):
        element = common(a.parts[0], b.parts[0])
        joined = element and container(a.kind if a.kind == b.kind else _WIDER.get(a.kind, a.kind), element)
        if joined and widening(a, joined) is not None and widening(b, joined) is not None:
            return joined
    if a.kind == FUNCTION == b.kind and a.parts[:-1] == b.parts[:-1]:
        result = common(a.parts[-1], b.parts[-1])
        return result and function(a.parts[:-1], result)
    return None


def enclosing(a: Sort, b: Sort) -> Sort | None:
    """Like `common`, for expressions that can be read again: `!{1}` is a `Set(Pos)` unless a `Set(Nat)` is wanted."""
    if a is b or a is ANY or b is ANY:
        return b if a is ANY else a
    if a.kind in CONTAINERS and _WIDER.get(a.kind, a.kind) == _WIDER.get(b.kind, b.kind):
        element = enclosing(a.parts[0], b.parts[0])
        return element and container(a.kind if a.kind == b.kind else _WIDER.get(a.kind, a.kind), element)
    if a.kind == FUNCTION == b.kind and a.parts[:-1] == b.parts[:-1]:
        result = enclosing(a.parts[-1], b.parts[-1])
        return result and function(a.parts[:-1], result)
    return common(a, b)


def _of(symbol: Symbol) -> Build:
    return lambda *args: Apply(symbol, *args)


def _same(arg: Expression) -> Expression:
    return arg


def _fit(sorts: tuple[Sort, ...], *expected: Sort) -> bool:
    return len(sorts) == len(expected) and None not in map(widening, sorts, expected)


def _logical(name: str, sorts: tuple[Sort, ...]) -> Typing | None:
    if name == "!" and _fit(sorts, BOOL):
        return BOOL, _of(logic.NOT)
    if name in ("&&", "||") and _fit(sorts, BOOL, BOOL):
        return BOOL, _of(logic.AND if name == "&&" else logic.OR)
    if name == "=>" and _fit(sorts, BOOL, BOOL):
        return BOOL, lambda a, b: Apply(logic.OR, Apply(logic.NOT, a), b)
    if name == "if" and len(sorts) == 3 and _fit(sorts[:1], BOOL):
        result = common(*sorts[1:])
        return None if result is None else (result, _of(logic.IF))
    if name not in ("==", "!=", "<", "<=", ">", ">=") or (shared := common(*sorts)) is None:
        return None
    if name in ("==", "!="):
        return BOOL, _of(logic.EQUAL) if name == "==" else lambda a, b: Apply(logic.NOT, Apply(logic.EQUAL, a, b))
    strict, lax = (
        (arithmetic.BELOW, arithmetic.AT_MOST) if shared in NUMBERS else (ordering.LESS, ordering.LESS_OR_EQUAL)
    )
    symbol = lax if "=" in name else strict
    return BOOL, _of(symbol) if "<" in name else lambda a, b: Apply(symbol, b, a)


def _negated(arg: Expression) -> Expression:
    return Constant(-arg.value) if isinstance(arg, Constant) else Apply(arithmetic.NEGATE, arg)


def _numeric(name: str, given: tuple[Sort, ...]) -> Typing | None:
    sorts = tuple(POS if sort is ANY else sort for sort in given)
    if not all(sort in NUMBERS for sort in sorts):
        return None
    narrowest, widest = min(sorts, key=NUMBERS.index), max(sorts, key=NUMBERS.index)
    signed = REAL if widest is REAL else INT
    if len(sorts) == 1:
        if name in _CONVERSIONS:
            source, target = _CONVERSIONS[name]
            build = _of(arithmetic.NARROWINGS[name]) if name in arithmetic.NARROWINGS else _same
            return (target, build) if _fit(sorts, source) else None
        unary: dict[str, Typing | None] = {
            "-": (signed, _negated),
            "succ": (POS if widest is NAT else widest, lambda a: Apply(arithmetic.ADD, a, Constant(1))),
            "pred": (NAT if widest is POS else signed, lambda a: Apply(arithmetic.SUBTRACT, a, Constant(1))),
            "abs": (REAL if widest is REAL else NAT, _of(arithmetic.ABS)),
            "sqrt": (NAT, _of(arithmetic.SQRT)) if _fit(sorts, NAT) else None,
            "floor": (INT, _of(arithmetic.FLOOR)),
            "ceil": (INT, _of(arithmetic.CEIL)),
            "round": (INT, _of(arithmetic.ROUND)),
        }
        return unary.get(name)
    if len(sorts) != 2:
        return None
    if name in ("div", "mod"):
        if not _fit(sorts, INT, POS):
            return None
        return (NAT, _of(arithmetic.MOD)) if name == "mod" else (INT if sorts[0] is INT else NAT, _of(arithmetic.DIV))
    if name == "exp":
        return (sorts[0] if _fit(sorts[1:], NAT) else REAL, _of(arithmetic.EXP)) if sorts[1] is not REAL else None
    binary = {
        "+": (narrowest if widest is NAT else widest, arithmetic.ADD),
        "-": (signed, arithmetic.SUBTRACT),
        "*": (widest, arithmetic.MULTIPLY),
        "/": (REAL, arithmetic.DIVIDE),
        "min": (widest, arithmetic.MIN),
        "max": (REAL if widest is REAL else narrowest, arithmetic.MAX),
    }
    return (binary[name][0], _of(binary[name][1])) if name in binary else None


_CONVERSIONS = {
    f"{source}2{target}": (source, target) for source in NUMBERS for target in NUMBERS if source is not target
}


def _on_lists(name: str, given: tuple[Sort, ...]) -> Typing | None:
    position = 1 if name in ("|>", "in") else 0
    if len(given) <= position:
        return None
    items = container("List", ANY) if given[position] is ANY else given[position]
    if items.kind != "List":
        return None
    element = items.parts[0]
    if len(given) == 1:
        unary = {
            "#": (NAT, lists.LENGTH),
            "head": (element, lists.HEAD),
            "rhead": (element, lists.RHEAD),
            "tail": (items, lists.TAIL),
            "rtail": (items, lists.RTAIL),
        }
        return (unary[name][0], _of(unary[name][1])) if name in unary else None
    other = given[1 - position]
    if name == "." and _fit((other,), NAT):
        return element, _of(lists.ELEMENT)
    if name == "++" and (joined := common(items, other)):
        return joined, _of(lists.CONCATENATE)
    if name in ("|>", "<|", "in") and (joined := common(element, other)):
        return (
            (BOOL, _of(lists.IN_LIST))
            if name == "in"
            else (container("List", joined), _of(CONS if position else lists.SNOC))
        )
    return None


def _on_collections(name: str, sorts: tuple[Sort, ...]) -> Typing | None:
    last = sorts[-1]
    if last.kind not in (*_SETS, *_BAGS):
        return None
    is_set, element = last.kind in _SETS, last.parts[0]
    is_finite = last.kind in _WIDER
    if len(sorts) == 1:
        if name in ("#", "pick") and is_finite:
            return (NAT, _of(sets.SIZE)) if name == "#" else (element, _of(sets.PICK))
        if name == ("Set2Bag" if is_set else "Bag2Set"):
            return container("Bag" if is_set else "Set", element), _of(sets.SET_TO_BAG if is_set else sets.BAG_TO_SET)
        return None
    if len(sorts) != 2:
        return None
    if name in ("in", "count"):
        wider = common(sorts[0], element)
        if wider is None or not (is_finite or element in (wider, ANY)):
            return None
        if is_set:
            return (BOOL, _of(sets.IN_SET)) if name == "in" else None
        if name == "count":
            return NAT, _of(sets.COUNT)
        return BOOL, lambda item, bag: Apply(arithmetic.BELOW, Constant(0), Apply(sets.COUNT, item, bag))
    joined = common(*sorts)
    if name not in ("+", "*", "-") or joined is None:
        return None
    if (name != "+" and sorts[0].kind in _WIDER) or (name == "*" and is_finite):
        joined = container((_SETS if is_set else _BAGS)[0], joined.parts[0])
    on_sets = {"+": sets.UNION, "*": sets.INTERSECTION, "-": sets.DIFFERENCE}
    on_bags = {"+": sets.BAG_UNION, "*": sets.BAG_INTERSECTION, "-": sets.BAG_DIFFERENCE}
    return joined, _of((on_sets if is_set else on_bags)[name])


NAMED = frozenset(
    (
        *("if", "succ", "pred", "abs", "sqrt", "floor", "ceil", "round", "exp", "min", "max", *_CONVERSIONS),
        *("head", "tail", "rhead", "rtail", "count", "pick", "Set2Bag", "Bag2Set"),
    )
)
# The operations that leave some applications as they are, so that a model's equations may complete them.
PARTIAL = frozenset(("head", "tail", "rhead", "rtail", ".", "/", "pick", *arithmetic.NARROWINGS))
# The comparisons that are defined by `==`, `<` and `<=`.
DERIVED = frozenset(("!=", ">", ">="))

_COMPARISONS = DERIVED | {"==", "<", "<="}
# For an operation on containers, what each operand and the result are: a `c`ontainer, an `e`lement, or neither.
_ROLES = {
    **dict.fromkeys(("++", "+", "-", "*"), "ccc"),
    **dict.fromkeys(("tail", "rtail", "!", "Set2Bag", "Bag2Set"), "cc"),
    **dict.fromkeys(("head", "rhead", "pick"), "ce"),
    **dict.fromkeys(("in", "count"), "ec-"),
    "|>": "ecc",
    "<|": "cec",
    ".": "c-e",
}


def operand_sorts(name: str, given: tuple[Sort, ...], wanted: Sort | None) -> list[Sort | None]:
    """The sorts that an operation asks of operands whose own sorts are `given`; `None` where it asks no other."""
    if name in _COMPARISONS:
        return [enclosing(*given)] * 2
    if name == "if" and len(given) == 3:
        joined = enclosing(*given[1:])
        branch = joined and (enclosing(joined, wanted or ANY) or joined)
        return [None, branch, branch]
    roles = _ROLES.get(name, "")
    if len(roles) != len(given) + 1:
        return [None] * len(given)
    element = ANY
    for role, sort in zip(roles, (*given, wanted or ANY), strict=True):
        element = enclosing(element, _element_in(role, sort)) or element
    return [_with_element(role, sort, element) for role, sort in zip(roles, given, strict=False)]


def _element_in(role: str, sort: Sort) -> Sort:
    if role == "c" and sort.kind in CONTAINERS:
        return sort.parts[0]
    return sort if role == "e" else ANY


def _with_element(role: str, sort: Sort, element: Sort) -> Sort | None:
    if role == "c" and sort.kind in CONTAINERS:
        return container(sort.kind, element)
    return element if role == "e" else None


def typing(name: str, sorts: tuple[Sort, ...]) -> Typing | None:
    """The meaning of a built-in operation for operands of the given sorts."""
    if name == "!" and sorts[0].kind in _SETS:
        return container("Set", sorts[0].parts[0]), _of(sets.COMPLEMENT)
    for family in (_logical, _numeric, _on_lists, _on_collections):
        found = family(name, sorts)
        if found is not None:
            return found
    return None
