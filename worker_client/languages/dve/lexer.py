"""DVE's tokens, and where its comments end."""

import re
from dataclasses import replace

from worker_client.languages.tokens import Tokens
from worker_client.text.source import Source

_KEYWORDS = frozenset(
    re.findall(
        r"\w+",
        "accept and assert async byte channel commit const effect false guard imply init int not or process property "
        "state sync system trans true",
    )
)


def _pattern(comment_body: str) -> re.Pattern[str]:
    return re.compile(
        rf"(?P<skip>\s+|//[^\n]*|/\*{comment_body}\*/|\\[ \t]*\n)|(?P<name>[A-Za-z_][A-Za-z0-9_$#]*)|(?P<number>[0-9]+)"
        r"|(?P<unclosed>/\*)|(?P<symbol>->|=>|<<|>>|<=|>=|==|!=|&&|\|\||[-+*/%&|^~!?=<>.,;:(){}\[\]])",
        re.DOTALL,
    )


_AS_IN_C = _pattern(r".*?")
# Inside a block comment too, `//` hides the rest of its line, even a `*/`.
_AS_IN_DIVINE = _pattern(r"(?:[^*/]+|//[^\n]*|/|\*(?!/))*+")


def tokens_of(source: Source, comments_as_in_c: bool) -> Tokens:
    return Tokens(source, _AS_IN_C if comments_as_in_c else _AS_IN_DIVINE, _KEYWORDS)


def tokens_between(source: Source, start: int, end: int | None) -> Tokens:
    """Their offsets are those in the whole of `source`."""
    return tokens_of(replace(source, text=" " * start + source.text[start:end]), comments_as_in_c=True)


def first_hidden_comment_end(source: Source) -> int | None:
    """The offset of the first `*/` that ends a comment in C, but not in DiVinE."""
    if "/*" not in source.text:
        return None
    for match in _AS_IN_C.finditer(source.text):
        if match.lastgroup == "unclosed":
            break
        if match.group().startswith("/*") and not _AS_IN_DIVINE.fullmatch(match.group()):
            return match.end() - len("*/")
    return None
