"""A worker's search processes, their threads and their memory, so that it stays within its allocation."""

from dataclasses import dataclass, field, replace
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
    threads: int = 1
    # Each process stands for so many, and gets the `--memory` of all of them, the worker's and a run's alike.
    shares: int = 1
    # The processes of one thread that take its place in a run which leaves its threads idle.
    divided: "Budget | None" = None
    # For the user: where this is less than was asked for, and why.
    lowered: list[str] = field(default_factory=list)


class _Limit(NamedTuple):
    amount: int
    source: str


def allocation_for(processes: int, memory: int) -> int:
    """The bytes to ask of a scheduler, so that `fit_budget` grants this budget."""
    return processes * memory + max(0, _COMPILING_BYTES - memory) + OTHERS_BYTES


def fit_budget(processes: int | None, memory: int | None, threads: int | None = None) -> Budget:
    """What was asked for, or the default, as far as Slurm and the cgroup allow. What was left open gives way first."""
    if processes is not None:
        return _fit(processes, memory, threads or 1)
    if threads is not None:
        team = _fit(1, memory, threads)
        count = min(team.threads, team.memory // _COMPILING_BYTES)
        return replace(team, divided=Budget(count, team.memory // count) if count > 1 else None)
    cores = usable_cores()
    team, divided = _fit(1, memory and memory * cores, cores), _one_for_each_core(cores, memory)
    return replace(team, shares=cores, divided=divided if divided.processes > 1 else None)


def _fit(processes: int, asked_memory: int | None, threads: int) -> Budget:
    lowered = []
    if (cores := _core_limit()) is not None:
        if processes > cores.amount:
            lowered.append(f"{cores.source} has cores for {cores.amount} of the {processes} search processes")
            processes = cores.amount
        if threads > (most := cores.amount // processes):
            lowered.append(f"{cores.source} has cores for {most} of the {threads} threads of each search process")
            threads = most

    limit = _memory_limit()
    if limit is None:
        return Budget(processes, asked_memory or default_memory(processes), threads, lowered=lowered)

    fitting = _most_processes(limit.amount, processes, min(asked_memory or _LEAST_BYTES, _LEAST_BYTES))
    whole = f"{limit.source} of {limit.amount >> 20} MiB"
    if fitting < processes:
        lowered.append(f"{whole} has memory for {fitting} of the {processes} search processes")
    memory = min(asked_memory or default_memory(fitting), _largest_budget(limit.amount, fitting))
    if asked_memory and memory < asked_memory:
        lowered.append(f"{whole} leaves each search process {memory >> 20} MiB, not {asked_memory >> 20} MiB")
    return Budget(fitting, memory, threads, lowered=lowered)


def _one_for_each_core(cores: int, memory: int | None) -> Budget:
    """Where memory is short, there are fewer processes rather than smaller ones."""
    limit = _memory_limit()
    return _fit(cores if limit is None else _most_processes(limit.amount, cores, memory or _LEAST_BYTES), memory, 1)


def _most_processes(total: int, wanted: int, least_bytes: int) -> int:
    return next((count for count in range(wanted, 1, -1) if _largest_budget(total, count) >= least_bytes), 1)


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
