"""What the two checkers share: the processes that both languages write alike, and the wording of common mistakes."""

from collections.abc import Iterable, Sequence

from worker_client.languages.algebra import specification
from worker_client.languages.algebra.data.arithmetic import NARROWINGS
from worker_client.languages.algebra.data.sorts import product_name
from worker_client.languages.algebra.data.terms import Sort
from worker_client.languages.algebra.front_end.syntax import Node
from worker_client.languages.algebra.specification import Choice, Deadlock, Parallel, Process, Step
from worker_client.text.source import ModelError, Source


def composed(node: Node, parts: list[Process]) -> Process:
    """The process for a `delta`, `tau`, `+`, `||` or `.` node, given those for its parts."""
    match node.kind:
        case "delta":
            return Deadlock(node.offset)
        case "tau":
            return Step(node.offset, [])
        case "+":
            return Choice(parts)
        case "||":
            return Parallel(node.offset, parts)
    result = parts[-1]
    for part in reversed(parts[:-1]):
        result = specification.Sequence(part, result)
    return result


def require_same_sorts(source: Source, entry: Node, declared: list[list[tuple[Sort, ...]]]) -> None:
    """`declared` has the overloads of each action that a communication or a renaming names."""
    if not set.intersection(*map(set, declared)):
        pairs = zip(entry.parts, declared, strict=True)
        shown = ", ".join(f"{name.text}: {product_name(domains[0]) or 'no data'}" for name, domains in pairs)
        raise source.error(entry.offset, f"these actions must be declared with the same sorts ({shown})")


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
    hint = f"; convert it with {narrowing}" if narrowing in NARROWINGS and found.kind == found.name else ""
    return source.error(node.offset, f"{what} must be of sort {expected}, not {found}{hint}")
