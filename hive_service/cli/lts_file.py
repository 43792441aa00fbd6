"""The file that `hive explore -o` writes."""

import contextlib
import os
from pathlib import Path
from typing import BinaryIO

from protocol.errors import InputError, RunError
from worker_client.engine.engine import Engine
from worker_client.searches.aut_text import aut_text
from worker_client.searches.explore import Exploration


class LtsFile(contextlib.AbstractContextManager["LtsFile"]):
    """Opened before the search, so that a bad path costs no time. A file is replaced only by a whole LTS."""

    def __init__(self, path: Path | None, model: Path) -> None:
        self._path = path
        self._draft: Path | None = None
        self._file: BinaryIO | None = None
        if path is None:
            return
        try:
            if path.exists() and path.samefile(model):
                raise InputError(f"{path} is the model itself; write the LTS to another file")
            if path.is_file() or not path.exists():
                self._path = path.resolve()
                self._draft = self._path.with_name(f".{path.name}.{os.getpid()}.tmp")
            self._file = (self._draft or path).open("wb")
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None

    def write(self, engine: Engine, exploration: Exploration) -> None:
        assert self._file and self._path
        try:
            with self._file:
                self._file.writelines(aut_text(engine, exploration))
            if self._draft:
                self._draft.replace(self._path)
        except OSError as error:
            raise RunError(f"cannot write {self._path}: {error.strerror}") from None

    def __exit__(self, *_: object) -> None:
        if self._file:
            self._file.close()
        if self._draft:
            self._draft.unlink(missing_ok=True)
