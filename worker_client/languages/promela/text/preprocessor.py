"""The C preprocessor over a bundle. pcpp does the work; this holds it to `gcc -E`, which SPIN runs, and to limits."""

import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from typing import Any

import pcpp

from protocol.errors import InputError
from worker_client.languages.promela.text.bundle import MAIN, Bundle
from worker_client.languages.promela.text.expanded import Expanded, Origin
from worker_client.text.source import ModelError, Source

# The characters that included files and macros may add to a model, counting each intermediate result.
MAX_EXPANSION = 4_000_000
MAX_MACRO_DEPTH = 200
MAX_INCLUDE_DEPTH = 64

# A token of pcpp. Its `source` is an `Origin`, which pcpp hands on to all that a macro expands to.
_Token = Any

_CONTINUATION = re.compile(r"\\[ \t]*\n")
_DEFINITION = re.compile(r"([A-Za-z_]\w*(?:\([\w\s,.]*\))?)(?:=([^\n]*))?", re.ASCII)
_PARAMETERS = re.compile(r"\w+\(\s*((\w+\s*,\s*)*(\w+\s*|(\w+\s*)?\.\.\.\s*))?\)")
_NEED_A_NAME = ("define", "undef", "ifdef", "ifndef")
_NEED_AN_OPERAND = ("include", "if", "elif", "pragma")
_SIGNS = frozenset("+-*/<>=!&|?:.")


class Preprocessor(pcpp.Preprocessor):  # type: ignore[misc]
    def __init__(self, bundle: Bundle, model_name: str) -> None:
        super().__init__()
        self.bundle = bundle
        self.notes: list[str] = []
        self._model_name = model_name
        self._allowance = MAX_EXPANSION
        # The files that are being read and the macros that are being expanded, outermost first.
        self._files: list[str] = []
        self._expanding: list[str] = []
        self._depth = 0
        # How many copies a macro may make of the argument at hand.
        self._copies = 0
        # What errors are laid to: the tokens of a file while they are expanded, and else the last directive.
        self._written: list[_Token] = []
        self._directive: _Token = None
        self.rewrite_paths: list[tuple[str, str]] = []
        self.auto_pragma_once_enabled = self.expand_filemacro = False
        self.macros.clear()
        for definition in bundle.definitions:
            self._define_option(definition)

    def expand_model(self) -> Expanded:
        return _joined(self.bundle.file(MAIN, self._model_name), self._read(MAIN))

    def expand_text(self, source: Source) -> Expanded:
        """A text with no directives, under the macros that hold at the end of the model."""
        tokens = [token for line in self._lines(source) for token in line if token.type not in self.t_COMMENT]
        return _joined(source, self.expand_macros(tokens))

    def included_file(self, including: str, spelling: str) -> str | None:
        """The name in the bundle of the file that a directive stands for."""
        return self.bundle.includes.get(including, {}).get(spelling)

    def _define_option(self, definition: str) -> None:
        match = _DEFINITION.fullmatch(definition)
        if not match:
            raise InputError(f"-D {definition}: expected NAME or NAME=VALUE")
        value = "1" if match[2] is None else match[2]
        (line,) = self._lines(Source(f"-D {match[1]}", f"{match[1]} {value}"))
        self.define([token for token in line if token.type not in self.t_COMMENT])

    def _read(self, name: str) -> Iterator[_Token]:
        self._files.append(name)
        yield from self.parsegen("", name, name)
        self._files.pop()

    def _lines(self, file: Source) -> Iterator[list[_Token]]:
        text, joins, removed = _spliced(file.text)
        lexer = self.lexer.clone()
        lexer.input(text + "\n")
        lexer.lineno = 1
        line = []
        for token in iter(lexer.token, None):
            joined = bisect_right(joins, token.lexpos)
            token.lineno += joined
            token.source = Origin(file, token.lexpos + removed[joined], token.lineno)
            if token.value == "/" and text.startswith("/*", token.lexpos):
                raise token.source.error("this comment is never closed")
            if token.value.isspace():
                token.type = self.t_SPACE
            line.append(token)
            if token.value == "\n":
                yield line
                line = []

    def _spend(self, characters: int) -> None:
        self._allowance -= characters
        if self._allowance < 0:
            raise self._error(f"macros and included files expand to more than {MAX_EXPANSION:,} characters")

    def _error(self, cause: str) -> ModelError:
        blamed = self._directive
        if self._depth:
            # pcpp knows the line of the macro that it is expanding.
            on_line = [token for token in self._written if token.lineno == self.linemacro] or self._written
            blamed = next((token for token in on_line if token.value in self.macros), on_line[0])
        origin: Origin = blamed.source
        return origin.error(cause)

    # The rest replaces methods of pcpp.

    def group_lines(self, text: str, name: str) -> Iterator[list[_Token]]:
        """Takes the text from the bundle: pcpp has replaced trigraphs, of which `c??<x>` would be one."""
        return self._lines(self.bundle.file(name, self._model_name))

    def include(self, tokens: list[_Token], line: list[_Token]) -> Iterator[_Token]:
        spelling = "".join(token.value for token in tokens)
        if not re.fullmatch(r'"[^"\0]+"|<[^>\0]+>', spelling):
            raise self._error('expected "FILE" or <FILE> after #include')
        name = self.included_file(self._files[-1], spelling)
        if name is None:
            raise self._error(f"cannot find {spelling}; -I names a folder to look in")
        if len(self._files) > MAX_INCLUDE_DEPTH:
            raise self._error(f"files include each other more than {MAX_INCLUDE_DEPTH} deep")
        if name not in self.include_once:
            self._spend(len(self.bundle.files[name]))
            yield from self._read(name)

    def expand_macros(self, tokens: list[_Token], expanding_from: list[str] | None = None) -> list[_Token]:
        """pcpp calls this for what stands in a file, for a macro's argument, and with names for a macro's body."""
        outer, copies = self._expanding, self._copies
        # pcpp forgets in an argument which macros it is inside, and `#define a f(a)` would never end.
        self._expanding, self._copies = expanding_from or outer, 0
        self._depth += 1
        if self._depth > MAX_MACRO_DEPTH:
            raise self._error(f"macros expand inside each other more than {MAX_MACRO_DEPTH} deep")
        if self._depth == 1:
            self._written = tokens
        expanded: list[_Token] = super().expand_macros(tokens, self._expanding)
        if self._depth > 1:
            self._spend(max(1, copies) * _size(expanded))
        self._depth -= 1
        self._expanding, self._copies = outer, copies
        return expanded

    def macro_expand_args(self, macro: Any, arguments: list[list[_Token]]) -> list[_Token]:
        self._copies = len(macro.patch) + len(macro.str_patch)
        self._spend(self._copies * max(map(_size, arguments), default=0))
        replacement: list[_Token] = super().macro_expand_args(macro, arguments)
        self._copies = 0
        return replacement

    def define(self, tokens: list[_Token] | str) -> None:
        if isinstance(tokens, list):
            head = "".join(token.value for token in tokens)
            if re.match(r"\w+\(", head) and not _PARAMETERS.match(head):
                raise tokens[0].source.error("this macro's list of parameters is malformed")
        super().define(tokens)

    def on_directive_handle(self, directive: _Token, operands: list[_Token], *_: object) -> bool:
        self._directive = directive
        if directive.value in _NEED_A_NAME and not (operands and operands[0].type == self.t_ID):
            raise self._error(f"expected a name after #{directive.value}")
        if directive.value in _NEED_AN_OPERAND and not operands:
            raise self._error(f"#{directive.value} has nothing after it")
        return True

    def on_directive_unknown(self, directive: _Token, operands: list[_Token], *_: object) -> bool:
        said = " ".join(["#" + directive.value, "".join(token.value for token in operands)]).strip()
        if directive.value == "error":
            raise self._error(said)
        if directive.value == "warning":
            self.notes.append(f"{directive.source.file.place(directive.source.offset)}: {said}")
        elif directive.value not in ("line", "ident") and directive.type != self.t_INTEGER:
            raise self._error(f"#{directive.value} is not a directive that SPIN knows")
        return True

    def on_error(self, origin: object, line: int, message: str) -> None:
        cause = "cannot work out this condition" if message.startswith("Could not evaluate") else message
        cause = cause[0].lower() + cause[1:].strip()
        raise origin.error(cause) if isinstance(origin, Origin) else self._error(cause)


def _size(tokens: list[_Token]) -> int:
    return 1 + sum(len(token.value) for token in tokens)


def _spliced(text: str) -> tuple[str, list[int], list[int]]:
    """The text with continued lines joined, the offset of each join, and the characters removed before and at each."""
    joins, removed = [], [0]
    for match in _CONTINUATION.finditer(text):
        joins.append(match.start() - removed[-1])
        removed.append(removed[-1] + len(match[0]))
    return _CONTINUATION.sub("", text), joins, removed


def _joined(file: Source, tokens: Iterable[_Token]) -> Expanded:
    pieces: list[str] = []
    starts, origins = [0], [Origin(file, 0, 0)]
    length, last, is_spaced = 0, None, False
    for token in tokens:
        if token.value.isspace():
            is_spaced = True
            continue
        origin, before = token.source, origins[-1]
        if origin.line != before.line or origin.file is not before.file:
            gap = "\n"
        else:
            gap = " " if is_spaced or _would_merge(last, token) else ""
        pieces += (gap, token.value)
        starts.append(length + len(gap))
        origins.append(origin)
        length += len(gap) + len(token.value)
        last, is_spaced = token, False
    return Expanded(file.name, "".join(pieces), starts=starts, origins=origins)


def _would_merge(left: _Token, right: _Token) -> bool:
    """Whether two tokens that only a macro has brought together would read as one."""
    if left.lexpos + len(left.value) == right.lexpos:
        return False
    touching = left.value[-1] + right.value[0]
    return _SIGNS.issuperset(touching) or re.fullmatch(r"\w\w", touching) is not None
