"""Proves that Hive made a file of blocks, which a name alone never does. Every call here blocks.

The proof is the checksum of the first block, which covers the run and the file's place in it. No file states the size
of that block, so the sizes that it can have are tried.
"""

import os
import re
import stat
from pathlib import Path

from protocol.limits import MAX_FRAME_BYTES, MODEL_PIECE_BYTES
from protocol.retries import retried
from protocol.segments import CHECKSUM_BYTES, FRAME_START, PLAIN_HEADER, BlockRef, checksum

# The first block of a block file. Releases before 0.3.0 began with states.
SEAL = b"stored states of a Hive run"
# A block of states is a zstd frame, with no header before it or with one of five bytes.
_FRAME_START = re.compile(re.escape(FRAME_START))
_HEADER_BYTES = (0, 5)
# Most first blocks are small, so a longer read is seldom needed.
_READ_BYTES = (1 << 12, 2 * MODEL_PIECE_BYTES, MAX_FRAME_BYTES)


def is_ours(path: Path, run: str, segment: int = 0) -> bool:
    """Follows a symbolic link. What cannot be read is not proved."""
    try:
        status = retried(path.stat)
        return stat.S_ISREG(status.st_mode) and retried(lambda: _starts_with_a_block(path, run, segment))
    except OSError:
        return False


def delete_unless_link(path: Path) -> None:
    """Hive makes no symbolic links."""
    if not path.is_symlink():
        path.unlink(missing_ok=True)


def _starts_with_a_block(path: Path, run: str, segment: int) -> bool:
    with path.open("rb") as file:
        claimed = file.read(CHECKSUM_BYTES)
        for most in _READ_BYTES:
            rest = os.pread(file.fileno(), most, CHECKSUM_BYTES)
            second_frame = _FRAME_START.search(rest, max(_HEADER_BYTES) + 1)
            sizes = [len(SEAL), MODEL_PIECE_BYTES, len(rest)]
            sizes += PLAIN_HEADER.unpack_from(rest)[1:] if len(rest) >= PLAIN_HEADER.size else ()
            if second_frame is not None:
                sizes += [second_frame.start() - header - CHECKSUM_BYTES for header in _HEADER_BYTES]
            if any(claimed == checksum(run, BlockRef(0, size, segment), rest[:size]) for size in sizes):
                return True
            if len(rest) < most:
                break
    return False
