"""Submits workers to Slurm as job arrays, each task with an allocation that fits its worker."""

import contextlib
import math
import os
import re
import shlex
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from hive_service.settings.workers import SLURM_MEMORY
from hive_service.streams import remark
from protocol.errors import RunError
from worker_client.machine.budget import allocation_for
from worker_client.machine.slurm import VARIABLES

_DEFAULT_MAX_ARRAY_SIZE = 1001
_QUERY_SECONDS = 20.0
_MEMORY_VARIABLES = ("SBATCH_MEM_PER_NODE", "SBATCH_MEM_PER_CPU", "SBATCH_MEM_PER_GPU")

# Slurm may send SIGTERM to the script alone, to the worker alone, or to both. It kills whatever outlives the script.
# So the script passes the signal on and waits, and exit code 0 means only that there is nothing left to do.
_SCRIPT = """\
#!/bin/sh
{worker} --sigterm-code=143 &
trap 'trap "" TERM; kill -TERM $! 2>/dev/null; wait; exit 143' TERM
wait $! || exit
"""


class WorkerSize(NamedTuple):
    """The options of `hive worker` that have these names."""

    workers: int | None
    threads: int | None
    memory: int | None


@dataclass(frozen=True)
class SbatchChoices:
    """What the user's own options and variables for `sbatch` settle."""

    array: str | None
    cpus_per_task: int | None
    clusters: str | None
    partition: str | None
    nodelist: str | None
    mem: str | None


class Batch:
    """The jobs that follow from the user's words for `sbatch`."""

    def __init__(self, words: Sequence[str], given: SbatchChoices) -> None:
        self._words, self._given = words, given

    def size(self, asked: WorkerSize) -> WorkerSize:
        """With no memory, a worker shares out what the user has asked of Slurm."""
        if not (asked.workers or asked.threads or self._given.cpus_per_task):
            asked = asked._replace(workers=1)
        if asked.memory is None and self._given.mem is None and not any(map(os.environ.get, _MEMORY_VARIABLES)):
            remark(f"a worker gets {SLURM_MEMORY >> 30}G for each core; --memory changes that")
            asked = asked._replace(memory=SLURM_MEMORY * (asked.threads or 1))
        return asked

    def hosts(self) -> list[str]:
        """The machines that a task may run on. Empty if Slurm does not say."""
        filters = {"partition": self._given.partition, "nodes": self._given.nodelist}
        words = [f"--{name}={value}" for name, value in filters.items() if value]
        return self._query("sinfo", "--noheader", "--Node", "--format=%n", *words).split()

    def submit(self, tasks: int, worker: list[str], size: WorkerSize, dry_run: bool) -> None:
        arrays = self._arrays(tasks)
        script = _SCRIPT.format(worker=shlex.join(worker))
        if arrays[0] is not None:
            script += 'scancel --state=PENDING "$SLURM_ARRAY_JOB_ID" || true\n'
        name = "hive"
        if len(arrays) > 1:
            # A task cannot know the IDs of the arrays that follow its own, but it can know their name.
            name = f"hive-{os.urandom(4).hex()}"
            script += f'scancel --state=PENDING --user="$(id -u)" --name={name} || true\n'

        # With neither of the two, a worker takes the task's cores, and its memory counts for each of them.
        budgets = size.workers or (1 if size.threads else self._given.cpus_per_task or 1)
        resources = [f"--cpus-per-task={budgets * (size.threads or 1)}"]
        # sbatch refuses two kinds of memory option at once.
        if size.memory is not None and self._given.mem is None:
            resources.append(f"--mem={math.ceil(allocation_for(budgets, size.memory) / (1 << 20))}M")
        for submitted, array in enumerate(arrays):
            indices = [] if array is None else [f"--array={array}"]
            sbatch = ["sbatch", "--parsable", f"--job-name={name}", *indices, *resources, *self._words]
            if dry_run:
                _show(sbatch, script)
            elif code := _run(sbatch, script):
                rest = f"; the {submitted} jobs printed above are queued" if submitted else ""
                raise RunError(f"sbatch failed with exit code {code}{rest}")

    def _arrays(self, tasks: int) -> Sequence[str | None]:
        """The indices of each array. Where Slurm allows no arrays, None for each single job."""
        if self._given.array is not None:
            return [self._given.array]
        most = self._most_tasks_in_an_array()
        if most < 1:
            return [None] * tasks
        return [f"1-{min(most, left)}" for left in range(tasks, 0, -most)]

    def _most_tasks_in_an_array(self) -> int:
        configuration = self._query("scontrol", "show", "config")
        size = re.search(r"^MaxArraySize\s*=\s*(\d+)", configuration, re.MULTILINE)
        # An index must be below MaxArraySize, and ours start at 1.
        most = (int(size[1]) if size else _DEFAULT_MAX_ARRAY_SIZE) - 1
        count = re.search(r"\bmax_array_tasks=(\d+)", configuration, re.IGNORECASE)
        return min(most, int(count[1])) if count else most

    def _query(self, program: str, *words: str) -> str:
        """Empty if there is no answer. `sbatch` then reports what is wrong."""
        clusters = [f"--clusters={self._given.clusters}"] if self._given.clusters else []
        with contextlib.suppress(OSError, subprocess.SubprocessError):
            command = [program, *clusters, *words]
            return subprocess.check_output(
                command, stderr=subprocess.DEVNULL, timeout=_QUERY_SECONDS, text=True, errors="replace"
            )
        return ""


def _show(sbatch: list[str], script: str) -> None:
    unset = [word for variable in VARIABLES if variable in os.environ for word in ("-u", variable)]
    command = ["env", *unset, *sbatch] if unset else sbatch
    print(f"{shlex.join(command)} <<'SCRIPT'\n{script}SCRIPT")


def _run(sbatch: list[str], script: str) -> int:
    environment = {name: value for name, value in os.environ.items() if name not in VARIABLES}
    try:
        return subprocess.run(sbatch, input=os.fsencode(script), env=environment, check=False).returncode
    except OSError as error:
        raise RunError(f"cannot run sbatch: {error.strerror}; --slurm needs Slurm's commands") from None
