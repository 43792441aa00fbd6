"""Promela's tokens, and a cursor that can put an inline's body in front of itself."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from worker_client.languages.promela.front_end.inline_sizes import call_beyond
from worker_client.languages.tokens import END, Token, Tokens
from worker_client.text.source import ModelError, Source

MAX_NESTING = 120
# Python frames that the deepest text needs: one level of nesting can hold an operator of each precedence.
MAX_CALL_DEPTH = 100 * MAX_NESTING
MAX_INLINED_TOKENS = 1_000_000

EMBEDDED_C = frozenset(("c_code", "c_decl", "c_expr", "c_state", "c_track"))
_WORDS = """
    active assert atomic bit bool break byte chan D_proctype d_step do else empty enabled eval false fi for full
    get_priority goto hidden if init inline int len local ltl mtype nempty never nfull notrace np_ od of pc_value pid
    printf printm priority proctype provided return run select set_priority short show skip timeout trace true typedef
    unless unsigned xr xs
"""
_KEYWORDS = EMBEDDED_C.union(_WORDS.split())
SEPARATORS = (";", "->")
# SPIN looks for the second character of one sign, and then for that of another.
_RESPELLED = {"-->": "->", "<=<": "<<", ">=>": ">>", "!!=": "!="}
# Any other character is a token too, so that embedded C is refused for what it is.
_TOKEN = re.compile(
    r"""(?P<skip>\s+|\*/)
      | (?P<name>[A-Za-z_]\w*)
      | (?P<number>\d+)
      | (?P<character>'(?:\\.|[^\\])')
      | (?P<string>"(?:\\.|[^"\\\n])*"|\$[^$\n]*\$)
      | (?P<sign>-->|<=<|>=>|!!=|::|->|--|\+\+|<<|>>|[<>=!]=|!!|\?\?|&&|\|\||\.\.|.)""",
    re.VERBOSE | re.ASCII,
)


class Cursor(Tokens):
    """For preprocessed text, which has no indentation."""

    def __init__(self, source: Source, start: int = 0, end: int | None = None) -> None:
        super().__init__(source, _TOKEN, _KEYWORDS, start, end)
        self._depth = 0
        self._inlined = 0
        written, self._tokens = self._tokens, []
        for token in written:
            if token.text in EMBEDDED_C:
                raise self.error(token, f"{token.text} is embedded C, which Hive does not run")
            if token.text in _RESPELLED:
                token = token._replace(text=_RESPELLED[token.text])
            if token.text in SEPARATORS and self._tokens and self._tokens[-1].text in SEPARATORS:
                # Of several in a row only the last counts.
                token = token._replace(offset=self._tokens.pop().offset)
            self._tokens.append(token)
        self.rewind(0)

    @property
    def previous(self) -> Token:
        return self._tokens[self._index - 1]

    @property
    def starts_line(self) -> bool:
        return self.source.text[self.current.offset - 1 : self.current.offset] == "\n"

    def mark(self) -> int:
        return self._index

    def rewind(self, mark: int) -> None:
        self._index, self.current = mark, self._tokens[mark]

    def text_from(self, mark: int) -> str:
        """The tokens that were taken since `mark`, on one line."""
        text = self.source.text
        spaced = [" " * text[token.offset - 1].isspace() + token.text for token in self._tokens[mark : self._index]]
        return "".join(spaced).lstrip()

    def take_braces(self) -> list[Token]:
        """The tokens from a `{` up to and with its `}`."""
        start, opening = self._index, self.expect("{")
        depth = 1
        while depth:
            token = self.take()
            if token.kind == END:
                raise self.error(opening, "this '{' is never closed")
            depth += (token.text == "{") - (token.text == "}")
        return self._tokens[start : self._index]

    def check_inlined_size(self) -> None:
        """Meets the limit of `insert` before the work of parsing all that comes below it."""
        if call := call_beyond(self._tokens, MAX_INLINED_TOKENS, MAX_NESTING):
            raise self._too_much_inlined(call)

    def _too_much_inlined(self, token: Token) -> ModelError:
        return self.error(token, f"inlines expand to more than {MAX_INLINED_TOKENS:,} tokens")

    def insert(self, body: list[Token], arguments: dict[str, list[Token]]) -> None:
        """Makes the body of an inline the next tokens, with the arguments in place of the parameters."""
        tokens = []
        for token in body:
            replacement = arguments.get(token.text, [token])
            # An argument stands where its parameter did, and only its first token can start a line.
            tokens += [part._replace(offset=token.offset + bool(index)) for index, part in enumerate(replacement)]
            self._inlined += len(replacement)
            if self._inlined > MAX_INLINED_TOKENS:
                raise self._too_much_inlined(self.previous)
        self._tokens[self._index : self._index] = tokens
        self.current = tokens[0]

    @contextmanager
    def nested(self) -> Iterator[None]:
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise self.error(self.current, f"this nests more than {MAX_NESTING} deep")
        yield
        self._depth -= 1

    def error(self, token: Token, cause: str) -> ModelError:
        return self.source.error(token.offset, cause)
