"""How many tokens the calls of inlines expand to, worked out without parsing them.

The work is done on shapes. A shape has one character for each token, and tells apart only brackets, commas, inlines
and parameters. An argument's brackets count, since they can become those of a call.
"""

import re
from collections.abc import Iterator, Sequence

from worker_client.languages.tokens import Token

_DEPTHS = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}
_KEPT = {sign: sign for sign in "()[],"}
# By exclusion, since `re` compiles a range of these characters one by one, at every start.
_PARAMETER = re.compile("[^\0-\xff\U00010000-\U0010ffff]")
_CALL = re.compile("[\U00010000-\U0010ffff]\\(")
_FIRST_PARAMETER, _FIRST_INLINE = 0x100, 0x10000
_MOST_PARAMETERS = _FIRST_INLINE - _FIRST_PARAMETER
_BRACKET_OR_COMMA = re.compile(r"[][(),]")


def call_beyond(tokens: list[Token], limit: int, most_nested: int) -> Token | None:
    """The call with which the inlines of a model come to more than `limit` tokens. Faults are left to the parser."""
    inlines: dict[str, tuple[list[Token], list[Token]]] = {}
    outside, index = [], 0
    while index < len(tokens):
        if tokens[index].text == "inline" and index + 2 < len(tokens):
            opening = _group_end(tokens, index + 2)
            end = _group_end(tokens, opening)
            inlines[tokens[index + 1].text] = tokens[index + 3 : opening : 2][:_MOST_PARAMETERS], tokens[opening:end]
            index = end
        else:
            outside.append(tokens[index])
            index += 1
    letters = {name: chr(_FIRST_INLINE + number) for number, name in enumerate(inlines)} | _KEPT

    def shape(body: list[Token], parameters: Sequence[Token] = ()) -> str:
        own = {parameter.text: chr(_FIRST_PARAMETER + number) for number, parameter in enumerate(parameters)}
        return "".join(own.get(token.text) or letters.get(token.text, "x") for token in body)

    sizes = _Sizes({letters[name]: shape(body, given) for name, (given, body) in inlines.items()}, limit, most_nested)
    return next((outside[place] for place, call in _calls(shape(outside)) if not sizes.add(call)), None)


class _Sizes:
    def __init__(self, bodies: dict[str, str], limit: int, most_nested: int) -> None:
        self._bodies, self._left, self._most_nested = bodies, limit, most_nested
        self._open: list[str] = []
        self._known: dict[tuple[str, ...], int] = {}

    def add(self, call: tuple[str, ...]) -> bool:
        """Counts one call with all the calls inside it, and tells whether the limit is kept."""
        inline, *arguments = call
        if call in self._known:
            self._left -= self._known[call]
        elif inline not in self._open and len(self._open) < self._most_nested:
            body, before = self._bodies[inline], self._left
            given = dict(enumerate(arguments, _FIRST_PARAMETER))
            self._left -= len(body) + sum(len(given.get(ord(use), "x")) - 1 for use in _PARAMETER.findall(body))
            self._open.append(inline)
            if self._left >= 0 and all(self.add(inner) for _, inner in _calls(body.translate(given))):
                self._known[call] = before - self._left
            self._open.pop()
        return self._left >= 0


def _calls(shape: str) -> Iterator[tuple[int, tuple[str, ...]]]:
    """The place of each call, and its inline followed by its arguments."""
    end = 0
    while found := _CALL.search(shape, end):
        call, depth, end = [found[0][0]], 0, found.end()
        for sign in _BRACKET_OR_COMMA.finditer(shape, end):
            if depth or sign[0] not in ",)":
                depth += _DEPTHS.get(sign[0], 0)
                continue
            call.append(shape[end : sign.start()])
            end = sign.end()
            if sign[0] == ")":
                break
        else:
            return
        yield found.start(), tuple(call)


def _group_end(tokens: list[Token], start: int) -> int:
    """The index after the bracket that closes the one at `start`."""
    depth = 0
    for index in range(start, len(tokens)):
        depth += _DEPTHS.get(tokens[index].text, 0)
        if depth <= 0:
            return index + 1
    return len(tokens)
