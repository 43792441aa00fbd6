"""What Slurm has allocated to this task, by the variables that it sets.

Slurm enforces none of this unless its cgroup plugins are on. It also never clears a variable, so a job that was
submitted from another one has that one's too. Of two that disagree, the smaller counts.
"""

import os
import re

# The variables that are read here. A job should not inherit them.
VARIABLES = (
    "SLURM_CPUS_ON_NODE",
    "SLURM_CPUS_PER_TASK",
    "SLURM_GPUS_ON_NODE",
    "SLURM_MEM_PER_CPU",
    "SLURM_MEM_PER_GPU",
    "SLURM_MEM_PER_NODE",
    "SLURM_STEP_TASKS_PER_NODE",
)


def cores() -> int | None:
    limits = [_number("SLURM_CPUS_PER_TASK")]
    if on_node := _number("SLURM_CPUS_ON_NODE"):
        limits.append(max(1, on_node // tasks_on_node()))
    return min(filter(None, limits), default=None)


def memory_bytes() -> int | None:
    """None also for a job that has all of its node's memory, which Slurm writes as 0."""
    mebibytes = [
        _number("SLURM_MEM_PER_CPU") * (cores() or 1),
        _number("SLURM_MEM_PER_NODE") / tasks_on_node(),
        _number("SLURM_MEM_PER_GPU") * _number("SLURM_GPUS_ON_NODE") / tasks_on_node(),
    ]
    return min((int(size * (1 << 20)) for size in mebibytes if size), default=None)


def share_of_node() -> float:
    """The job's part of the node's cores, or 1 outside a job."""
    on_node = _number("SLURM_CPUS_ON_NODE")
    return min(1, on_node / (os.cpu_count() or 1)) if on_node else 1


def tasks_on_node() -> int:
    """How many tasks `srun` has started here, which share the job's memory and its cgroup."""
    counts: list[int] = []
    # `2(x3),1` stands for three nodes with two tasks each, and then one node with one.
    for tasks, nodes in re.findall(r"(\d+)(?:\(x(\d+)\))?", os.environ.get("SLURM_STEP_TASKS_PER_NODE", "")):
        counts += [int(tasks)] * int(nodes or 1)
    node = _number("SLURM_NODEID")
    return max(1, counts[node]) if node < len(counts) else 1


def _number(variable: str) -> int:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else 0
