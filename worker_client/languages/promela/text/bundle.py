"""A model with its included files and `-D` definitions, as one text that needs no file system."""

import json
import os
from dataclasses import asdict, dataclass, field

from protocol.errors import InputError
from protocol.limits import MAX_MODEL_BYTES
from worker_client.text.source import Source

# The name of the model's own file. The others are named by their paths from its folder.
MAIN = ""
_MARK = "#bundle\n"


@dataclass
class Bundle:
    files: dict[str, str]
    # For each file, the file that each of its `#include`s stands for, by its spelling with quotes or angle brackets.
    includes: dict[str, dict[str, str]] = field(default_factory=dict)
    # Each is `NAME` or `NAME=VALUE`.
    definitions: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, source: Source) -> "Bundle":
        if not source.text.startswith(_MARK):
            return cls({MAIN: source.text})
        from pydantic import TypeAdapter, ValidationError

        damaged = InputError(f"{source.name} starts like a model that Hive has bundled, but is none")
        try:
            bundle = TypeAdapter(cls).validate_json(source.text.removeprefix(_MARK))
        except ValidationError:
            raise damaged from None
        named = {MAIN, *(name for spellings in bundle.includes.values() for name in spellings.values())}
        if not named <= bundle.files.keys():
            raise damaged
        return bundle

    def as_source(self, name: str) -> Source:
        """A model that needs nothing else stays the text that it is."""
        if self == Bundle({MAIN: self.files[MAIN]}):
            return Source(name, self.files[MAIN])
        text = _MARK + json.dumps(asdict(self), ensure_ascii=False)
        if len(text.encode()) > MAX_MODEL_BYTES:
            raise InputError(f"{name} and the files that it includes are larger than {MAX_MODEL_BYTES >> 20} MB")
        return Source(name, text)

    def file(self, name: str, model_name: str) -> Source:
        """One of the files, under the name that it has where the model is called `model_name`."""
        shown = model_name if name == MAIN else os.path.normpath(os.path.join(os.path.dirname(model_name), name))
        return Source(shown, self.files[name])
