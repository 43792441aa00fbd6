"""Parses a file with `tree-sitter-tlaplus`, and points at the first place that it cannot read."""

import re
import warnings
from bisect import bisect_left
from functools import cache

import tree_sitter_tlaplus
from tree_sitter import Language, Node, Parser

from worker_client.languages.tla.text.module_text import ModuleText

_PROOFS = ("terminal_proof", "non_terminal_proof", "use_or_hide")
_JUNCTION = re.compile(r"/\\|\\/|[\u2227\u2228]")
_PROOF_LEVEL = re.compile(r"(?<!<)<(\d+|\+)>")
_MOST_LISTS, _MOST_PROOF_LEVELS = 240, 60


@cache
def _language() -> Language:
    with warnings.catch_warnings():
        # The grammar's package gives its language as a number, and not yet as a capsule.
        warnings.simplefilter("ignore", DeprecationWarning)
        return Language(tree_sitter_tlaplus.language())


def modules_in(file: ModuleText) -> list[Node]:
    _refuse_deep_nesting(file)
    root = Parser(_language()).parse(file.data).root_node
    modules = [node for node in root.children if node.type == "module"]
    if (fault := _first_fault(root) or (None if modules else root)) is not None:
        place = _first_unreadable(file.data, fault.start_byte)
        word = re.match(rb"\\?\w+|={4}|[^\w\s]{1,3}|", file.data[place : place + 40])
        found = word[0].decode(errors="ignore") if word else ""
        raise file.error(place, f"syntax error: {f'{found} cannot stand here' if found else 'something is missing'}")
    return modules


def _refuse_deep_nesting(file: ModuleText) -> None:
    """The grammar keeps its open lists and proofs in a buffer of 1,024 bytes, and writes past it if they do not fit.

    A list within another starts further to the right, and any junction could start one.
    """
    columns: list[int] = []
    for found in _JUNCTION.finditer(file.code):
        column = found.start() - file.code.rfind("\n", 0, found.start())
        columns[bisect_left(columns, column) :] = [column]
        if len(columns) > _MOST_LISTS:
            cause = f"more than {_MOST_LISTS} of /\\ and \\/ each stand further right than the last; break the line"
            raise file.source.error(found.start(), cause)
    levels = set()
    for found in _PROOF_LEVEL.finditer(file.code):
        levels.add(found.start() if found[1] == "+" else found[1])
        if len(levels) > _MOST_PROOF_LEVELS:
            raise file.source.error(found.start(), f"the proofs have more than {_MOST_PROOF_LEVELS} levels")


def _first_fault(root: Node) -> Node | None:
    """Proofs are skipped, and so are the faults in them."""
    pending = [root]
    while pending:
        node = pending.pop()
        if node.is_missing or node.is_error:
            return node
        if node.type not in _PROOFS:
            pending += [child for child in reversed(node.children) if child.has_error or child.is_missing]
    return None


def _first_unreadable(data: bytes, start: int) -> int:
    """The tree has an error where the parser has ended its repairs, and its log says where it began them."""
    lines = [0, *(found.end() for found in re.finditer(rb"\n", data))]
    last, stuck = "", []

    def note(_: object, message: str) -> None:
        nonlocal last
        if message.startswith("process version"):
            last = message
        elif message.startswith("resume version") and (found := re.search(r"row:(\d+), col:(\d+)", last)):
            stuck.append(lines[int(found[1])] + int(found[2]))

    Parser(_language(), logger=note).parse(data)
    tokens = (len(data) - len(data[place:].lstrip()) for place in stuck)
    return next((place for place in tokens if place >= start), start)
