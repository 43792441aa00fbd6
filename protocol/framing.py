"""Frames: bytes in, frames out, with no I/O.

A frame is a header (version, length of the body, length of the blocks), a msgpack map, and then the blocks that
the map lists by size under `blocks`. Blocks stay outside the map so that they are never packed or unpacked.
A frame with nothing after its header is a heartbeat.
"""

import re
import struct
from collections.abc import Sequence
from typing import Any

import msgpack

from protocol.errors import RunError
from protocol.limits import MAX_FRAME_BYTES, MAX_NESTING, MAX_VALUES

VERSION = 1
HEADER = struct.Struct(">BII")
HEARTBEAT = HEADER.pack(VERSION, 0, 0)

# No array may claim more items than the body has bytes, so a body this short cannot claim much.
_HARMLESS_BYTES = 256
_LEADING_TYPE = re.compile(rb"[\x81-\x8f]\xa4type([\xa0-\xbf])")

# A whole frame, header included.
Frame = memoryview


class ProtocolError(RunError):
    """The peer sent something that the protocol does not allow. The connection cannot be used any further."""


class Oversized(RunError):
    """A message of our own passes a limit. Nothing was sent."""


class FrameDecoder:
    """Holds no more than the bytes that have arrived of one frame, whatever length that frame claims."""

    def __init__(self, limit: int = MAX_FRAME_BYTES) -> None:
        self.limit = limit
        self._partial = bytearray()

    def feed(self, data: bytes) -> list[Frame]:
        """The frames that `data` completes, without the heartbeats."""
        frames = []
        rest = memoryview(data)
        while rest:
            if not self._partial and (size := self._size(rest)) <= len(rest):
                frame, rest = rest[:size], rest[size:]
            else:
                missing = self._size(self._partial) - len(self._partial)
                self._partial += rest[:missing]
                rest = rest[missing:]
                if len(self._partial) < self._size(self._partial):
                    continue
                frame, self._partial = memoryview(self._partial), bytearray()
            if len(frame) > HEADER.size:
                frames.append(frame)
        return frames

    def _size(self, start: bytearray | memoryview) -> int:
        """The size of the frame that begins so, or of its header while that is incomplete."""
        if start and start[0] != VERSION:
            raise ProtocolError(_foreign(start[0]))
        if len(start) < HEADER.size:
            return HEADER.size
        _, body, blocks = HEADER.unpack_from(start)
        if body + blocks > self.limit:
            raise ProtocolError(f"a frame of {body + blocks:,} bytes passes the limit of {self.limit:,}")
        return int(HEADER.size + body + blocks)


def pack(fields: dict[str, Any], blocks: Sequence[bytes] = ()) -> list[bytes]:
    """The pieces of a frame, to be written one after the other."""
    sizes = list(map(len, blocks))
    body = msgpack.packb({**fields, "blocks": sizes} if sizes else fields, unicode_errors="replace")
    attached = sum(sizes)
    if len(body) + attached > MAX_FRAME_BYTES:
        raise Oversized(f"a message of {len(body) + attached:,} bytes passes the limit of {MAX_FRAME_BYTES:,}")
    if _has_too_many_values(body):
        raise Oversized(f"a message passes the limit of {MAX_VALUES:,} values")
    return [HEADER.pack(VERSION, len(body), attached) + body, *blocks]


def unpack(frame: Frame) -> dict[str, Any]:
    """The frame's map, with the blocks in place of their sizes."""
    position = HEADER.size + HEADER.unpack_from(frame)[1]
    fields = _unpack_map(frame[HEADER.size : position])
    sizes = fields.get("blocks", [])
    if type(sizes) is not list or not all(type(size) is int and size >= 0 for size in sizes):
        raise ProtocolError("`blocks` is not a list of sizes")
    if position + sum(sizes) != len(frame):
        raise ProtocolError("the sizes under `blocks` do not add up to the length in the header")
    for index, size in enumerate(sizes):
        sizes[index] = bytes(frame[position : position + size])
        position += size
    return fields


def type_of(frame: Frame) -> str:
    """The `type` of a frame from a Hive, which always writes it first, without the cost of unpacking the rest."""
    match = _LEADING_TYPE.match(frame, HEADER.size)
    return str(frame[match.end() : match.end() + match[1][0] - 0xA0], "latin-1") if match else ""


def _unpack_map(body: memoryview) -> dict[str, Any]:
    try:
        if _has_too_many_values(body):
            raise ProtocolError(f"a message passes the limit of {MAX_VALUES:,} values")
        # Unpacking reserves room for as many items as an array claims. A dry run shows first that they are there.
        if len(body) > _HARMLESS_BYTES:
            dry_run = msgpack.Unpacker(max_buffer_size=len(body) + 1, read_size=len(body) + 1)
            dry_run.feed(body)
            dry_run.skip()
        fields = msgpack.unpackb(body, max_ext_len=0)
    except msgpack.StackError:
        raise ProtocolError(f"a message passes the limit of {MAX_NESTING:,} levels of nesting") from None
    except (ValueError, TypeError, msgpack.UnpackException):
        raise ProtocolError("a frame does not hold one well-formed msgpack value") from None
    if type(fields) is not dict:
        raise ProtocolError("a frame does not hold a map")
    return fields


# By msgpack's first byte: the bytes that follow it, and the width of the length of a string or a binary.
_FOLLOWING = {
    **{0xA0 + length: length for length in range(32)},
    **dict(zip(range(0xCA, 0xD9), (4, 8, 1, 2, 4, 8, 1, 2, 4, 8, 2, 3, 5, 9, 17), strict=True)),
    **{0xDC: 2, 0xDD: 4, 0xDE: 2, 0xDF: 4},
}
_LENGTH_WIDTH = {0xC4: 1, 0xC5: 2, 0xC6: 4, 0xC7: 1, 0xC8: 2, 0xC9: 4, 0xD9: 1, 0xDA: 2, 0xDB: 4}
_EXTENSIONS = (0xC7, 0xC8, 0xC9)


def _has_too_many_values(body: bytes | memoryview) -> bool:
    values = position = 0
    # Every value takes a byte, so counting can stop once too few bytes are left. Mostly it never starts.
    while values + len(body) - position > MAX_VALUES and position < len(body):
        first = body[position]
        position += 1
        if width := _LENGTH_WIDTH.get(first):
            position += width + int.from_bytes(body[position : position + width]) + (first in _EXTENSIONS)
        else:
            position += _FOLLOWING.get(first, 0)
        values += 1
        if values > MAX_VALUES:
            return True
    return False


def _foreign(first: int) -> str:
    if first in (0x15, 0x16):
        return "one side uses TLS and the other does not"
    if first >= 0x20:
        return "the peer does not speak the Hive protocol"
    return f"the peer speaks version {first} of the Hive protocol, and this release version {VERSION}"
