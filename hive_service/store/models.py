"""The texts of models that are too large for a run's record. Every call here blocks.

The Hive keeps the pieces as they came, and looks into none. All but the last have one size, so a number finds one.
"""

import contextlib
from pathlib import Path

from hive_service.store.blocks import BlockFile
from hive_service.store.records import RunRecord
from protocol.limits import MODEL_PIECE_BYTES
from protocol.segments import CHECKSUM_BYTES, BlockRef

_STRIDE = CHECKSUM_BYTES + MODEL_PIECE_BYTES


class StoredModel:
    def __init__(self, run: str, directory: Path | None, size: int = 0) -> None:
        """`size` counts the bytes of the pieces that an earlier Hive stored."""
        self.size = size
        self._file = BlockFile(f"{run} model", directory and directory / f"{run}.model")
        self._is_open = size == 0

    @property
    def is_complete(self) -> bool:
        """Whether it has a short piece, which only the last can be."""
        return self.size % MODEL_PIECE_BYTES != 0

    def append(self, piece: bytes) -> None:
        self._file.write(self.size // MODEL_PIECE_BYTES * _STRIDE, [piece])
        self.size += len(piece)

    def read(self, number: int) -> bytes:
        """Nothing past the last piece. Raises `Damaged`."""
        size = min(MODEL_PIECE_BYTES, self.size - number * MODEL_PIECE_BYTES)
        if size <= 0:
            return b""
        if not self._is_open:
            pieces = -(-self.size // MODEL_PIECE_BYTES)
            self._file.reopen(self.size + CHECKSUM_BYTES * pieces)
            self._is_open = True
        return self._file.read(BlockRef(number * _STRIDE, size))

    def delete(self) -> None:
        # What is left is deleted at the next start.
        with contextlib.suppress(OSError):
            self._file.delete()


def needs_model(record: RunRecord | None) -> bool:
    """After a run's end, its model serves only to replay a counterexample."""
    if record is None:
        return False
    return record.ended is None or (record.result is not None and record.result.violation is not None)
