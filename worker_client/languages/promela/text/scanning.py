"""C's preprocessing tokens, as gcc finds them in GNU C99, which has digraphs and no trigraphs."""

import re
from bisect import bisect_right
from dataclasses import dataclass
from typing import NamedTuple

from worker_client.text.source import ModelError, Source


class Origin(NamedTuple):
    """Where a token was written. For one that a macro gave, where that macro was used."""

    file: Source
    offset: int
    line: int
    starts_line: bool = False

    def error(self, cause: str) -> ModelError:
        return self.file.error(self.offset, cause)

    @property
    def place(self) -> str:
        return self.file.place(self.offset)


@dataclass(eq=False, slots=True)
class Token:
    # Empty for a seam.
    text: str
    # Whether white space comes before it.
    is_spaced: bool = False
    origin: Origin | None = None
    # A macro's name that was met inside that macro is never expanded again.
    is_painted: bool = False

    @property
    def is_name(self) -> bool:
        return _NAME.fullmatch(self.text) is not None

    def error(self, cause: str) -> ModelError:
        assert self.origin is not None
        return self.origin.error(cause)


class Block(NamedTuple):
    """One directive with its `#`, or all that stands between two."""

    is_directive: bool
    tokens: list[Token]


HASHES = ("#", "%:")

_CONTINUATION = re.compile(r"\\[ \t\f\v]*\n")
_NAME = re.compile(r"(?!\d)[\w$]+")
# A quote that is never closed takes the rest of its line, which matters where text is skipped.
_TOKEN = re.compile(
    r"""(?P<newline>\n)
      | (?P<space>[^\S\n]+|//.*|/\*(?s:.*?)\*/)
      | (?P<raw>(?:u8|[uUL])?R"(?P<fence>[^\s()\\]{0,16})\((?s:.*?)\)(?P=fence)")
      | (?P<unclosed>/\*|(?:u8|[uUL])?R")
      | (?:u8|[uUL])?"(?:\\.|[^"\\\n])*+" | [uUL]?'(?:\\.|[^'\\\n])*+'
      | (?P<quote>(?:u8|[uUL])?".*|[uUL]?'.*)
      | \.?\d(?:[eEpP][-+]|[\w$.])*+
      | [\w$]+
      | %:%: | \.\.\. | <<= | >>= | -> | \+\+ | -- | << | >> | && | \|\| | \#\# | :: | <: | :> | <% | %> | %:
      | [-+*/%&|^<>=!]= | .""",
    re.VERBOSE,
)
_HEADER = re.compile(r'<[^>\n]*>|"[^"\n]*"')


def scan(file: Source) -> list[Block]:
    text, joins, removed = _spliced(file.text)
    blocks: list[Block] = []
    tokens: list[Token] = []
    offset, line, starts_line, is_spaced, in_directive = 0, 1, True, True, False
    while match := _TOKEN.match(text, offset):
        kind = match.lastgroup
        if kind == "newline":
            starts_line = is_spaced = True
        elif kind == "space":
            is_spaced = True
        else:
            if starts_line and (in_directive or match[0] in HASHES or not blocks):
                in_directive, tokens = match[0] in HASHES, []
                blocks.append(Block(in_directive, tokens))
            elif in_directive and len(tokens) == 2 and tokens[1].text in ("include", "import"):
                match = _HEADER.match(text, offset) or match
            joined = bisect_right(joins, offset)
            origin = Origin(file, offset + removed[joined], line + joined, starts_line)
            if kind == "unclosed":
                raise origin.error(f"this {'comment' if match[0] == '/*' else 'raw string'} is never closed")
            tokens.append(Token(match[0], is_spaced, origin))
            starts_line = is_spaced = False
        if kind:
            line += match[0].count("\n")
        offset = match.end()
    return blocks


def tokens_of(source: Source) -> list[Token]:
    """Of a text in which `#` opens no directive."""
    return [token for block in scan(source) for token in block.tokens]


def is_one_token(text: str) -> bool:
    match = _TOKEN.match(text)
    return match is not None and match.end() == len(text) and match.lastgroup in (None, "raw")


def spelled(tokens: list[Token]) -> str:
    return "".join(" " * token.is_spaced + token.text for token in tokens).lstrip()


def _spliced(text: str) -> tuple[str, list[int], list[int]]:
    """The text with continued lines joined, the offset of each join, and the characters removed before and at each."""
    joins, removed = [], [0]
    for match in _CONTINUATION.finditer(text):
        joins.append(match.start() - removed[-1])
        removed.append(removed[-1] + len(match[0]))
    return _CONTINUATION.sub("", text), joins, removed
