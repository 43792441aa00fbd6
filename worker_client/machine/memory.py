"""How much memory and how many cores this process may use, and how much it does."""

import contextlib
import ctypes
import gc
import os
import resource
import sys
from pathlib import Path

from worker_client.machine import cgroups, slurm

_PAGE_BYTES = resource.getpagesize()
# Left for what runs beside the search processes: the client, and the Hive or Slurm's `slurmstepd`.
OTHERS_BYTES = 256 << 20
_LEAST_OTHERS_BYTES = 96 << 20
_CLEAR_REFS = Path("/proc/self/clear_refs")
_RESET_HIGH_WATER_MARK = "5"
_M_ARENA_MAX, _MOST_ARENAS, _BUDGET_PER_ARENA = -8, 1024, 256 << 20


def resident_bytes() -> int:
    try:
        with open("/proc/self/statm", "rb", buffering=0) as file:
            return _peak.note(int(file.read().split()[1]) * _PAGE_BYTES)
    except OSError:
        return _high_water_mark()


def peak_resident_bytes() -> int:
    """Since the process began, or since `restart_peak`."""
    return _peak.read()


def restart_peak() -> None:
    """For a process that has dropped one run, and goes on to the next."""
    gc.collect()
    release_free_memory()
    _peak.restart()


def release_free_memory() -> None:
    """glibc keeps what was freed, in an arena for each thread, and that counts as resident.

    A signal's handler calls this, perhaps in the midst of an import. So it must import nothing.
    """
    if (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)) is not None:
        trim(0)


def limit_arenas(budget: int, threads: int) -> None:
    """glibc cannot release the end of a thread's arena, and the storage's many threads would each keep megabytes."""
    if (set_option := getattr(ctypes.CDLL(None), "mallopt", None)) is not None:
        set_option(_M_ARENA_MAX, min(_MOST_ARENAS, threads + 1 + budget // _BUDGET_PER_ARENA))


class _Peak:
    """The system's high-water mark. Where that cannot be reset, samples stand in until it rises again."""

    def __init__(self) -> None:
        self._earlier_mark = self._largest_sample = 0

    def restart(self) -> None:
        self._earlier_mark = self._largest_sample = 0
        try:
            _CLEAR_REFS.write_text(_RESET_HIGH_WATER_MARK)
        except OSError:
            self._earlier_mark = _high_water_mark()

    def note(self, resident: int) -> int:
        self._largest_sample = max(self._largest_sample, resident)
        return resident

    def read(self) -> int:
        mark = _high_water_mark()
        return mark if mark > self._earlier_mark else max(resident_bytes(), self._largest_sample)


_peak = _Peak()


def _high_water_mark() -> int:
    # On Linux, `ru_maxrss` starts from the size of the process that started this one.
    with contextlib.suppress(OSError, IndexError), open("/proc/self/status", "rb", buffering=0) as file:
        return int(file.read().split(b"VmHWM:")[1].split()[0]) << 10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def default_memory(processes: int) -> int:
    """A search process's share of the least of free memory, the cgroup's room and the Slurm allocation."""
    allocated = slurm.memory_bytes()
    rooms = [_free_bytes(), *map(_room_under, cgroups.memory_limits())]
    if allocated is None:
        # Other jobs on the node may not have grown yet, and Slurm keeps no memory apart for this one.
        rooms.append(int(_physical_bytes() * slurm.share_of_node()))
    total = min(rooms) // slurm.tasks_on_node()
    total = min(total, allocated or total)
    return int(for_searching(total) * 0.9) // max(1, processes)


def for_searching(total: int) -> int:
    """What the search processes may have of a total."""
    return total - min(OTHERS_BYTES, max(total // 4, _LEAST_OTHERS_BYTES), total // 2)


def usable_cores() -> int:
    present = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(present, slurm.cores() or present, *cgroups.core_limits())


def _room_under(limit: cgroups.MemoryLimit) -> int:
    held_by_others = max(0, limit.held - resident_bytes())
    # A budget of 0 would read as none at all.
    return max(limit.size - held_by_others, limit.size // 16)


def _free_bytes() -> int:
    with contextlib.suppress(OSError, IndexError):
        return int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]) << 10
    return _physical_bytes() // 2


def _physical_bytes() -> int:
    return os.sysconf("SC_PHYS_PAGES") * _PAGE_BYTES
