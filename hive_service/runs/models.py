"""From a command's arguments to a model, an engine and properties."""

import argparse
import difflib
from collections.abc import Sequence

from protocol.errors import InputError
from protocol.results import Properties
from worker_client.engine.engine import Engine
from worker_client.languages import language_of, load, open_source
from worker_client.languages.source import Source, Stream
from worker_client.model import Model
from worker_client.subsystem.parts import parts_of, shared_variables


def source_of(arguments: argparse.Namespace) -> tuple[Source | Stream, str]:
    """The model's text and language."""
    language = language_of(arguments.model, arguments.language)
    return open_source(arguments.model, language), language


def engine_of(arguments: argparse.Namespace, invariant: str | None = None) -> Engine:
    return Engine(load(*source_of(arguments), invariant))


def properties_of(arguments: argparse.Namespace) -> Properties:
    return Properties(deadlock=not arguments.no_deadlock, action=arguments.action, invariant=arguments.invariant)


def components_of(model: Model, names: Sequence[str]) -> list[str]:
    """`names` in the model's own order, once each is known to be a component or a variable."""
    known = list(parts_of(model))
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(name, known, 1)
            largest = [*(component.name for component in model.components), *shared_variables(model)]
            hint = f"did you mean {close[0]}?" if close else f"it has {', '.join(largest)}"
            raise InputError(f"the model has no component {'or variable ' * bool(model.pieces)}{name}; {hint}")
    return [name for name in known if name in names]
