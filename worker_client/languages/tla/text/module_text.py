"""A file of modules with all that is not TLA+ blanked out, so that every character stays in its line and column."""

import re
from collections.abc import Iterator
from functools import cached_property

from worker_client.text.source import ModelError, Source

_HEADER = re.compile(r"-{4,}[ \t]*MODULE\b")
_STRING = r'"(?:[^"\\\n]|\\.)*"'
_TOKENS = re.compile(rf"{_STRING}|\\\*.*|\(\*|={{4,}}|{_HEADER.pattern}")
_COMMENT_BRACKETS = re.compile(r"\(\*|\*\)")
_WORDS = re.compile(rf"{_STRING}|\\[A-Za-z]+|[WS]F_|(?<=[\]>⟩])_|(\w+)")
_NAME = r"\w*[A-Za-z]\w*"
_IMPORTS = re.compile(rf"{_STRING}|\bEXTENDS\s+({_NAME}(?:\s*,\s*{_NAME})*)|\bINSTANCE\s+({_NAME})")
_ALGORITHM = re.compile(r"--(?:fair\s+)?algorithm\b")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r", "f": "\f"}
_TAB_WIDTH = 8


class ModuleText:
    def __init__(self, source: Source, is_built_in: bool = False) -> None:
        # A bullet's column decides which list it belongs to.
        self.source = Source(source.name, _without_tabs(source.text), source.first_line)
        self.is_built_in = is_built_in
        self.code = "".join(self._pieces())
        self.data = self.code.encode(errors="replace")

    def offset(self, byte: int) -> int:
        return byte if len(self.data) == len(self.code) else len(self.data[:byte].decode(errors="ignore"))

    def error(self, byte: int, cause: str) -> ModelError:
        return self.source.error(self.offset(byte), cause)

    def imports(self) -> Iterator[str]:
        for found in _IMPORTS.finditer(self.code):
            yield from re.findall(_NAME, found[1] or found[2] or "")

    def module_names(self) -> list[str]:
        return re.findall(rf"{_HEADER.pattern}\s*(\w+)", self.code)

    @cached_property
    def identifiers(self) -> list[str]:
        return list(dict.fromkeys(filter(None, _WORDS.findall(self.code))))

    @cached_property
    def strings(self) -> list[str]:
        return [unquoted(literal) for literal in dict.fromkeys(re.findall(_STRING, self.code))]

    def untranslated_algorithm(self) -> int | None:
        """The offset of a PlusCal algorithm for which the file has no translation."""
        found = _ALGORITHM.search(self.source.text)
        return found.start() if found and not re.search(r"\bVARIABLES?\b", self.code[found.end() :]) else None

    def _pieces(self) -> Iterator[str]:
        text, position, depth = self.source.text, 0, 0
        while found := (_TOKENS if depth else _HEADER).search(text, position):
            between, token, end = text[position : found.start()], found[0], found.end()
            yield between if depth else _blank(between)
            if token == "(*":
                end = self._end_of_comment(found.start())
            yield _blank(text[found.start() : end]) if token[0] in "(\\" else token
            depth += (token[0] == "-") - (token[0] == "=")
            position = end
        if depth:
            raise self.source.error(len(text), "the module has no end; that is a line of at least four =")
        if not position:
            raise self.source.error(0, "there is no module here; one starts with a line like ---- MODULE Name ----")

    def _end_of_comment(self, start: int) -> int:
        depth = 0
        for bracket in _COMMENT_BRACKETS.finditer(self.source.text, start):
            if not (depth := depth + (1 if bracket[0] == "(*" else -1)):
                return bracket.end()
        raise self.source.error(start, "this comment is never closed")


def unquoted(literal: str) -> str:
    return re.sub(r"\\(.)", lambda escape: _ESCAPES.get(escape[1], escape[1]), literal[1:-1])


def _blank(text: str) -> str:
    return "\n".join(" " * len(line) for line in text.split("\n"))


def _without_tabs(text: str) -> str:
    """A tab inside a string is part of its value, and stays."""
    if "\t" not in text:
        return text
    lines = []
    for line in text.split("\n"):
        expanded = ""
        for piece in re.findall(rf'{_STRING}|[^\t"]+|.', line):
            expanded += " " * (_TAB_WIDTH - len(expanded) % _TAB_WIDTH) if piece == "\t" else piece
        lines.append(expanded)
    return "\n".join(lines)
