"""Segments: the files of a data directory, through which workers pass blocks to each other.

A run has one folder. Each segment in it has one writer, who only appends, and is named by a number that starts with
the writer's. The Hive makes the writers' numbers up, so no path ever crosses the network but the directory's own.

All that is asked of the file system is close-to-open consistency: a writer syncs and closes a segment before it
reports the blocks, and a reader opens it only after it has heard of them. There are no locks. Every call here blocks.
"""

import errno
import os
import re
import struct
import zlib
from array import array
from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from itertools import starmap
from pathlib import Path
from typing import NamedTuple, overload

from protocol.framing import ProtocolError
from protocol.retries import retried

CHECKSUM_BYTES = 4
WRITER_BITS = 40
_SERIAL_BITS = 20
_USE_BITS = 2
_SUFFIX = ".segment"
_SEGMENT_NAME = re.compile("[0-9a-f]{16}" + re.escape(_SUFFIX))
PLACE = struct.Struct("<QIQ")
# A block that holds no states starts as a zstd frame does, and then gives its own size. So the end of a segment's first
# block can always be found, which the Hive needs to prove that the segment is its own.
FRAME_START = b"\x28\xb5\x2f\xfd"
PLAIN_HEADER = struct.Struct("<4sI")


class Use(IntEnum):
    """What a block is for. Blocks of one use lose their worth at about the same time, so they share segments."""

    # Until their region has taken them in.
    EXITS = 0
    # Until the run ends.
    VISITED = 1
    # The halves of a cut region, until they are cut in their turn.
    HALVES = 2


class BlockRef(NamedTuple):
    """Where a block is stored. Segment 0 stands for the Hive's own block file."""

    offset: int
    size: int
    segment: int = 0

    @property
    def end(self) -> int:
        return self.offset + CHECKSUM_BYTES + self.size


class Places(Sequence[BlockRef]):
    """Packed references, which the Hive can pass on with no work for each."""

    def __init__(self, packed: bytes) -> None:
        self.packed = packed

    def __len__(self) -> int:
        return len(self.packed) // PLACE.size

    def __iter__(self) -> Iterator[BlockRef]:
        return map(BlockRef._make, PLACE.iter_unpack(self.packed))

    @overload
    def __getitem__(self, at: int) -> BlockRef: ...

    @overload
    def __getitem__(self, at: slice) -> list[BlockRef]: ...

    def __getitem__(self, at: int | slice) -> BlockRef | list[BlockRef]:
        if isinstance(at, slice):
            return list(self)[at]
        return BlockRef._make(PLACE.unpack_from(self.packed, range(len(self))[at] * PLACE.size))

    def segments(self) -> set[int]:
        words = array("I", self.packed)
        return {high << 32 | low for low, high in set(zip(words[3::5], words[4::5], strict=True))}

    def bytes_in_segments(self) -> int | None:
        """The size of all the blocks, unless the Hive's own file may have some."""
        # A place is five words. The last is the upper half of its segment's number, and seldom 0 by chance.
        words = array("I", self.packed)
        return sum(words[2::5]) if all(words[4::5]) else None


class Unreadable(Exception):
    """A segment does not have a block that was written to it."""

    def __init__(self, path: Path, cause: str) -> None:
        super().__init__(f"cannot read {path}: {cause}")
        self.path, self.cause = path, cause


def segment_number(writer: int, use: Use, serial: int) -> int:
    """Of one writer's segments for one use, a later one has a higher number."""
    return (writer << _USE_BITS | use) << _SERIAL_BITS | serial


def series_of(segment: int) -> int:
    """The same for all segments of one writer and use."""
    return segment >> _SERIAL_BITS


def writer_of(segment: int) -> int:
    return segment >> (_SERIAL_BITS + _USE_BITS)


def pack_places(refs: Iterable[BlockRef]) -> bytes:
    return b"".join(starmap(PLACE.pack, refs))


def unpack_places(places: bytes) -> list[BlockRef]:
    if len(places) % PLACE.size:
        raise ProtocolError("`places` ends within a place")
    return list(Places(places))


def checksum(run: str, ref: BlockRef, block: bytes) -> bytes:
    """It goes before the block. It covers the place too, so a sound block from elsewhere does not pass."""
    place = f"{run} {ref.segment} {ref.offset}" if ref.segment else f"{run} {ref.offset}"
    return zlib.crc32(block, zlib.crc32(place.encode())).to_bytes(CHECKSUM_BYTES)


def read_block(descriptor: int, run: str, ref: BlockRef) -> bytes:
    """From a segment, or from the Hive's own block file. Raises `OSError`, also for damage."""
    record = os.pread(descriptor, ref.end - ref.offset, ref.offset)
    block = record[CHECKSUM_BYTES:]
    if len(block) != ref.size:
        raise OSError(errno.EBADMSG, f"it ends within the block at byte {ref.offset:,}")
    if record[:CHECKSUM_BYTES] != checksum(run, ref, block):
        raise OSError(errno.EBADMSG, f"the block at byte {ref.offset:,} fails its checksum")
    return block


def read_blocks(path: Path, run: str, refs: Sequence[BlockRef]) -> list[bytes]:
    """Raises `OSError`, but only after it has opened the file again."""

    def read() -> list[bytes]:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            return [read_block(descriptor, run, ref) for ref in refs]
        finally:
            os.close(descriptor)

    try:
        return retried(read)
    except OSError as error:
        if error.errno != errno.EBADMSG:
            raise
    # A network file system may have answered from an outdated cache, which it checks as a file is opened.
    return retried(read)


class SegmentFolder:
    """One run's folder, as this machine sees it."""

    def __init__(self, directory: Path, run: str) -> None:
        if not (run.isascii() and run.isalnum()):
            raise ProtocolError("a run's name is not one that a Hive makes up")
        self.path, self.run = directory / run, run

    def path_of(self, segment: int) -> Path:
        return self.path / f"{segment:016x}{_SUFFIX}"

    def segments(self) -> list[int]:
        """Those that the names in the folder stand for."""
        try:
            names = retried(lambda: os.listdir(self.path))
        except (FileNotFoundError, NotADirectoryError):
            return []
        return [int(name.removesuffix(_SUFFIX), 16) for name in names if _SEGMENT_NAME.fullmatch(name)]

    def read(self, refs: Sequence[BlockRef]) -> list[bytes]:
        """Blocks of one segment. Raises `Unreadable`."""
        path = self.path_of(refs[0].segment)
        try:
            return read_blocks(path, self.run, refs)
        except OSError as error:
            raise Unreadable(path, str(error.strerror)) from None


def sync_directory(directory: Path) -> None:
    def sync() -> None:
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

    retried(sync)
