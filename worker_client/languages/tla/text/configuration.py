"""Reads TLC's configuration file."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from worker_client.languages.tla.text.module_text import unquoted
from worker_client.text.source import ModelError, Source

_TOKEN = re.compile(r'\s+|\\\*.*|\(\*|"(?:[^"\\\n]|\\.)*"|<-|-?\d+\b|\w+|[{}()\[\],=!]|[^\s\w{}()\[\],=!"]+\w*|.')
_SINGLE = ("INIT", "NEXT", "SPECIFICATION", "VIEW", "SYMMETRY", "ALIAS")
_LISTS = {
    **{f"{word}{end}": word for word in ("INVARIANT", "CONSTRAINT", "ACTION_CONSTRAINT") for end in ("", "S")},
    **{"PROPERTY": "PROPERTY", "PROPERTIES": "PROPERTY", "POSTCONDITION": "POSTCONDITION"},
    "POSTCONDITIONS": "POSTCONDITION",
}
_UNSUPPORTED = ("_PERIODIC", "_RL_REWARD", "_POSSIBLE")
_KEYWORDS = {*_SINGLE, *_LISTS, *_UNSUPPORTED, "CONSTANT", "CONSTANTS", "CHECK_DEADLOCK"}
_MOST_NESTING = 100


class Word(NamedTuple):
    text: str
    source: Source
    offset: int

    def error(self, cause: str) -> ModelError:
        return self.source.error(self.offset, cause)


# A word is a model value, and a list is a set.
Value = bool | int | str | Word | list["Value"]


class Assignment(NamedTuple):
    name: Word
    # The module that has the name, if the file says.
    module: Word | None
    # One of these two: `NAME <- operator`, or `NAME = value`, which may be for some arguments only.
    operator: Word | None = None
    value: Value = False
    arguments: Sequence[Value] = ()


@dataclass
class Configuration:
    source: Source
    # By keyword, in the singular.
    names: dict[str, list[Word]] = field(default_factory=dict)
    assignments: list[Assignment] = field(default_factory=list)
    checks_deadlock: bool = True
    # The strings and model values, in the order of their first mention.
    words: list[str] = field(default_factory=list)

    def all(self, keyword: str) -> list[Word]:
        return self.names.get(keyword, [])

    def one(self, keyword: str) -> Word | None:
        return next(iter(self.all(keyword)), None)


def read_configuration(source: Source, definitions: Sequence[str]) -> Configuration:
    """Each definition takes the place of what the file says of its constant."""
    configuration = Configuration(source)
    _Reader(source, configuration).read_sections()
    for definition in definitions:
        reader = _Reader(Source("-D", definition), configuration)
        given = reader.read_assignment()
        reader.expect("")
        kept = [one for one in configuration.assignments if one.name.text != given.name.text]
        configuration.assignments = [*kept, given]
    return configuration


class _Reader:
    def __init__(self, source: Source, configuration: Configuration) -> None:
        self._configuration, self._words = configuration, _words_of(source)
        self._next = next(self._words)

    def read_sections(self) -> None:
        names = self._configuration.names
        while (keyword := self._take()).text:
            if keyword.text in _SINGLE:
                if keyword.text in names:
                    raise keyword.error(f"{keyword.text} is given twice")
                names[keyword.text] = [self._name()]
            elif keyword.text in _LISTS:
                while self._is_in_a_section():
                    names.setdefault(_LISTS[keyword.text], []).append(self._name())
            elif keyword.text in ("CONSTANT", "CONSTANTS"):
                while self._is_in_a_section():
                    self._configuration.assignments.append(self.read_assignment())
            elif keyword.text == "CHECK_DEADLOCK":
                self._configuration.checks_deadlock = self.expect("TRUE", "FALSE").text == "TRUE"
            elif keyword.text in _UNSUPPORTED:
                raise keyword.error(f"{keyword.text} is not supported")
            else:
                raise keyword.error(f"expected a keyword such as SPECIFICATION or CONSTANT, but found {keyword.text}")

    def read_assignment(self) -> Assignment:
        name, arguments = self._name(), []
        if self._accept("("):
            arguments = self._values(")", 0)
        is_operator = self.expect("=", *["<-"] * (not arguments)).text == "<-"
        module = None
        if self._accept("["):
            module = self._name()
            self.expect("]")
        if is_operator:
            return Assignment(name, module, operator=self._name())
        return Assignment(name, module, value=self._value(0), arguments=arguments)

    def expect(self, *texts: str) -> Word:
        if self._next.text not in texts:
            raise self._unexpected(" or ".join(texts) or "the end")
        return self._take()

    def _value(self, depth: int) -> Value:
        if depth > _MOST_NESTING:
            raise self._next.error("these sets are nested too deeply")
        if self._accept("{"):
            return [] if self._accept("}") else self._values("}", depth + 1)
        text = self._next.text
        if text in _KEYWORDS or not re.fullmatch(r'-?\d+|\w+|".*"', text):
            raise self._unexpected("a number, a string, a model value, TRUE, FALSE or a set of those")
        word = self._take()
        if re.fullmatch(r"-?[0-9]+", text):
            if len(text) > 11 or not -(1 << 31) <= int(text) < 1 << 31:
                raise word.error("this number does not fit in 32 bits")
            return int(text)
        if text in ("TRUE", "FALSE"):
            return text == "TRUE"
        self._configuration.words.append(unquoted(text) if text[0] == '"' else text)
        return unquoted(text) if text[0] == '"' else word

    def _values(self, closer: str, depth: int) -> list[Value]:
        values = [self._value(depth)]
        while self.expect(",", closer).text == ",":
            values.append(self._value(depth))
        return values

    def _name(self) -> Word:
        if not self._is_in_a_section() or self._next.text[0] in '{}()[],="':
            raise self._unexpected("a name")
        name = self._take()
        return name._replace(text=f"{name.text}!{self._name().text}") if self._accept("!") else name

    def _is_in_a_section(self) -> bool:
        return bool(self._next.text) and self._next.text not in _KEYWORDS

    def _unexpected(self, wanted: str) -> ModelError:
        return self._next.error(f"expected {wanted}, but found {self._next.text or 'the end'}")

    def _accept(self, text: str) -> bool:
        return self._next.text == text and bool(self._take())

    def _take(self) -> Word:
        word, self._next = self._next, next(self._words, self._next)
        return word


def _words_of(source: Source) -> Iterator[Word]:
    """The last is empty."""
    position = 0
    while found := _TOKEN.match(source.text, position):
        position = found.end()
        if found[0] == "(*":
            depth = 1
            for bracket in re.finditer(r"\(\*|\*\)", source.text[found.end() :]):
                if not (depth := depth + (1 if bracket[0] == "(*" else -1)):
                    position += bracket.end()
                    break
            else:
                raise source.error(found.start(), "this comment is never closed")
        elif not found[0].isspace() and not found[0].startswith("\\*"):
            yield Word(found[0], source, found.start())
    yield Word("", source, position)
