"""The file that `hive explore -o` writes."""

import contextlib
import gzip
from pathlib import Path
from typing import BinaryIO

from protocol.drafts import Draft
from protocol.errors import InputError, RunError
from worker_client.engine.engine import Engine
from worker_client.searches.aut_text import AutText
from worker_client.searches.explore import Exploration

# The next levels take twice the time, for a file that is a few percent smaller.
_GZIP_LEVEL = 1


class LtsFile(contextlib.AbstractContextManager["LtsFile"]):
    """Opened before the search, so that a bad path costs no time. A file is replaced only by a whole LTS."""

    def __init__(self, path: Path | None, model: Path) -> None:
        self._path = path
        self._draft: Draft | None = None
        self._file: BinaryIO | None = None
        if path is None:
            return
        self._compressed = path.suffix.lower() == ".gz"
        try:
            if path.exists() and path.samefile(model):
                raise InputError(f"{path} is the model itself; write the LTS to another file")
            if path.is_file() or not path.exists():
                self._draft = Draft(path)
            self._file = self._draft.file if self._draft else path.open("wb")
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None

    def write(self, engine: Engine, exploration: Exploration) -> list[str]:
        """Returns what the user should know of the file."""
        assert self._file and self._path
        text = AutText(engine, exploration)
        try:
            with self._file:
                if self._compressed:
                    with gzip.GzipFile("", "wb", _GZIP_LEVEL, self._file, mtime=0) as compressor:
                        compressor.writelines(text.pieces())
                else:
                    self._file.writelines(text.pieces())
            if self._draft:
                self._draft.publish()
        except OSError as error:
            raise RunError(f"cannot write {self._path}: {error.strerror}") from None
        return text.notes()

    def __exit__(self, *error: object) -> None:
        if self._draft:
            self._draft.__exit__(*error)
        elif self._file:
            self._file.close()
