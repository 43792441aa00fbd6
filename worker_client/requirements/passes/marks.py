"""The marks that a worker has of the parts around its own: a plane of bits for each unknown of a pass."""

import contextlib
import mmap
import struct
from collections.abc import Iterable, Sequence, Set
from typing import Any

import zstandard

from protocol.errors import RunError
from protocol.graph_jobs import PassTask
from worker_client.model import Run
from worker_client.requirements.passes.chunks import library

# The serial, the pass and the part.
_HEADER = struct.Struct("<QII")
_LEAST_FOR_HUGE_PAGES = 16 << 20
# A pass and one of its unknowns.
PlaneKey = tuple[int, int]


def marks_block(task: PassTask, part: int, planes: Run) -> bytes:
    return _HEADER.pack(task.serial, task.number, part) + zstandard.compress(planes, 1)


def untouched_memory(size: int, is_dense: bool = False) -> mmap.mmap:
    """It is zeroed, takes room only where it is written, and goes back to the system whole."""
    memory = mmap.mmap(-1, max(1, size), flags=mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS)
    if is_dense and size >= _LEAST_FOR_HUGE_PAGES:
        with contextlib.suppress(AttributeError, OSError):
            memory.madvise(mmap.MADV_HUGEPAGE)
    return memory


class _Plane:
    """It spans the whole graph, but takes memory only where a part has been written."""

    def __init__(self, size: int) -> None:
        self.bits = untouched_memory(size)
        self.native = library().ffi.from_buffer("uint8_t[]", self.bits)
        self.versions: dict[int, int] = {}


class Marks:
    """They only grow, and all are of accepted jobs, so it does no harm to have more of them than a job lists."""

    def __init__(self, task: PassTask) -> None:
        self.serial = task.serial
        self._part_bytes = task.part_chunks * task.numbering.chunk_states // 8
        self._parts = -(-task.numbering.chunks // task.part_chunks)
        self._planes: dict[PlaneKey, _Plane] = {}

    @property
    def size(self) -> int:
        return self._part_bytes * sum(len(plane.versions) for plane in self._planes.values())

    def keep_only(self, wanted: Set[PlaneKey]) -> None:
        known = self._planes
        self._planes = {key: known.get(key) or _Plane(self._parts * self._part_bytes) for key in wanted}

    def native(self, key: PlaneKey) -> Any:
        return self._planes[key].native

    def of_part(self, key: PlaneKey, part: int) -> bytes:
        return self._planes[key].bits[part * self._part_bytes : (part + 1) * self._part_bytes]

    def outdated(self, task: PassTask) -> list[int]:
        """The positions, among the task's marks, of those that are newer than these."""
        return [
            position
            for position, (origin, part, version) in enumerate(task.marks)
            if any(plane.versions.get(part, 0) < version for _, plane in self._of_pass(origin))
        ]

    def growth(self, task: PassTask, positions: Sequence[int]) -> int:
        """The bytes that `take` would add."""
        listed = (task.marks[position] for position in positions)
        new = (part not in plane.versions for origin, part, _ in listed for _, plane in self._of_pass(origin))
        return self._part_bytes * sum(new)

    def take(self, task: PassTask, position: int, block: bytes) -> None:
        """Threads may take those of different positions at once."""
        (origin, part, version), size = task.marks[position], self._part_bytes
        if _HEADER.unpack_from(block) != (self.serial, origin, part):
            raise RunError("the stored marks are damaged: a part has those of another, or of another pass")
        planes = memoryview(zstandard.decompress(memoryview(block)[_HEADER.size :]))
        for unknown, plane in self._of_pass(origin):
            plane.bits[part * size : (part + 1) * size] = planes[unknown * size : (unknown + 1) * size]
            plane.versions[part] = version

    def _of_pass(self, origin: int) -> Iterable[tuple[int, _Plane]]:
        return ((unknown, plane) for (its, unknown), plane in self._planes.items() if its == origin)
