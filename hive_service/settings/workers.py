"""The settings of `hive worker`, and of `hive launch`, which starts workers."""

import os

from hive_service.settings import values
from hive_service.settings.access import Connecting, Logging
from hive_service.settings.groups import Reading
from hive_service.settings.option import Argument, File, FilePath, Names, Number, Seconds, Size, Switch, Text, Value
from protocol.errors import InputError
from worker_client.pool.client import FIRST_PATIENCE_SECONDS

SLURM_MEMORY = 1 << 30
_PROCESSES = "one, unless a run leaves its threads idle"
_MEMORY = "resident memory for each search process; with neither `--workers` nor `--threads`, for each core"


class Serving(Reading, heading="what to serve"):
    model: Argument[FilePath, str | None] = Argument(
        "MODEL", str, "serve only runs of this model; without it, the Hive sends each run's model", required=False
    )
    swarm: File = Value("SUB", str, "serve only a run with the actions of `SUB.swh`")
    run: Text = Value("RUN", values.run_name, "serve only this run, and end with it")

    def validate(self) -> None:
        super().validate()
        if self.swarm is not None and self.model is None:
            raise InputError("--swarm needs the MODEL")
        if (self.define or self.include or self.config) and self.model is None:
            raise InputError("--config, -D and -I need the MODEL; one that the Hive sends has been preprocessed")


class WorkerSettings(Serving, Logging, Connecting):
    workers: Number = Value("N", values.workers, "its search processes", variable="HIVE_WORKERS", otherwise=_PROCESSES)
    threads: Number = Value(
        "N",
        values.workers,
        "the threads of each search process",
        variable="HIVE_THREADS",
        otherwise="one with `--workers`, and else the usable cores",
    )
    memory: Size = Value(
        "SIZE",
        values.size,
        _MEMORY,
        variable="HIVE_MEMORY",
        otherwise="a share of what is free",
    )
    data_dir: File = Value(
        "DIR",
        os.path.abspath,
        "where this machine has the Hive's data directory",
        variable="HIVE_DATA_DIR",
        otherwise="the Hive's own path",
    )
    until_idle: Switch = Switch("end when the Hive has no unfinished run")
    until_eof: Switch = Switch("end as on SIGTERM when standard input closes")
    sigterm_code: Value[int, int] = Value(
        "N",
        values.integer(0, 255),
        "the exit code after SIGTERM, for a script to tell that from the end of the work",
        default="0",
    )
    patience: Seconds = Value(
        "SECONDS",
        values.seconds,
        "give up when the Hive cannot be reached for this long",
        variable="HIVE_PATIENCE",
        otherwise=f"{FIRST_PATIENCE_SECONDS:g} at the start and never after that",
    )


class LaunchSettings(Serving, Connecting):
    ssh: Names = Names("HOST,HOST", values.hosts, "one worker on each of these hosts")
    slurm: Number = Value("N", values.integer(1, 100_000), "N workers, in as few job arrays as Slurm allows")
    ssh_options: Value[str, list[str]] = Value(
        "WORDS", values.words, "more words for `ssh`, as in `--ssh-options='-p 2222'`", default=""
    )
    sbatch_options: Value[str, list[str]] = Value(
        "WORDS", values.words, "more words for `sbatch`, as in `--sbatch-options='--partition=long'`", default=""
    )
    command: Value[str, list[str] | None] = Value(
        "WORDS", values.words, "how to call `hive` there", otherwise="as here"
    )
    dry_run: Switch = Switch("print the commands, and start nothing")
    workers: Number = Value("N", values.workers, "the search processes of each worker", otherwise=_PROCESSES)
    threads: Number = Value(
        "N",
        values.workers,
        "the threads of each search process",
        otherwise="one with `--workers`, and else the cores of the machine or the Slurm task",
    )
    memory: Size = Value(
        "SIZE",
        values.size,
        _MEMORY,
        otherwise=f"{SLURM_MEMORY >> 30}G for each core under Slurm, and elsewhere a share of what is free",
    )
    data_dir: File = Value("DIR", str, "where those machines have the Hive's data directory, if not at the Hive's path")
    stay: Switch = Switch("wait for more runs when all have ended")
    patience: Value[float, float] = Value(
        "SECONDS", values.seconds, "give up when the Hive cannot be reached for this long", default="600"
    )

    def validate(self) -> None:
        super().validate()
        if self.ssh and self.slurm:
            self.options["slurm"].refuse("not allowed with argument --ssh")
        if self.run and self.stay:
            self.options["stay"].refuse("not allowed with argument --run")
