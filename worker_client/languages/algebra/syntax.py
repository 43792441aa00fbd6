"""What the two front ends share: syntax trees, a limit on their depth, and the wording of common mistakes."""

from collections.abc import Iterable, Sequence

from worker_client.languages.algebra.limits import MAX_NESTING
from worker_client.languages.algebra.sorts import Sort, product_name
from worker_client.languages.source import ModelError, Source
from worker_client.languages.tokens import Token, Tokens

TIME = "time is not supported: Hive checks untimed specifications"
LEFT_MERGE = "the left merge '||_' is not supported; use '||'"


class Node:
    """A piece of syntax. What `text` and `parts` hold depends on `kind`."""

    __slots__ = ("depth", "kind", "offset", "parts", "text")

    def __init__(self, kind: str, text: str, offset: int, parts: Sequence["Node"]) -> None:
        self.kind = kind
        self.text = text
        self.offset = offset
        self.parts = parts
        self.depth: int = 1 + max([part.depth for part in parts]) if parts else 0


class Parser:
    def __init__(self, tokens: Tokens) -> None:
        self.tokens = tokens
        self.source = tokens.source
        self._nesting = 0

    def node(self, kind: str, token: Token, *parts: Node) -> Node:
        node = Node(kind, token.text, token.offset, parts)
        if node.depth > MAX_NESTING:
            raise self._too_deep(token.offset)
        return node

    def name(self, what: str = "a name") -> Node:
        return self.node("name", self.tokens.expect_kind("name", what))

    def descend(self) -> None:
        self._nesting += 1
        if self._nesting > MAX_NESTING:
            raise self._too_deep(self.tokens.current.offset)

    def ascend(self) -> None:
        self._nesting -= 1

    def _too_deep(self, offset: int) -> ModelError:
        return self.source.error(offset, f"this is nested more deeply than the limit of {MAX_NESTING:,} levels")


def undeclared(source: Source, node: Node, what: str, known: Iterable[str]) -> ModelError:
    from difflib import get_close_matches

    by_folded = {name.lower(): name for name in known}
    close = get_close_matches(node.text.lower(), by_folded, n=1, cutoff=0.7)
    hint = f"; did you mean '{by_folded[close[0]]}'?" if close else ""
    return source.error(node.offset, f"{what} '{node.text}' is not declared{hint}")


def mismatch(
    source: Source,
    name: Node,
    args: Sequence[Node],
    found: list[list[Sort]],
    declared: list[tuple[Sort, ...]],
    bad: int,
) -> ModelError:
    """The error for arguments that fit no declaration. `bad` is the first that does not fit one of that length."""
    same_length = [domain for domain in declared if len(domain) == len(args)]
    if not same_length:
        counts = " or ".join(map(str, sorted({len(domain) for domain in declared})))
        sorts = f" ({product_name(declared[0])})" if len(declared) == 1 and declared[0] else ""
        plural = "" if counts == "1" else "s"
        return source.error(name.offset, f"'{name.text}' takes {counts} argument{plural}{sorts}, not {len(args)}")
    if len(same_length) == 1:
        return wrong_sort(source, args[bad], f"argument {bad + 1} of '{name.text}'", same_length[0][bad], found[bad][0])
    given = product_name(tuple(sorts[0] for sorts in found))
    options = ", or ".join(map(product_name, same_length))
    return source.error(name.offset, f"'{name.text}' is not declared for {given}; it takes {options}")


def wrong_sort(source: Source, node: Node, what: str, expected: Sort, found: Sort) -> ModelError:
    narrowing = f"{found}2{expected}"
    convertible = narrowing in ("Nat2Pos", "Int2Pos", "Int2Nat", "Real2Pos", "Real2Nat", "Real2Int")
    hint = f"; convert it with {narrowing}" if convertible and found.kind == found.name else ""
    return source.error(node.offset, f"{what} must be of sort {expected}, not {found}{hint}")
