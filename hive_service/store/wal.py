"""Finds commits that SQLite has passed over in the write-ahead log of a format 1 directory, which has no tally.

The layouts are those of SQLite's "Database File Format" and "WAL-mode File Format".
"""

import struct
from pathlib import Path

# The two salts.
_LOG_HEADER = struct.Struct(">16xII8x")
# The database's size, which is 0 except in the last frame of a commit, and the two salts.
_FRAME_HEADER = struct.Struct(">4xIII8x")
# The number of frames that SQLite accepted.
_INDEX_HEADER = struct.Struct("=16xI")


def has_lost_commits(log: Path, index: Path, page_bytes: int) -> bool:
    """Call while a connection is open, since that is what builds the index."""
    try:
        frames, (accepted,) = log.read_bytes(), _INDEX_HEADER.unpack_from(index.read_bytes())
        first_salt, second_salt = _LOG_HEADER.unpack_from(frames)
    except (FileNotFoundError, struct.error):
        return False
    frame_bytes = _FRAME_HEADER.size + page_bytes
    commits = 0
    for offset in range(_LOG_HEADER.size + accepted * frame_bytes, len(frames) - frame_bytes + 1, frame_bytes):
        ends_commit, first, second = _FRAME_HEADER.unpack_from(frames, offset)
        # Frames left from an earlier use of the file differ in both salts. Damage seldom hits both.
        if ends_commit and (first == first_salt or second == second_salt):
            commits += 1
    # The very last commit may have been torn by the crash, before it was acknowledged.
    return commits > 1
