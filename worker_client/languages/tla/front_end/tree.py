"""Parses a file with `tree-sitter-tlaplus`, and points at the first place that it cannot read."""

import warnings
from functools import cache

import tree_sitter_tlaplus
from tree_sitter import Language, Node, Parser

from worker_client.languages.tla.text.module_text import ModuleText

_PROOFS = ("terminal_proof", "non_terminal_proof", "use_or_hide")


@cache
def _parser() -> Parser:
    with warnings.catch_warnings():
        # The grammar's package gives its language as a number, and not yet as a capsule.
        warnings.simplefilter("ignore", DeprecationWarning)
        return Parser(Language(tree_sitter_tlaplus.language()))


def modules_in(file: ModuleText) -> list[Node]:
    root = _parser().parse(file.data).root_node
    if root.has_error and (fault := _first_fault(root)) is not None:
        if fault.is_missing:
            wanted = "an expression" if fault.type.startswith("identifier") else fault.type.replace("_", " ")
            raise file.error(fault.start_byte, f"syntax error: {wanted} is missing here")
        raise file.error(_unreadable_place(fault), "syntax error: this is not TLA+, or what it starts is not finished")
    return [node for node in root.children if node.type == "module"]


def _first_fault(root: Node) -> Node | None:
    pending = [root]
    while pending:
        node = pending.pop()
        if node.is_missing or (node.is_error and not any(child.has_error for child in _units_of(node))):
            return node
        if node.type not in _PROOFS:
            pending += [child for child in reversed(node.children) if child.has_error or child.is_missing]
    return None if any(node.type == "module" for node in root.children) else root


def _units_of(error: Node) -> list[Node]:
    """Where the parser has given a whole module up, what it had read of that comes first."""
    children = error.children
    if [child.type for child in children[:2]] != ["header_line", "MODULE"]:
        return []
    whole = ("_definition", "_declaration", "extends", "instance", "assumption", "theorem", "_line", "use_or_hide")
    count = next(
        (place for place, child in enumerate(children[4:], 4) if not child.type.endswith(whole)), len(children)
    )
    return children[:count]


def _unreadable_place(error: Node) -> int:
    rest = error.children[len(_units_of(error)) :]
    return rest[0].start_byte if rest else error.end_byte if error.children else error.start_byte
