"""The modelling languages. Each turns a `Source` into a `Model`; nothing else in the project knows them.

A language is a folder here, and one line in `LANGUAGES`. Options, help texts and messages derive from that line, so
every command imports this module. It therefore imports a language, and even the means to read a file, only on demand.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from protocol.errors import InputError

if TYPE_CHECKING:
    from pathlib import Path

    from worker_client.model import Model
    from worker_client.text.source import Preprocessing, Source, Stream


class Language(NamedTuple):
    # As `--language` takes it, and as runs store it.
    name: str
    # As people write it.
    title: str
    # Has `load(source: Source) -> Model`. A name that starts with a dot is relative to this package.
    module: str
    # In lower case, the usual one first.
    extensions: tuple[str, ...]
    # What `--language` takes beside the name and the extensions.
    aliases: tuple[str, ...] = ()
    # Whether files may be too large to hold. `load` then takes a `Stream` too.
    is_streamed: bool = False
    # Whether it takes `-D` and `-I`. The module then has `read_model(path, preprocessing) -> Source`, whose result
    # holds all the files that the model includes.
    is_preprocessed: bool = False
    # The extension of what the language's own toolset makes of a model, which Hive does not read.
    linearised: str | None = None

    def is_called(self, word: str) -> bool:
        return word == self.name or word in self.aliases or f".{word}" in self.extensions


_BUILT_IN = (
    Language("mcrl2", "mCRL2", ".mcrl2.model", (".mcrl2",), linearised=".lps"),
    Language("mcrl", "µCRL", ".mucrl.model", (".mcrl",), aliases=("mucrl", "µcrl"), linearised=".tbf"),
    Language("dve", "DVE", ".dve.model", (".dve",)),
    Language("aut", "Aldebaran", ".aut.model", (".aut",), is_streamed=True),
)
LANGUAGES = {language.name: language for language in _BUILT_IN}


def register(language: Language) -> None:
    """Add a language from outside this package. Every process that is to read it must do so."""
    for word in (language.name, *language.aliases, *(extension[1:] for extension in language.extensions)):
        if rival := _called(word):
            raise ValueError(f"{word!r} already stands for {rival.title}")
    LANGUAGES[language.name] = language


def listed_extensions() -> str:
    """The usual extension of each language, for a sentence: `.mcrl2, .mcrl, .dve or .aut`."""
    return _listed([language.extensions[0] for language in LANGUAGES.values()], "or")


def listed_titles() -> str:
    """For a sentence: `mCRL2, µCRL, DVE and Aldebaran`."""
    return _listed([language.title for language in LANGUAGES.values()], "and")


def language_of(path: "str | Path", override: str | None = None) -> str:
    """The name of the language that `override`, or else the file's extension, names. A last `.gz` does not count."""
    _, extension = os.path.splitext(str(path).lower().removesuffix(".gz"))
    word = override.lower() if override else extension[1:]
    if found := _called(word):
        return found.name
    for language in LANGUAGES.values():
        if language.linearised == f".{word}":
            source = language.extensions[0]
            raise InputError(f"{path} is a linearised specification; pass its source, the {source} file")
    problem = f"unknown language {override!r}" if override else f"cannot tell the language of {path} from its name"
    raise InputError(f"{problem}; pass --language with one of {', '.join(LANGUAGES)}")


def open_source(path: "str | Path", language: str, preprocessing: "Preprocessing | None" = None) -> "Source | Stream":
    from worker_client.text.source import Preprocessing, read_source, read_source_or_stream

    chosen = LANGUAGES[language_of(path, language)]
    preprocessing = preprocessing or Preprocessing()
    if chosen.is_preprocessed:
        source: Source = import_module(chosen.module, __name__).read_model(path, preprocessing)
        return source
    if preprocessing != Preprocessing():
        raise InputError(f"-D and -I are for a preprocessor, and {chosen.title} has none")
    return read_source_or_stream(path) if chosen.is_streamed else read_source(path)


def load(source: "Source | Stream", language: str, invariant: str | None = None) -> "Model":
    from worker_client.text.source import Stream

    chosen = LANGUAGES[language_of(source.name, language)]
    if isinstance(source, Stream) and not chosen.is_streamed:
        raise InputError(f"{source.name} is a stream, which a model in {language} cannot be")
    model: Model = import_module(chosen.module, __name__).load(source)
    if invariant is not None:
        model.require(invariant)
    return model


def _called(word: str) -> Language | None:
    return next((language for language in LANGUAGES.values() if language.is_called(word)), None)


def _listed(words: list[str], conjunction: str) -> str:
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"
