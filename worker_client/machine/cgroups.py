"""The limits that control groups, of version 1 or 2, set on this process.

A limit on any group above the process binds it too. `/proc/self/cgroup` names its groups, and
`/proc/self/mountinfo` says where they can be read: a container often mounts only its own part of a hierarchy.
"""

import contextlib
import math
import os
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

_PROCESS = Path("/proc/self")
_MEMORY_LIMITS = ("memory.max", "memory.high", "memory.limit_in_bytes")
# Version 1 writes "no limit" as a number just under 2**63.
_UNLIMITED_BYTES = 1 << 62


class MemoryLimit(NamedTuple):
    size: int
    # What the group's processes hold and cannot give back, as they can the page cache.
    held: int


def memory_limits() -> Iterator[MemoryLimit]:
    for folder in _folders("memory"):
        statistics = _statistics(folder / "memory.stat")
        sizes = [int(text) for name in _MEMORY_LIMITS if (text := _read(folder / name)).isdecimal()]
        # Version 1 also tells the least limit of the groups above, which a container cannot see.
        size = min([*sizes, statistics.get("hierarchical_memory_limit", _UNLIMITED_BYTES)])
        if size < _UNLIMITED_BYTES:
            counters = ("total_rss", "total_shmem") if "total_rss" in statistics else ("anon", "shmem")
            yield MemoryLimit(size, sum(statistics.get(name, 0) for name in counters))


def core_limits() -> Iterator[int]:
    """Quotas of processor time, rounded up to whole cores."""
    for folder in _folders("cpu"):
        version_1 = [_read(folder / "cpu.cfs_quota_us"), _read(folder / "cpu.cfs_period_us")]
        words = _read(folder / "cpu.max").split() or version_1
        # With no quota, the first word is `max` or `-1`.
        if all(word.isdecimal() for word in words):
            quota, period = map(int, words)
            yield math.ceil(quota / period)


def _folders(controller: str) -> Iterator[Path]:
    """The process's group and those above it, as far as they are mounted."""
    for line in _read(_PROCESS / "cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        # The one hierarchy of version 2 lists no controllers.
        if controllers and controller not in controllers.split(","):
            continue
        for root, mount_point in _mounts(controller if controllers else None):
            if (inside := _below_mount(PurePosixPath(group), root, mount_point)) is not None:
                yield from (mount_point / step for step in (inside, *inside.parents))


def _mounts(controller: str | None) -> Iterator[tuple[PurePosixPath, Path]]:
    """Which group is mounted where, of a controller of version 1, or else of version 2."""
    for line in _read(_PROCESS / "mountinfo").splitlines():
        mount, _, file_system = line.partition(" - ")
        kind, *_, options = file_system.split(" ")
        is_version_1 = kind == "cgroup" and controller in options.split(",")
        is_version_2 = kind == "cgroup2" and controller is None
        if is_version_1 or is_version_2:
            root, mount_point = map(_unescaped, mount.split(" ")[3:5])
            yield PurePosixPath(root), Path(mount_point)


def _below_mount(group: PurePosixPath, root: PurePosixPath, mount_point: Path) -> PurePosixPath | None:
    if group.is_relative_to(root):
        inside = group.relative_to(root)
        return None if ".." in inside.parts else inside
    if set(root.parts[1:]) == {".."}:
        # A mount from outside the process's cgroup namespace, which hides the names of the groups in between.
        hidden = ["*"] * len(root.parts[1:])
        for folder in mount_point.glob("/".join(hidden)):
            candidate = folder.joinpath(*group.parts[1:])
            if str(os.getpid()) in _read(candidate / "cgroup.procs").split():
                return PurePosixPath(candidate.relative_to(mount_point))
    return None


def _unescaped(field: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda octal: chr(int(octal[1], 8)), field)


def _statistics(path: Path) -> dict[str, int]:
    return {name: int(value) for name, value in re.findall(r"^(\w+) (\d+)$", _read(path), re.MULTILINE)}


def _read(path: Path) -> str:
    with contextlib.suppress(OSError):
        return os.fsdecode(path.read_bytes()).strip()
    return ""
