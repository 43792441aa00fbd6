"""A file that is written beside its place, and takes that place only when it is whole."""

import contextlib
import os
from pathlib import Path


class Draft(contextlib.AbstractContextManager["Draft"]):
    """It is always a new file, so it overwrites nothing. Unless it is published, it is deleted."""

    def __init__(self, path: Path, mode: int = 0o666) -> None:
        # A symbolic link stays one.
        self._target = Path(os.path.realpath(path))
        self._path = self._target.with_name(f".hive-{os.urandom(8).hex()}.tmp")
        self.file = os.fdopen(os.open(self._path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb")

    def publish(self) -> None:
        self.file.close()
        self._path.replace(self._target)

    def __exit__(self, *_: object) -> None:
        # What could not be written before cannot be flushed now.
        with contextlib.suppress(OSError):
            self.file.close()
        self._path.unlink(missing_ok=True)
