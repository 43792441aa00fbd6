"""The number of commits that the Hive has acknowledged, kept outside the database.

SQLite takes a damaged frame of its write-ahead log for the log's end, and opens as if the later commits had never
been made. Only a count from elsewhere shows that. Every call here blocks.
"""

import os
import struct
import zlib
from pathlib import Path

from hive_service.store.errors import Damaged
from protocol.drafts import Draft
from protocol.retries import retried
from protocol.segments import sync_directory

_COUNT = struct.Struct(">Q")
# Counts go to two slots in turn, each in a disk block of its own, so a torn write leaves the count before it.
_SLOT_OFFSETS = (0, 4096)
_SLOT_BYTES = _COUNT.size + 4


class Tally:
    def __init__(self, directory: Path) -> None:
        # For a directory in which a file of the user's has the usual name.
        self._other_path = directory / "hive.sqlite-acknowledged"
        self.path = self._other_path if self._other_path.exists() else directory / "acknowledged"
        self._descriptor = -1

    def read(self, is_expected: bool) -> int | None:
        """`None` if there is none. Unless one `is_expected`, a file that is no tally is the user's, and no damage."""
        if not os.path.lexists(self.path):
            return None
        try:
            counts, cause = retried(self._sound_counts), "it fails its checksums"
        except OSError as error:
            counts, cause = [], str(error.strerror)
        if counts:
            return max(counts)
        if is_expected or self.path == self._other_path:
            raise Damaged(self.path, cause, remedy="move it away to go on without this check")
        self.path = self._other_path
        return None

    def open(self, count: int) -> None:
        """Go on from this count, after `read`. A new file appears whole or not at all."""
        if not self.path.exists():
            with Draft(self.path, 0o600) as draft:
                for offset in _SLOT_OFFSETS:
                    draft.file.seek(offset)
                    draft.file.write(_slot(count))
                draft.file.flush()
                os.fsync(draft.file.fileno())
                draft.publish()
            sync_directory(self.path.parent)
        self._descriptor = os.open(self.path, os.O_WRONLY)
        # One at a time, so that one of them is always sound.
        for offset in _SLOT_OFFSETS:
            self._write(count, offset)
            os.fdatasync(self._descriptor)

    def record(self, count: int) -> None:
        self._write(count, _SLOT_OFFSETS[count % 2])
        os.fdatasync(self._descriptor)

    def close(self) -> None:
        if self._descriptor >= 0:
            os.close(self._descriptor)

    def _sound_counts(self) -> list[int]:
        if not self.path.is_file():
            return []
        with self.path.open("rb") as file:
            slots = [os.pread(file.fileno(), _SLOT_BYTES, offset) for offset in _SLOT_OFFSETS]
        counts = [int.from_bytes(slot[: _COUNT.size]) for slot in slots]
        return [count for count, slot in zip(counts, slots, strict=True) if slot == _slot(count)]

    def _write(self, count: int, offset: int) -> None:
        data = _slot(count)
        while data:
            written = os.pwrite(self._descriptor, data, offset)
            data, offset = data[written:], offset + written


def _slot(count: int) -> bytes:
    packed = _COUNT.pack(count)
    return packed + zlib.crc32(packed).to_bytes(4)
