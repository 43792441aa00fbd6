"""The modelling languages. Each turns a `Source` into a `Model`; nothing else in the project knows them."""

from importlib import import_module
from pathlib import Path

from protocol.errors import InputError
from worker_client.languages.source import Source, Stream, read_source, read_source_or_stream
from worker_client.model import Model

# Each module has `load(source: Source) -> Model`, and is imported only when a model needs it.
_MODULES = {"dve": "dve.model", "mcrl2": "mcrl2.model", "mcrl": "mucrl.model", "aut": "aut.model"}
# The `load` of these takes a `Stream` too.
_STREAMED = ("aut",)
_ALIASES = {"mucrl": "mcrl", "µcrl": "mcrl"}
_LINEARISED = {"tbf": ".mcrl", "lps": ".mcrl2"}

LANGUAGES = tuple(_MODULES)


def language_of(path: str | Path, override: str | None = None) -> str:
    """The language that `override`, or else the file's extension, names. A last `.gz` does not count."""
    name = (override or Path(str(path).lower().removesuffix(".gz")).suffix[1:]).lower()
    name = _ALIASES.get(name, name)
    if name in _LINEARISED:
        raise InputError(f"{path} is a linearised specification; pass its source, the {_LINEARISED[name]} file")
    if name not in _MODULES:
        problem = f"unknown language {override!r}" if override else f"cannot tell the language of {path} from its name"
        raise InputError(f"{problem}; pass --language with one of {', '.join(LANGUAGES)}")
    return name


def open_source(path: str | Path, language: str) -> Source | Stream:
    return read_source_or_stream(path) if language in _STREAMED else read_source(path)


def load(source: Source | Stream, language: str, invariant: str | None = None) -> Model:
    if isinstance(source, Stream) and language not in _STREAMED:
        raise InputError(f"{source.name} is a stream, which a model in {language} cannot be")
    module = import_module(f"{__name__}.{_MODULES[language_of(source.name, language)]}")
    model: Model = module.load(source)
    if invariant is not None:
        model.require(invariant)
    return model
