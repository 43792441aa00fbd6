"""The kinds of sorts, and the sorts that are made of others. Equal sorts are the same object."""

from worker_client.languages.algebra.data.terms import Sort

DECLARED = "declared"
FUNCTION = "->"
CONTAINERS = ("List", "Set", "Bag", "FSet", "FBag")


def container(kind: str, element: Sort) -> Sort:
    return _derive(kind, f"{kind}({element})", (element,))


def function(domain: tuple[Sort, ...], result: Sort) -> Sort:
    return _derive(FUNCTION, f"{product_name(domain)} -> {result}", (*domain, result))


def product_name(sorts: tuple[Sort, ...]) -> str:
    return " # ".join(f"({sort})" if sort.kind == FUNCTION else sort.name for sort in sorts)


def _derive(kind: str, name: str, parts: tuple[Sort, ...]) -> Sort:
    known = parts[0].derived
    if (kind, parts) not in known:
        known[kind, parts] = Sort(kind, name, parts)
    return known[kind, parts]
