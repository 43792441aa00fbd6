"""A tokeniser driven by one regular expression, and the cursor that recursive-descent parsers move along it."""

import re
from collections.abc import Callable, Container
from typing import NamedTuple, TypeVar

from worker_client.text.source import ModelError, Source

T = TypeVar("T")

END = "end"


class Token(NamedTuple):
    kind: str
    text: str
    offset: int

    def shown(self) -> str:
        return "the end of the text" if self.kind == END else f"'{self.text}'"


class Tokens:
    """`pattern` has one named group per kind of token. `skip` is dropped, and `unclosed` is an open comment."""

    def __init__(
        self,
        source: Source,
        pattern: re.Pattern[str],
        keywords: Container[str] = (),
        start: int = 0,
        end: int | None = None,
    ) -> None:
        self.source = source
        self._tokens: list[Token] = []
        offset, end = start, len(source.text) if end is None else end
        while match := pattern.match(source.text, offset, end):
            kind, text = match.lastgroup or "skip", match.group()
            if kind == "unclosed":
                raise source.error(offset, "this comment is never closed")
            if kind != "skip":
                self._tokens.append(Token("keyword" if text in keywords else kind, text, offset))
            offset = match.end()
        if offset < end:
            raise source.error(offset, f"unexpected character {source.text[offset]!r}")
        self._tokens.append(Token(END, "", offset))
        self._index = 0
        self.current = self._tokens[0]

    def peek(self, ahead: int = 1) -> Token:
        return self._tokens[min(self._index + ahead, len(self._tokens) - 1)]

    def take(self) -> Token:
        token = self.current
        if token.kind != END:
            self._index += 1
            self.current = self._tokens[self._index]
        return token

    def accept(self, text: str) -> bool:
        if self.current.text != text:
            return False
        self.take()
        return True

    def expect(self, text: str) -> Token:
        if self.current.text == text:
            return self.take()
        if text == ";" and self._index:
            # The place to mend is the end of what came before, which is often on an earlier line.
            last = self._tokens[self._index - 1]
            raise self.source.error(last.offset + len(last.text), f"expected ';' before {self.current.shown()}")
        raise self.expected(f"'{text}'")

    def expect_kind(self, kind: str, what: str) -> Token:
        if self.current.kind != kind:
            raise self.expected(what)
        return self.take()

    def expected(self, what: str) -> ModelError:
        return self.source.error(self.current.offset, f"expected {what}, found {self.current.shown()}")

    def separated(self, item: Callable[[], T], separator: str = ",") -> list[T]:
        items = [item()]
        while self.accept(separator):
            items.append(item())
        return items
