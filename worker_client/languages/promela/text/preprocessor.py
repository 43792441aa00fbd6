"""The C preprocessor over a bundle: its directives, and the names whose values are worked out.

It gives the text that SPIN gets from `gcc -std=gnu99 -E -x c`. It runs no compiler, because every worker preprocesses
the bundle again, and must get the same model from it with any compiler and without reading a file.
"""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count

from protocol.errors import InputError
from worker_client.languages.promela.text import predefined
from worker_client.languages.promela.text.bundle import MAIN, Bundle
from worker_client.languages.promela.text.conditions import holds
from worker_client.languages.promela.text.expanded import Expanded, Piece, joined
from worker_client.languages.promela.text.expansion import COMPUTED, STEPS_PER_TOKEN, Allowance, Expander
from worker_client.languages.promela.text.macros import Macro, read_definition
from worker_client.languages.promela.text.scanning import Block, Origin, Token, scan, spelled, tokens_of
from worker_client.text.source import Source

MAX_INCLUDE_DEPTH = 64

_DEFINITION = re.compile(r"([A-Za-z_]\w*(?:\([\w\s,.]*\))?)(?:=([^\n]*))?", re.ASCII)
_OPENERS = ("if", "ifdef", "ifndef")
_ALTERNATIVES = ("elif", "elifdef", "elifndef", "else")
_OF_THE_PLACE = ("__LINE__", "__FILE__", "__FILE_NAME__", "__BASE_FILE__", "__INCLUDE_LEVEL__", "__COUNTER__")
_OPERATORS = ("defined", "__has_include", "_Pragma")


@dataclass
class _Conditional:
    word: Token
    # Whether the branch at hand is read, and whether no later one can be.
    is_taken: bool = False
    is_settled: bool = False
    has_else: bool = False


@dataclass
class _OpenFile:
    name: str
    # What `__FILE__` is, and what `__LINE__` adds to the true line. `#line` changes only these.
    literal: str
    line_shift: int = 0
    conditionals: list[_Conditional] = field(default_factory=list)

    @property
    def is_skipping(self) -> bool:
        return bool(self.conditionals) and not self.conditionals[-1].is_taken


class Preprocessor:
    def __init__(self, bundle: Bundle, model_name: str) -> None:
        self.bundle = bundle
        self.notes: list[str] = []
        known = (*predefined.STANDARD, *predefined.OF_PLATFORM, *predefined.QUERIES, *_OF_THE_PLACE, *_OPERATORS)
        self.macros = dict.fromkeys(known, COMPUTED)
        self._model_name = model_name
        self._allowance = Allowance()
        self._blocks: dict[str, list[Block]] = {}
        # The files that are being read, outermost first. The model's own stays, for `expand_text`.
        self._files = [_OpenFile(MAIN, _literal(model_name))]
        # The texts of the files that are not to be read again.
        self._once: set[str] = set()
        self._pushed: dict[str, list[Macro | None]] = {}
        # The names that the model has decided on itself, and what has had its note.
        self._undefined: set[str] = set()
        self._noted: set[str] = set()
        self._counter = count()
        for definition in bundle.definitions:
            self._define_option(definition)

    def expand_model(self) -> Expanded:
        return joined(self.bundle.file(MAIN, self._model_name), self.read())

    def read(self) -> list[Piece]:
        return self._expander(self._runs()).pieces()

    def expand_text(self, source: Source) -> Expanded:
        """A text with no directives, under the macros that hold at the end of the model."""
        self._allowance = Allowance()
        return joined(source, self._expander(iter([tokens_of(source)])).pieces())

    def included_file(self, including: str, spelling: str) -> str | None:
        """The name in the bundle of the file that a directive stands for."""
        return self.bundle.includes.get(including, {}).get(spelling)

    def _expander(self, runs: Iterator[list[Token]], is_condition: bool = False) -> Expander:
        return Expander(self.macros, self._allowance, self._compute, runs, is_condition)

    def _define_option(self, definition: str) -> None:
        match = _DEFINITION.fullmatch(definition)
        if not match:
            raise InputError(f"-D {definition}: expected NAME or NAME=VALUE")
        tokens = tokens_of(Source(f"-D {match[1]}", f"{match[1]} {'1' if match[2] is None else match[2]}"))
        self._define(tokens[0], tokens)

    def _runs(self) -> Iterator[list[Token]]:
        """The text between the directives of the innermost open file and of what it includes."""
        file = self._files[-1]
        if file.name not in self._blocks:
            self._blocks[file.name] = scan(self.bundle.file(file.name, self._model_name))
            self._allowance.steps += STEPS_PER_TOKEN * sum(len(block.tokens) for block in self._blocks[file.name])
        for is_directive, tokens in self._blocks[file.name]:
            if not is_directive:
                if not file.is_skipping:
                    self._allowance.spend(0, 1 + len(tokens) // 16, _at(tokens[0]))
                    yield tokens
                continue
            self._allowance.spend(0, 1 if file.is_skipping else 2 * len(tokens), _at(tokens[:2][-1]))
            if len(tokens) == 1:
                continue
            word, operands = tokens[1], tokens[2:]
            if word.text in (*_OPENERS, *_ALTERNATIVES, "endif"):
                self._branch(file, word, operands)
            elif file.is_skipping:
                continue
            elif word.text in ("include", "import"):
                yield from self._include(word, operands)
            else:
                self._obey(word, operands)
        if file.conditionals:
            word = file.conditionals[-1].word
            raise word.error(f"this #{word.text} has no #endif")
        yield []

    def _branch(self, file: _OpenFile, word: Token, operands: list[Token]) -> None:
        if word.text in _OPENERS:
            file.conditionals.append(_Conditional(word, is_settled=file.is_skipping))
        elif not file.conditionals:
            raise word.error(f"this #{word.text} has no #if")
        conditional = file.conditionals[-1]
        if word.text == "endif":
            file.conditionals.pop()
            return
        if conditional.has_else:
            raise word.error(f"this #{word.text} comes after the #else")
        conditional.has_else = word.text == "else"
        conditional.is_taken = not conditional.is_settled and (conditional.has_else or self._test(word, operands))
        conditional.is_settled |= conditional.is_taken

    def _test(self, word: Token, operands: list[Token]) -> bool:
        origin = _at(word)
        if word.text.endswith("def"):
            return self._is_defined(_name_after(word, operands), origin) != word.text.endswith("ndef")
        tokens = self._expander(iter([operands]), is_condition=True).tokens()
        self._allowance.spend(0, len(tokens), origin)
        for token in tokens:
            if token.is_name:
                self._is_defined(token.text, origin)
        return holds(tokens, origin, lambda fact: self._note_platform(fact, origin))

    def _is_defined(self, name: str, origin: Origin) -> bool:
        """Notes or refuses an answer that depends on the machine."""
        if name in self.macros:
            if self.macros[name] is COMPUTED and name in predefined.OF_PLATFORM and name != "__GNUC__":
                self._note_platform(f"{name} is defined", origin)
            return name != "defined"
        if name not in self._undefined:
            if predefined.is_unknown(name):
                raise origin.error(f"{name} depends on the C compiler; define it with -D, or #undef it")
            if predefined.is_of_another_platform(name):
                self._note_platform(f"{name} is not defined", origin)
        return False

    def _note_platform(self, fact: str, origin: Origin) -> None:
        self._note(f"{fact}, as for {predefined.PLATFORM}", origin)

    def _note(self, note: str, origin: Origin) -> None:
        if note not in self._noted:
            self._noted.add(note)
            self.notes.append(f"{origin.place}: {note}")

    def _include(self, word: Token, operands: list[Token]) -> Iterator[list[Token]]:
        spelling = _file_spelling(self._expander(iter([operands])).tokens(), _at(word), f"#{word.text}")
        name = self.included_file(self._files[-1].name, spelling)
        if name is None:
            raise word.error(f"cannot find {spelling}; -I names a folder to look in")
        if len(self._files) > MAX_INCLUDE_DEPTH:
            raise word.error(f"files include each other more than {MAX_INCLUDE_DEPTH} deep")
        text = self.bundle.files[name]
        is_done = text in self._once or (word.text == "import" and name in self._blocks)
        if word.text == "import":
            self._once.add(text)
        if not is_done:
            self._allowance.spend(len(text), 8, _at(word))
            self._files.append(_OpenFile(name, _literal(self.bundle.file(name, self._model_name).name)))
            yield from self._runs()
            self._files.pop()

    def _obey(self, word: Token, operands: list[Token]) -> None:
        match word.text:
            case "define":
                self._define(word, operands)
            case "undef":
                self._undefined.add(name := _own_name_after(word, operands))
                self.macros.pop(name, None)
            case "error":
                raise word.error(f"#error {spelled(operands)}".strip())
            case "warning":
                self._note(f"#warning {spelled(operands)}".strip(), _at(word))
            case "pragma":
                self._pragma(operands, _at(word))
            case "line":
                self._renumber(word, self._expander(iter([operands])).tokens(), _at([word, *operands][-1]))
            case digits if digits.isdigit():
                self._renumber(word, [word, *operands], _at([word, *operands][-1]))
            case "include_next" | "assert" | "unassert":
                raise word.error(f"#{word.text} is not supported")
            case other if other not in ("ident", "sccs"):
                raise word.error(f"#{other} is not a directive that SPIN knows")

    def _define(self, word: Token, operands: list[Token]) -> None:
        name = _own_name_after(word, operands)
        self.macros[name] = read_definition(operands[0], operands[1:])

    def _renumber(self, word: Token, operands: list[Token], last: Origin) -> None:
        texts = [token.text for token in operands[:2]]
        if not re.fullmatch(r'[0-9]{1,10}( ".*")?', " ".join(texts)):
            raise word.error('expected a line number, and perhaps "FILE"')
        file = self._files[-1]
        file.line_shift = int(texts[0]) - last.line - 1
        file.literal = texts[1] if texts[1:] else file.literal

    def _pragma(self, operands: list[Token], origin: Origin) -> None:
        """gcc passes all but its own on to SPIN, which refuses them."""
        match [token.text for token in operands]:
            case ["once", *_]:
                self._once.add(self.bundle.files[self._files[-1].name])
            case ["push_macro", "(", name, ")", *_] if name[0] == '"':
                self._pushed.setdefault(name[1:-1], []).append(self.macros.get(name[1:-1]))
            case ["pop_macro", "(", name, ")", *_] if name[0] == '"':
                if pushed := self._pushed.get(name[1:-1]):
                    self.macros.pop(name[1:-1], None)
                    if macro := pushed.pop():
                        self.macros[name[1:-1]] = macro
            case ["GCC", "error", message, *_]:
                raise origin.error(f"#pragma GCC error {message}")
            case ["GCC", "warning", message, *_]:
                self._note(f"#pragma GCC warning {message}", origin)
            case ["GCC", "system_header", *_]:
                pass
            case ["GCC", "poison" | "dependency" as kind, *_]:
                raise origin.error(f"#pragma GCC {kind} is not supported")
            case _:
                raise origin.error("#pragma is not a directive that SPIN knows")

    def _compute(self, name: str, expander: Expander) -> list[Token] | None:
        origin = expander.used_at
        self._allowance.spend(0, 2, origin)
        if name in predefined.QUERIES:
            raise origin.error(f"{name} asks about the C compiler, and is not supported")
        if name in predefined.OF_PLATFORM:
            self._note_platform(f"{name} is {predefined.OF_PLATFORM[name]}", origin)
        if name not in _OPERATORS:
            return [Token(self._value(name, expander.line_at))]
        if name == "__has_include":
            return [Token(str(int(self._has_include(expander))))]
        if expander.argument_depth or expander.is_condition != (name == "defined"):
            return None
        if name == "defined":
            return [Token(str(int(self._is_defined(_operand_of_defined(expander), origin))))]
        operand = spelled(_parenthesised(name, expander))
        if not re.fullmatch(r'L?".*"', operand):
            raise origin.error("expected a string after _Pragma")
        self._pragma(tokens_of(Source(name, re.sub(r'\\([\\"])', r"\1", operand.partition('"')[2][:-1]))), origin)
        return []

    def _value(self, name: str, origin: Origin) -> str:
        file = self._files[-1]
        match name:
            case "__LINE__":
                return str(origin.line + file.line_shift)
            case "__FILE__":
                return file.literal
            case "__FILE_NAME__":
                return '"' + os.path.basename(file.literal[1:])
            case "__BASE_FILE__":
                return _literal(self._model_name)
            case "__INCLUDE_LEVEL__":
                return str(len(self._files) - 1)
            case "__COUNTER__":
                return str(next(self._counter))
        return predefined.STANDARD.get(name) or predefined.OF_PLATFORM[name]

    def _has_include(self, expander: Expander) -> bool:
        origin = expander.used_at
        if not expander.is_condition:
            raise origin.error("__has_include can only be used in #if and #elif")
        operand = [Token(token.text, token.is_spaced, origin) for token in _parenthesised("__has_include", expander)]
        if operand and operand[0].text != "<":
            if any(token.text == "__has_include" for token in operand):
                raise origin.error("__has_include cannot stand inside another")
            operand = self._expander(iter([operand])).tokens()
        spelling = _file_spelling(operand, origin, "__has_include")
        is_found = self.included_file(self._files[-1].name, spelling) is not None
        if not is_found:
            self._note(f"there is no {spelling}; unlike gcc, Hive does not look among the system's headers", origin)
        return is_found


def _at(token: Token) -> Origin:
    assert token.origin is not None
    return token.origin


def _literal(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


def _name_after(word: Token, operands: list[Token]) -> str:
    if not (operands and operands[0].is_name):
        raise word.error(f"expected a name after #{word.text}")
    return operands[0].text


def _own_name_after(word: Token, operands: list[Token]) -> str:
    name = _name_after(word, operands)
    if name == "defined":
        raise operands[0].error("defined cannot be the name of a macro")
    return name


def _file_spelling(tokens: list[Token], origin: Origin, after: str) -> str:
    match = re.match(r'"[^"\0]+"|<[^>\0]+>', spelled(tokens))
    if not match:
        raise origin.error(f'expected "FILE" or <FILE> after {after}')
    return match[0]


def _operand_of_defined(expander: Expander) -> str:
    name = expander.take()
    if name and name.text == "(":
        name, closing = expander.take(), expander.take()
        if not closing or closing.text != ")":
            name = None
    if not name or not name.is_name:
        raise expander.used_at.error("expected NAME or (NAME) after defined")
    return name.text


def _parenthesised(name: str, expander: Expander) -> list[Token]:
    tokens: list[Token] = []
    depth = 0
    while (token := expander.take()) and (tokens or token.text == "("):
        tokens.append(token)
        depth += (token.text == "(") - (token.text == ")")
        if not depth:
            return tokens[1:-1]
    raise expander.used_at.error(f"expected an operand in parentheses after {name}")
