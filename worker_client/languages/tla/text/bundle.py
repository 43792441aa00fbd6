"""A specification with the modules that it uses and its configuration, as one text that needs no file system."""

import json
import os
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path

from protocol.errors import InputError
from protocol.limits import MAX_MODEL_BYTES
from worker_client.languages.tla.text.module_text import ModuleText
from worker_client.text.source import Preprocessing, Source, read_source

# A user's copy of one of these is never read, since TLC does not follow its text either.
STANDARD_MODULES = (
    *("Naturals", "Integers", "Reals", "Sequences", "FiniteSets", "Bags", "TLC", "HivePrimitives"),
    *("Randomization", "TLCExt", "Json", "IOUtils", "CSV"),
)
_MARK = "#bundle\n"
# TLC reads a configuration that follows the module in its file too.
_OWN_CONFIGURATION = re.compile(r"^-{4,}\s*CONFIG\s+\w+\s*-{4,}(.*?)^={4,}", re.MULTILINE | re.DOTALL)


@dataclass
class Bundle:
    """Files are named by their paths from the model's folder."""

    main: str
    # By the module's name: its file and its text.
    modules: dict[str, tuple[str, str]] = field(default_factory=dict)
    configuration: tuple[str, str] | None = None
    # Each is `NAME=VALUE`.
    definitions: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, source: Source) -> "Bundle":
        if not source.text.startswith(_MARK):
            return cls(source.text)
        try:
            bundle = cls(**json.loads(source.text.removeprefix(_MARK)))
            files = [*bundle.modules.values(), bundle.configuration or ("", "")]
            "".join([bundle.main, *bundle.definitions, *(name + text for name, text in files)])
        except (ValueError, TypeError, AttributeError):
            raise InputError(f"{source.name} starts like a model that Hive has bundled, but is none") from None
        return bundle

    def module(self, name: str, model_name: str) -> Source | None:
        return _beside(model_name, *self.modules[name]) if name in self.modules else None

    def configuration_source(self, model_name: str) -> Source:
        if self.configuration is not None:
            return _beside(model_name, *self.configuration)
        if found := _OWN_CONFIGURATION.search(self.main):
            return Source(model_name, found[1], 1 + self.main.count("\n", 0, found.start(1)))
        raise InputError(f"there is no {_configuration_of(model_name)}; write one, or name another with --config")


def read_model(path: str | Path, preprocessing: Preprocessing) -> Source:
    source = read_source(path)
    if source.text.startswith(_MARK):
        return source
    folder = os.path.dirname(path)
    bundle = Bundle(source.text, definitions=list(preprocessing.definitions))
    configuration = preprocessing.configuration or _configuration_of(str(path))
    is_the_model = os.path.abspath(configuration) == os.path.abspath(path)
    if not is_the_model and (preprocessing.configuration or os.path.exists(configuration)):
        bundle.configuration = _from(folder, configuration), read_source(configuration, may_be_empty=True).text
    texts = [ModuleText(source)]
    known = set(STANDARD_MODULES)
    for text in texts:
        known.update(text.module_names())
        for name in [name for name in dict.fromkeys(text.imports()) if name not in known]:
            known.add(name)
            places = (os.path.join(one, f"{name}.tla") for one in (folder, *preprocessing.include_folders))
            if place := next(filter(os.path.isfile, places), None):
                found = read_source(place)
                bundle.modules[name] = _from(folder, place), found.text
                texts.append(ModuleText(found))
    bundled = _MARK + json.dumps(asdict(bundle), ensure_ascii=False)
    if len(bundled.encode()) > MAX_MODEL_BYTES:
        raise InputError(f"{path} and the modules that it uses are larger than {MAX_MODEL_BYTES >> 20} MB")
    return Source(source.name, bundled)


def _configuration_of(path: str) -> str:
    return os.path.splitext(path.removesuffix(".gz"))[0] + ".cfg"


def _from(folder: str, path: str) -> str:
    return os.path.relpath(path, folder or ".").encode(errors="replace").decode()


def _beside(model_name: str, name: str, text: str) -> Source:
    return Source(os.path.normpath(os.path.join(os.path.dirname(model_name), name)), text)
