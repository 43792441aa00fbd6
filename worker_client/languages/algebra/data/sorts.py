"""Sorts. Equal sorts are the same object."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from worker_client.languages.algebra.data.terms import Symbol, Value

DECLARED = "declared"
FUNCTION = "->"
CONTAINERS = ("List", "Set", "Bag", "FSet", "FBag")


class Sort:
    """`parts` is the element sort of a container, or a function's arguments followed by its result."""

    def __init__(self, kind: str, name: str = "", parts: tuple[Sort, ...] = ()) -> None:
        self.kind = kind
        self.name = name or kind
        self.parts = parts
        self.constructors: list[Symbol] = []
        # Whether values are ordered by constructor and then by argument, as those of a `struct` are.
        self.structured = False
        # Where the model declares it.
        self.offset = 0
        # The model's own `==`, `<` and `<=`, where it has equations for them.
        self.relations: dict[str, Symbol] = {}
        # Whether the model's own `==` may hold between different constructor terms.
        self.has_synonyms = False
        # Whether terms with unknown parts may be compared argument by argument although the model has its own `==`.
        self.decomposable = True
        # What `domains` has found out.
        self.size: float | None = None
        self.values: tuple[Value, ...] | None = None
        self._derived: dict[tuple[str, tuple[Sort, ...]], Sort] = {}

    def __str__(self) -> str:
        return self.name


def container(kind: str, element: Sort) -> Sort:
    return _derive(kind, f"{kind}({element})", (element,))


def function(domain: tuple[Sort, ...], result: Sort) -> Sort:
    return _derive(FUNCTION, f"{product_name(domain)} -> {result}", (*domain, result))


def product_name(sorts: tuple[Sort, ...]) -> str:
    return " # ".join(f"({sort})" if sort.kind == FUNCTION else sort.name for sort in sorts)


def _derive(kind: str, name: str, parts: tuple[Sort, ...]) -> Sort:
    known = parts[0]._derived
    if (kind, parts) not in known:
        known[kind, parts] = Sort(kind, name, parts)
    return known[kind, parts]


BOOL = Sort("Bool")
BOOL.structured = True
POS, NAT, INT, REAL = NUMBERS = (Sort("Pos"), Sort("Nat"), Sort("Int"), Sort("Real"))
