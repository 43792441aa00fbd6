"""Reading a model and the files that it includes, on the machine of the user who gave it."""

import os
from pathlib import Path

from protocol.errors import InputError
from worker_client.languages.promela.text.bundle import MAIN, Bundle
from worker_client.languages.promela.text.preprocessor import Preprocessor
from worker_client.languages.promela.text.scanning import HASHES
from worker_client.text.source import Preprocessing, Source, read_source


def read_model(path: str | Path, preprocessing: Preprocessing) -> Source:
    """The model as a self-contained text."""
    for folder in preprocessing.include_folders:
        if not os.path.isdir(folder):
            raise InputError(f"-I {folder}: there is no such folder")
    main = read_source(path)
    bundle = Bundle({MAIN: main.text}, definitions=list(preprocessing.definitions))
    if any(sign in main.text for sign in HASHES):
        _Collector(bundle, main.name, os.path.dirname(path), preprocessing.include_folders).read()
    return bundle.as_source(main.name)


class _Collector(Preprocessor):
    """Puts each file in the bundle when it is first included."""

    def __init__(self, bundle: Bundle, model_name: str, folder: str, include_folders: tuple[str, ...]) -> None:
        super().__init__(bundle, model_name)
        self._folder = folder or os.curdir
        self._include_folders = include_folders

    def included_file(self, including: str, spelling: str) -> str | None:
        if known := super().included_file(including, spelling):
            return known
        folders = list(self._include_folders)
        if spelling.startswith('"'):
            folders.insert(0, os.path.join(self._folder, os.path.dirname(including)))
        paths = (os.path.join(folder, spelling[1:-1]) for folder in folders)
        path = next(filter(os.path.isfile, paths), None)
        if path is None:
            return None
        # Links are followed here, since `link/..` is not the folder that holds the link.
        folder = os.path.relpath(os.path.realpath(os.path.dirname(path)), os.path.realpath(self._folder))
        name = os.path.normpath(os.path.join(folder, os.path.basename(path)))
        if name not in self.bundle.files:
            self.bundle.files[name] = read_source(path, may_be_empty=True).text
        self.bundle.includes.setdefault(including, {})[spelling] = name
        return name
