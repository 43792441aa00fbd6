"""The blocks that hold a chunk's edges, and the guards that its letters pass."""

import struct
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import zstandard

from protocol.errors import RunError
from protocol.goals import Gate
from worker_client.engine.compiler import load_standalone
from worker_client.engine.engine import OutOfMemory
from worker_client.model import Library, Run

NATIVE = Path(__file__).with_name("native")
# The numbers of its first state and of its region's; its states, edges, exits and distinct letters; a letter's bytes.
_HEADER = struct.Struct("<QQIIIII")
SPARE_BYTES = 8
_DAMAGED = "the stored edges are damaged: a chunk has the blocks of another"
_HAS_BIT = [bytes(byte >> bit & 1 for byte in range(256)) for bit in range(8)]


@cache
def library(folder: Path = NATIVE) -> Library:
    return load_standalone(folder / "passes.c", folder / "passes.h")


def _new(kind: str, count: int) -> Any:
    return library().ffi.new_allocator(should_clear_after_alloc=False)(kind, count)


def placed_letters(letters: Any, count: int, width: int) -> tuple[Run, bytes]:
    """Each letter's place among the distinct ones, and those end to end. `letters` has `SPARE_BYTES`."""
    ffi, c = library().ffi, library().functions
    places, distinct = _new("uint8_t[]", 4 * count + 1), _new("uint8_t[]", count * width + SPARE_BYTES)
    size = c.place_letters(ffi.from_buffer("uint8_t[]", letters), count, width, places, distinct)
    if count and not size:
        raise OutOfMemory
    return memoryview(ffi.buffer(places, count * c.bytes_for_places(size))), ffi.buffer(distinct, size * width)[:]


def edge_block(
    start: int, region_start: int, exits: int, first: Run, targets: Run, places: Run, letters: bytes, width: int
) -> bytes:
    ffi, sizes = library().ffi, (len(first) // 4 - 1, len(targets) // 4, exits, len(letters) // width, width)
    words, planes = b"".join([first, targets]), _new("uint8_t[]", len(first) + len(targets))
    library().functions.shuffle_words(ffi.from_buffer("uint32_t[]", words), len(words) // 4, planes)
    content = b"".join([ffi.buffer(planes), places, letters, bytes(SPARE_BYTES)])
    return _HEADER.pack(start, region_start, *sizes) + zstandard.compress(content, 1)


def exit_block(numbers: Any, count: int, region_start: int) -> bytes:
    """For an array with numbers within the region."""
    ffi, c = library().ffi, library().functions
    block = _new("uint8_t[]", count * c.MOST_PACKED_EXIT_BYTES)
    return bytes(ffi.buffer(block, c.pack_exits(ffi.from_buffer("uint32_t[]", numbers), count, region_start, block)))


class EdgeChunk:
    """`native` borrows its memory."""

    def __init__(self, start: int, blocks: Sequence[bytes], alphabet: Mapping[bytes, bytes] | None = None) -> None:
        """With an `alphabet`, the stored letters are labels, padded with zeros, and it gives the letter of each."""
        ffi, c = library().ffi, library().functions
        stored_start, region_start, states, edges, exit_count, count, width = _HEADER.unpack_from(blocks[0])
        content, packed_exits = zstandard.decompress(memoryview(blocks[0])[_HEADER.size :]), b"".join(blocks[1:])
        word_count, place_bytes = states + 1 + edges, c.bytes_for_places(count)
        letters = 4 * word_count + place_bytes * edges
        if stored_start != start or len(content) != letters + count * width + SPARE_BYTES:
            raise RunError(_DAMAGED)
        self.words, exits = _new("uint32_t[]", word_count), _new("uint8_t[]", exit_count * c.EXIT_BYTES + SPARE_BYTES)
        c.unshuffle_words(content, word_count, self.words)
        if not c.unpack_exits(packed_exits, len(packed_exits), exit_count, exits):
            raise RunError(_DAMAGED)
        self.size = len(content) + len(exits)
        self._letters, self._width = content[letters : letters + count * width], width
        if alphabet is not None:
            labels = (self.letter(place).rstrip(b"\0") for place in range(count))
            self._letters = b"".join(map(alphabet.__getitem__, labels))
            self._width = len(self._letters) // max(1, count)
        self._held = exits, ffi.from_buffer("uint8_t[]", content[4 * word_count :])
        # A term within a state reads a guard even where there is no edge.
        arrays = [self.words, self.words + states + 1, *self._held, place_bytes, max(1, count)]
        self.native = ffi.new("edge_chunk_t *", [start, region_start, states, *arrays])
        self._guarded_for: object = None

    def letter(self, place: int) -> bytes:
        return self._letters[place * self._width : (place + 1) * self._width]

    def guard(self, key: object, gates: Sequence[Gate], guards: Iterable[int]) -> None:
        """Give `native` the values of these gates, in this order. `key` stands for both."""
        if key == self._guarded_for:
            return
        count, values = self.native.letter_count, list[int]()
        everywhere = int.from_bytes(b"\1" * count)
        for operator, operands in gates:
            if operator == "bit":
                byte, bit = divmod(operands[0], 8)
                value = int.from_bytes(self._letters[byte :: self._width or 1].translate(_HAS_BIT[bit]))
            else:
                value = 0 if operator == "or" else everywhere
                for operand in operands:
                    value = value | values[operand] if operator == "or" else value & values[operand]
            values.append(everywhere ^ value if operator == "not" else value)
        self._guards = library().ffi.from_buffer("uint8_t[]", b"".join(values[one].to_bytes(count) for one in guards))
        self.native.guards, self._guarded_for = self._guards, key
