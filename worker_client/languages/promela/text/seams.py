"""White space where macros bring tokens together.

It has a meaning in Promela, whose `!!`, `??`, `[]` and `<>` are two tokens each to C. So expansion leaves a seam, which
is a token with no text, at both ends of whatever it puts in. The seam in front tells whether the name that was replaced
had space before it.
"""

import re
from collections.abc import Iterable, Iterator

from worker_client.languages.promela.text.scanning import Token

CLOSING = Token("")
_OPENINGS = (Token(""), Token("", is_spaced=True))

_TAKE_EQUALS = frozenset(("=", "!", ">", "<", "+", "-", "*", "/", "%", "&", "|", "^", ">>", "<<"))
# The characters that gcc keeps apart from a sign.
_APART = {
    ">": ">",
    "<": "<%:",
    "+": "+",
    "-": "->",
    "/": "/*",
    "%": ":>",
    "&": "&",
    "|": "|",
    ":": ":>",
    "->": "*",
    ".": ".%",
    "#": "#%",
    "%:": "#%",
    "<=": ">",
}
_NUMBER = re.compile(r"\.?\d")


def opening(replaced: Token) -> Token:
    return _OPENINGS[replaced.is_spaced]


def decisive(earlier: Token | None, seam: Token) -> Token:
    """Which of two seams in a row counts: the first that opens, unless it had no space and is closed again."""
    return seam if earlier is None or earlier is CLOSING or (seam is CLOSING and not earlier.is_spaced) else earlier


def is_spaced(seam: Token | None, token: Token) -> bool:
    return (token if seam is None or seam is CLOSING else seam).is_spaced


def with_spacing(tokens: Iterable[Token]) -> Iterator[tuple[bool, str]]:
    """The text of each token that is no seam, and whether space comes before it."""
    seam = None
    for token in tokens:
        if token.text:
            yield is_spaced(seam, token), token.text
            seam = None
        else:
            seam = decisive(seam, token)


def must_part(left: Token, right: Token) -> bool:
    """Whether two tokens at a seam get a space, so that they do not read as others."""
    first, is_number = right.text[0], _NUMBER.match(right.text) is not None
    if left.is_name:
        return right.is_name or first in "'\"" or (is_number and set(right.text).isdisjoint(".+-"))
    if _NUMBER.match(left.text):
        return is_number or right.is_name or first in "'.+-"
    if is_number:
        return left.text == "."
    if left.text == "\\":
        return right.is_name
    return (first == "=" and left.text in _TAKE_EQUALS) or first in _APART.get(left.text, "")
