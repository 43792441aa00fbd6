"""The number of commits that the Hive has acknowledged, kept outside the database.

SQLite takes a damaged frame of its write-ahead log for the log's end, and opens as if the later commits had never
been made. Only a count from elsewhere shows that. Every call here blocks.
"""

import os
import struct
import zlib
from pathlib import Path

from hive_service.store.errors import Damaged
from protocol.segments import sync_directory

_COUNT = struct.Struct(">Q")
# Counts go to two slots in turn, each in a disk block of its own, so a torn write leaves the count before it.
_SLOT_OFFSETS = (0, 4096)
_SLOT_BYTES = _COUNT.size + 4


class Tally:
    def __init__(self, directory: Path) -> None:
        self.path = directory / "acknowledged"
        self._descriptor = -1

    def read(self) -> int | None:
        """`None` if there is no such file."""
        try:
            data = self.path.read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise Damaged(self.path, str(error.strerror)) from None
        slots = [data[offset : offset + _SLOT_BYTES] for offset in _SLOT_OFFSETS]
        counts = [int.from_bytes(slot[: _COUNT.size]) for slot in slots]
        sound = [count for count, slot in zip(counts, slots, strict=True) if slot == _slot(count)]
        if not sound:
            raise Damaged(self.path, "it fails its checksums", remedy="delete it to go on without this check")
        return max(sound)

    def open(self, count: int) -> None:
        """Start from this count. The file appears whole or not at all."""
        draft = self.path.with_suffix(".new")
        self._descriptor = os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600)
        for offset in _SLOT_OFFSETS:
            self._write(count, offset)
        os.fsync(self._descriptor)
        draft.replace(self.path)
        sync_directory(self.path.parent)

    def record(self, count: int) -> None:
        self._write(count, _SLOT_OFFSETS[count % 2])
        os.fdatasync(self._descriptor)

    def close(self) -> None:
        if self._descriptor >= 0:
            os.close(self._descriptor)

    def _write(self, count: int, offset: int) -> None:
        data = _slot(count)
        while data:
            written = os.pwrite(self._descriptor, data, offset)
            data, offset = data[written:], offset + written


def _slot(count: int) -> bytes:
    packed = _COUNT.pack(count)
    return packed + zlib.crc32(packed).to_bytes(4)
