"""How many search processes a worker runs, and with how much memory, so that it stays within its allocation."""

from dataclasses import dataclass
from typing import NamedTuple

from worker_client.machine import cgroups, slurm
from worker_client.machine.memory import OTHERS_BYTES, default_memory, for_searching, usable_cores

# A search process and its C compiler together. One process compiles at a time, and holds no states meanwhile.
_COMPILING_BYTES = 256 << 20
# Python and the model take about half of this, so fewer processes do more than smaller ones.
_LEAST_BYTES = 96 << 20


@dataclass(frozen=True)
class Budget:
    processes: int
    # Resident bytes for each.
    memory: int
    # For the user: where this is less than was asked for, and why.
    lowered: list[str]


class _Limit(NamedTuple):
    amount: int
    source: str


def allocation_for(processes: int, memory: int) -> int:
    """The bytes to ask of a scheduler, so that `fit_budget` grants this budget."""
    return processes * memory + max(0, _COMPILING_BYTES - memory) + OTHERS_BYTES


def fit_budget(asked_processes: int | None, asked_memory: int | None) -> Budget:
    """What was asked for, or the default, as far as Slurm and the cgroup allow. What was left open gives way first."""
    lowered = []
    processes = asked_processes or usable_cores()
    if (cores := _core_limit()) is not None and processes > cores.amount:
        lowered.append(f"{cores.source} has cores for {cores.amount} of the {processes} search processes")
        processes = cores.amount

    limit = _memory_limit()
    if limit is None:
        return Budget(processes, asked_memory or default_memory(processes), lowered)

    least = asked_memory or _LEAST_BYTES
    if asked_processes:
        least = min(least, _LEAST_BYTES)
    fitting = next((count for count in range(processes, 1, -1) if _largest_budget(limit.amount, count) >= least), 1)
    whole = f"{limit.source} of {limit.amount >> 20} MiB"
    if asked_processes and fitting < processes:
        lowered.append(f"{whole} has memory for {fitting} of the {processes} search processes")
    memory = min(asked_memory or default_memory(fitting), _largest_budget(limit.amount, fitting))
    if asked_memory and memory < asked_memory:
        lowered.append(f"{whole} leaves each search process {memory >> 20} MiB, not {asked_memory >> 20} MiB")
    return Budget(fitting, memory, lowered)


def _largest_budget(total: int, processes: int) -> int:
    room = for_searching(total)
    if processes == 1:
        return room
    beside_a_compiler = (room - _COMPILING_BYTES) // (processes - 1)
    return min(room // processes, beside_a_compiler)


def _core_limit() -> _Limit | None:
    limits = [_Limit(cores, "the cgroup's quota") for cores in cgroups.core_limits()]
    if (allocated := slurm.cores()) is not None:
        limits.append(_Limit(allocated, "the Slurm allocation"))
    return min(limits, default=None)


def _memory_limit() -> _Limit | None:
    tasks = slurm.tasks_on_node()
    share = "this task's share" if tasks > 1 else None
    limits = [_Limit(limit.size // tasks, share or "the cgroup's limit") for limit in cgroups.memory_limits()]
    if (allocated := slurm.memory_bytes()) is not None:
        limits.append(_Limit(allocated, share or "the Slurm allocation"))
    return min(limits, default=None)
