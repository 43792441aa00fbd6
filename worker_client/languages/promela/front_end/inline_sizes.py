"""How many tokens the calls of inlines expand to, worked out without expanding them."""

from collections.abc import Iterator, Mapping

from worker_client.languages.tokens import Token

_DEPTHS = {"(": 1, "[": 1, "{": 1, ")": -1, "]": -1, "}": -1}


def call_beyond(tokens: list[Token], limit: int, most_nested: int) -> Token | None:
    """The call with which the inlines of a model come to more than `limit` tokens. Faults are left to the parser."""
    sizes, outside, index = _Sizes(limit, most_nested), [], 0
    while index < len(tokens):
        if tokens[index].text == "inline" and index + 2 < len(tokens):
            opening = _group_end(tokens, index + 2)
            end = _group_end(tokens, opening)
            parameters = [token.text for token in tokens[index + 3 : opening : 2]]
            sizes.inlines[tokens[index + 1].text] = parameters, tokens[opening:end]
            index = end
        else:
            outside.append(tokens[index])
            index += 1
    return next((name for name, arguments in sizes.calls(outside, {}) if not sizes.add(name.text, arguments)), None)


class _Sizes:
    def __init__(self, limit: int, most_nested: int) -> None:
        # The parameters and the body of each.
        self.inlines: dict[str, tuple[list[str], list[Token]]] = {}
        self._left, self._most_nested = limit, most_nested
        self._open: list[str] = []
        self._known: dict[tuple[str, tuple[int, ...]], int] = {}

    def calls(self, tokens: list[Token], lengths: Mapping[str, int]) -> Iterator[tuple[Token, tuple[int, ...]]]:
        """Each call, with the length of each argument. `lengths` are those of the parameters among the tokens."""
        end = 0
        for index, name in enumerate(tokens[:-1]):
            if index >= end and name.text in self.inlines and tokens[index + 1].text == "(":
                arguments, depth, end = [0], 0, _group_end(tokens, index + 1)
                for token in tokens[index + 2 : end - 1]:
                    depth += _DEPTHS.get(token.text, 0)
                    if token.text == "," and not depth:
                        arguments.append(0)
                    else:
                        arguments[-1] += lengths.get(token.text, 1)
                yield name, tuple(arguments)

    def add(self, name: str, arguments: tuple[int, ...]) -> bool:
        """Counts one call with all the calls inside it, and tells whether the limit is kept."""
        if (name, arguments) in self._known:
            self._left -= self._known[name, arguments]
        elif name not in self._open and len(self._open) < self._most_nested:
            (parameters, body), before = self.inlines[name], self._left
            lengths = dict(zip(parameters, arguments, strict=False))
            self._left -= sum(lengths.get(token.text, 1) for token in body)
            self._open.append(name)
            if self._left >= 0 and all(self.add(inner.text, given) for inner, given in self.calls(body, lengths)):
                self._known[name, arguments] = before - self._left
            self._open.pop()
        return self._left >= 0


def _group_end(tokens: list[Token], start: int) -> int:
    """The index after the bracket that closes the one at `start`."""
    depth = 0
    for index in range(start, len(tokens)):
        depth += _DEPTHS.get(tokens[index].text, 0)
        if depth <= 0:
            return index + 1
    return len(tokens)
