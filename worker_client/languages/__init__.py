"""The modelling languages. Each turns a `Source` into a `Model`; nothing else in the project knows them.

A language is a folder here, and one line in `_BUILT_IN`. Options, help texts and messages derive from that line, so
every command imports this module. It therefore imports a language, and even the means to read a file, only on demand.
"""

import os
import re
from collections.abc import Sequence
from functools import cache, partial
from importlib import import_module
from typing import TYPE_CHECKING, NamedTuple

from protocol.errors import InputError
from protocol.release import FIRST_RELEASE

if TYPE_CHECKING:
    from pathlib import Path

    from worker_client.abilities.parsed import ParsedModel
    from worker_client.equations import Equations
    from worker_client.model import Model
    from worker_client.text.source import Preprocessing, Source, Stream


class Language(NamedTuple):
    # As `--language` takes it, and as runs store it.
    name: str
    # As people write it.
    title: str
    # Has `load(source: Source) -> ParsedModel | Model`. A name that starts with a dot is relative to this package.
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
    # Whether its labels are actions with data, so that `formulas` can read modal formulas about them.
    has_formulas: bool = False
    # A module whose `CORRECTIONS` changed what some models mean, or how their states are encoded, latest first. Each
    # has the release, and a pattern that the text of every such model holds, or a part of the question about it.
    corrections: str | None = None
    # Whether it takes `--config`, which `read_model` then reads too. `load` gives a `Configured`.
    is_configured: bool = False

    def words(self) -> set[str]:
        """All that stands for it, after `--language` or after the last dot of a file's name."""
        return {self.name, *self.aliases, *(extension.removeprefix(".") for extension in self.extensions)}


_BUILT_IN = (
    Language(
        "mcrl2",
        "mCRL2",
        ".mcrl2.model",
        (".mcrl2",),
        linearised=".lps",
        has_formulas=True,
        corrections=".algebra.corrections",
    ),
    Language(
        "mcrl",
        "µCRL",
        ".mucrl.model",
        (".mcrl",),
        aliases=("mucrl", "µcrl"),
        linearised=".tbf",
        has_formulas=True,
        corrections=".algebra.corrections",
    ),
    Language("dve", "DVE", ".dve.model", (".dve",), corrections=".dve.corrections"),
    Language(
        "promela",
        "Promela",
        ".promela.model",
        (".pml", ".promela", ".prom", ".spin"),
        is_preprocessed=True,
        corrections=".promela.corrections",
    ),
    Language("tla", "TLA+", ".tla.model", (".tla",), aliases=("tla+",), is_preprocessed=True, is_configured=True),
    Language(
        "aut", "Aldebaran", ".aut.model", (".aut",), is_streamed=True, has_formulas=True, corrections=".aut.corrections"
    ),
)
# Names packages from elsewhere, with commas between them. Each has a `LANGUAGE`. Search processes inherit it.
_VARIABLE = "HIVE_LANGUAGES"


@cache
def languages() -> dict[str, Language]:
    """By name."""
    known = {language.name: language for language in _BUILT_IN}
    for package in os.environ.get(_VARIABLE, "").replace(",", " ").split():
        try:
            added: Language = import_module(package).LANGUAGE
        except (ImportError, AttributeError) as error:
            raise InputError(f"{_VARIABLE} names {package}, which gives no language: {error}") from None
        for rival in known.values():
            if shared := added.words() & rival.words():
                raise InputError(f"{_VARIABLE} names {package}, but {min(shared)!r} already stands for {rival.title}")
        known[added.name] = added
    return known


def listed_extensions() -> str:
    """The usual extension of each language, for a sentence: `.mcrl2, .mcrl, .dve or .aut`."""
    return _listed([language.extensions[0] for language in languages().values()], "or")


def listed_titles() -> str:
    """For a sentence: `mCRL2, µCRL, DVE and Aldebaran`."""
    return _listed([language.title for language in languages().values()], "and")


def language_of(path: "str | Path", override: str | None = None) -> str:
    """The name of the language that `override`, or else the file's extension, names. A last `.gz` does not count."""
    _, extension = os.path.splitext(str(path).lower().removesuffix(".gz"))
    word = override.lower() if override else extension[1:]
    for language in languages().values():
        if word in language.words():
            return language.name
        if language.linearised == f".{word}":
            source = language.extensions[0]
            raise InputError(f"{path} is a linearised specification; pass its source, the {source} file")
    problem = f"unknown language {override!r}" if override else f"cannot tell the language of {path} from its name"
    raise InputError(f"{problem}; pass --language with one of {', '.join(languages())}")


def last_correction(language: str, text: str, *question: str) -> str:
    """The first release that reads this model as this one does. `question` has the formulas, and `--fair`."""
    known = languages().get(language)
    corrections: Sequence[tuple[str, str]] = ()
    if known is not None and known.corrections is not None:
        corrections = import_module(known.corrections, __name__).CORRECTIONS
    for release, pattern in corrections:
        if any(re.search(pattern, part) for part in (text, *question)):
            return release
    return FIRST_RELEASE


def open_source(path: "str | Path", language: str, preprocessing: "Preprocessing | None" = None) -> "Source | Stream":
    from worker_client.text.source import Preprocessing, read_source, read_source_or_stream

    chosen = languages()[language_of(path, language)]
    preprocessing = preprocessing or Preprocessing()
    if preprocessing.configuration is not None and not chosen.is_configured:
        raise InputError(f"--config is for TLA+, and {chosen.title} has no configuration")
    if chosen.is_preprocessed:
        source: Source = import_module(chosen.module, __name__).read_model(path, preprocessing)
        return source
    if preprocessing != Preprocessing():
        raise InputError(f"-D and -I are for a preprocessor, and {chosen.title} has none")
    return read_source_or_stream(path) if chosen.is_streamed else read_source(path)


def parse(source: "Source | Stream", language: str, invariant: str | None = None, room: int = 0) -> "ParsedModel":
    """`room` comes from the language's own `Outgrown`. Only one that raises that need take it."""
    from worker_client.abilities.parsed import NO_INVARIANTS, ParsedModel, ReadingFormulas, ReadingInvariants
    from worker_client.text.source import Stream

    chosen = languages()[language_of(source.name, language)]
    if isinstance(source, Stream) and not chosen.is_streamed:
        raise InputError(f"{source.name} is a stream, which a model in {language} cannot be")
    module = import_module(chosen.module, __name__)
    parsed: ParsedModel | Model = module.load(source, room) if room else module.load(source)
    if not isinstance(parsed, ParsedModel) and parsed.parse_again is not None:
        # A language that translates its text, and loads that in another, has the other's abilities.
        parsed = parsed.parse_again()
    elif not isinstance(parsed, ParsedModel):
        from worker_client.languages.plain_model import PlainModel

        parsed = PlainModel(parsed, _read_formula if chosen.has_formulas else None)
    elif isinstance(parsed, ReadingFormulas) and chosen.has_formulas:
        parsed.read_formula = _read_formula
    if invariant is not None:
        if not isinstance(parsed, ReadingInvariants):
            raise InputError(NO_INVARIANTS)
        parsed.require(invariant)
    return parsed


def load(source: "Source | Stream", language: str, invariant: str | None = None, room: int = 0) -> "Model":
    """The model with no requirements and no reductions."""
    from worker_client.abilities.parsed import Preserved

    parse_it = partial(parse, source, language, invariant, room)
    model = parse_it().build(Preserved())
    model.parse_again = parse_it
    return model


def _read_formula(model: "Model", source: "Source") -> "Equations":
    from worker_client.languages.formulas.loading import load_formula

    return load_formula(model, source)


def _listed(words: list[str], conjunction: str) -> str:
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"
