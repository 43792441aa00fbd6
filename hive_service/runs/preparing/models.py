"""From the name of a model's file to its text, and from the names of its parts to the parts."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from hive_service.settings.groups import Reading
from protocol.errors import InputError, Outgrown
from worker_client.abilities.built import Slotting
from worker_client.languages import language_of, open_source
from worker_client.model import Model
from worker_client.subsystem.parts import parts_of, shared_variables
from worker_client.text.source import Preprocessing, Source, Stream

if TYPE_CHECKING:
    from protocol.runs import ModelText


class ReadModel:
    """A model's source, with the form in which a Hive takes it. A run that needs no Hive is spared making that."""

    def __init__(self, source: Source | Stream, language: str) -> None:
        self.source, self.language = source, language
        if isinstance(source, Stream):
            from worker_client.text.model_text import source_for

            # A stream is read again at each use, and this one refuses a file that has changed since its digest.
            self.source = source_for(self.text)

    @cached_property
    def text(self) -> "ModelText":
        from worker_client.text.model_text import model_text

        return model_text(self.source, self.language)


def source_of(path: str, settings: Reading) -> tuple[Source | Stream, str]:
    """The model's text and language."""
    language = language_of(path, settings.language)
    preprocessing = Preprocessing(settings.define, settings.include, settings.config)
    return open_source(path, language, preprocessing), language


def components_of(model: Model, names: Sequence[str], may_take_slots: bool = False) -> list[str]:
    """`names` in the model's own order, once each is known to be a component or a variable."""
    known, slotting = list(parts_of(model)), model.find_ability(Slotting)
    if may_take_slots and slotting is not None and (slots := slotting.slots_for_parts(names)):
        raise Outgrown("a parameter can be named only where it has a slot", 0, slots)
    for name in names:
        if name not in known:
            import difflib

            close = difflib.get_close_matches(name, known, 1)
            largest = [*(component.name for component in model.components), *shared_variables(model)]
            hint = f"did you mean {close[0]}?" if close else f"it has {', '.join(largest)}"
            raise InputError(f"the model has no component {'or variable ' * bool(model.pieces)}{name}; {hint}")
    return [name for name in known if name in names]
