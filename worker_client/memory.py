"""How much memory and how many cores this process may use, and how much it does."""

import contextlib
import math
import os
import resource
import sys
from collections.abc import Iterator
from pathlib import Path

_PAGE_BYTES = resource.getpagesize()
# Left for the Hive and the client, which may run beside the search processes.
_OTHERS_BYTES = 256 << 20


def resident_bytes() -> int:
    try:
        with open("/proc/self/statm", "rb", buffering=0) as file:
            return int(file.read().split()[1]) * _PAGE_BYTES
    except OSError:
        return peak_resident_bytes()


def peak_resident_bytes() -> int:
    # On Linux, `ru_maxrss` starts from the size of the process that started this one.
    with contextlib.suppress(OSError, IndexError), open("/proc/self/status", "rb", buffering=0) as file:
        return int(file.read().split(b"VmHWM:")[1].split()[0]) << 10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def default_memory(processes: int) -> int:
    """A search process's share of the least of free memory, the cgroup's room and the Slurm allocation."""
    total = min([_free_bytes(), *_cgroup_room(), *_slurm_allocation()])
    return int((total - min(_OTHERS_BYTES, total // 4)) * 0.9) // max(1, processes)


def usable_cores() -> int:
    cores = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    for folder in _cgroup_folders("cpu"):
        with contextlib.suppress(OSError, ValueError):
            quota, period = map(int, (folder / "cpu.max").read_text().split())
            cores.append(math.ceil(quota / period))
    with contextlib.suppress(KeyError, ValueError):
        cores.append(int(os.environ["SLURM_CPUS_PER_TASK"]))
    return max(1, min(cores))


def _free_bytes() -> int:
    with contextlib.suppress(OSError, IndexError):
        return int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0]) << 10
    return os.sysconf("SC_PHYS_PAGES") * _PAGE_BYTES // 2


def _cgroup_room() -> Iterator[int]:
    # What a cgroup has in use is mostly page cache that it would give back, so only the limit counts.
    for folder in _cgroup_folders("memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            with contextlib.suppress(OSError, ValueError):
                yield int((folder / name).read_text())


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """This process's cgroup and those above it, in version 2 and version 1."""
    with contextlib.suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                group = Path(path.lstrip("/"))
                yield from (Path("/sys/fs/cgroup", controllers, step) for step in (group, *group.parents))


def _slurm_allocation() -> Iterator[int]:
    """Slurm gives megabytes, and 0 for the whole node."""
    megabytes = 0
    with contextlib.suppress(KeyError, ValueError):
        megabytes = int(os.environ["SLURM_MEM_PER_CPU"]) * int(os.environ.get("SLURM_CPUS_ON_NODE", "1"))
    with contextlib.suppress(KeyError, ValueError):
        megabytes = int(os.environ["SLURM_MEM_PER_NODE"])
    if megabytes > 0:
        yield megabytes << 20
