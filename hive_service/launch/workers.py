"""The commands that start workers, and the supervision of those that run here or over ssh."""

import contextlib
import os
import re
import shlex
import subprocess
import sys
import time
from collections.abc import Callable

from hive_service.launch import outside
from hive_service.launch.slurm import Batch, SbatchChoices, WorkerSize
from hive_service.runs.endpoints import hive_endpoint
from hive_service.runs.remote.connection import Remote
from hive_service.settings import values
from hive_service.settings.workers import LaunchSettings
from hive_service.streams import remark
from protocol.endpoint import Address, Unreachable
from protocol.errors import InputError, RunError
from protocol.requests import HiveReply, Survey

# How long the Hive may take to come up.
_START_SECONDS = 30.0


def launch(settings: LaunchSettings, sbatch: SbatchChoices) -> int:
    if settings.model and not os.path.isfile(settings.model):
        raise InputError(f"cannot read {settings.model}: there is no such file")
    if not settings.dry_run and not _has_work(settings):
        remark("the Hive has no unfinished run to serve, so no worker was started; --stay waits for one")
        return 0
    if settings.slurm:
        _submit_to_slurm(settings, settings.slurm, Batch(settings.sbatch_options, sbatch))
        return 0
    # When this command ends, however it does, the workers' standard input closes and they drain.
    commands = {"this machine": [*_worker_command(settings, settings.hive), "--until-eof"]}
    if settings.ssh:
        commands = _ssh_commands(settings, settings.ssh)
    if settings.dry_run:
        print(*map(shlex.join, commands.values()), sep="\n")
        return 0
    return _supervise(commands)


def _submit_to_slurm(settings: LaunchSettings, tasks: int, batch: Batch) -> None:
    # A task inherits these variables, so its allocation must allow for them.
    asked = WorkerSize(
        settings.workers or _variable("HIVE_WORKERS", values.workers),
        settings.threads or _variable("HIVE_THREADS", values.workers),
        settings.memory or _variable("HIVE_MEMORY", values.size),
    )
    address = settings.hive
    if outside.means_the_caller(address.host):
        hosts = batch.hosts()
        if not hosts or not all(map(outside.is_this_machine, hosts)):
            address = _address_for_other_machines(settings)
    size = batch.size(asked)
    batch.submit(tasks, _worker_command(settings, address, size), size, settings.dry_run)


def _variable(name: str, read: Callable[[str], int]) -> int | None:
    text = os.environ.get(name)
    try:
        return read(text) if text else None
    except ValueError as error:
        raise InputError(f"{name}: {error}") from None


def _ssh_commands(settings: LaunchSettings, hosts: list[str]) -> dict[str, list[str]]:
    ssh = ["ssh", "-T", *settings.ssh_options, "-o", "BatchMode=yes", "-o", "ServerAliveInterval=30"]
    addresses = dict.fromkeys(hosts, settings.hive)
    if outside.means_the_caller(settings.hive.host):
        elsewhere = [host for host in hosts if not _shares_loopback(ssh, host, settings.hive.port)]
        if elsewhere:
            addresses |= dict.fromkeys(elsewhere, _address_for_other_machines(settings))
    return {
        host: [*ssh, "--", host, f"exec {shlex.join(_worker_command(settings, address))} --until-eof"]
        for host, address in addresses.items()
    }


def _shares_loopback(ssh: list[str], host: str, port: int) -> bool:
    """Whether the host is this machine, or has the port forwarded. `ssh -G` prints its settings and does no more."""
    printed = ""
    with contextlib.suppress(OSError):
        printed = subprocess.run([*ssh, "-G", "--", host], capture_output=True, text=True, check=False).stdout
    if re.search(rf"^remoteforward (\S+:)?{port} ", printed, re.MULTILINE):
        return True
    name = re.search(r"^hostname (\S+)", printed, re.MULTILINE)
    return outside.is_this_machine(name[1] if name else host.rpartition("@")[2])


def _address_for_other_machines(settings: LaunchSettings) -> Address:
    if not settings.dry_run:
        outside.check_from_outside(hive_endpoint(settings))
    address = outside.outside_address(settings.hive)
    remark(f"workers on other machines will call the Hive at {address}; --hive names another address")
    return address


def _worker_command(settings: LaunchSettings, address: Address, size: WorkerSize | None = None) -> list[str]:
    """Files are named by their full paths, which must be the same on every machine."""
    words = [*(settings.command or [sys.executable, "-P", "-m", "hive_service.cli"]), "worker"]
    if settings.model:
        words.append(os.path.abspath(settings.model))
    words.append(f"--hive={address}")
    passed_on = {
        "language": settings.language,
        **(size or WorkerSize(settings.workers, settings.threads, settings.memory))._asdict(),
        "run": settings.run,
        "patience": settings.patience,
    }
    words += [f"--{name}={value}" for name, value in passed_on.items() if value is not None]
    words += [f"--define={macro}" for macro in settings.define]
    words += [f"--include={os.path.abspath(folder)}" for folder in settings.include]
    for name in ("config", "swarm", "data_dir", "token_file", "tls_ca"):
        if (path := getattr(settings, name)) is not None:
            words.append(f"--{name.replace('_', '-')}={os.path.abspath(path)}")
    if settings.tls:
        words.append("--tls")
    if not settings.stay and settings.run is None:
        words.append("--until-idle")
    return words


def _has_work(settings: LaunchSettings) -> bool:
    """Asking first shows a wrong address, token or run here, and not in the logs of a hundred jobs."""
    deadline = time.monotonic() + min(_START_SECONDS, settings.patience)
    with Remote(hive_endpoint(settings)) as remote:
        while True:
            try:
                runs = remote.ask(Survey(), HiveReply).status.runs
                break
            except Unreachable:
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.2)
    wanted = [status for status in runs if settings.run in (None, status.run)]
    if settings.run is not None and not wanted:
        raise InputError(f"the Hive has no run {settings.run!r}; `hive status` lists its runs")
    return settings.stay or any(status.state in ("queued", "running") for status in wanted)


def _supervise(commands: dict[str, list[str]]) -> int:
    # Leaving the block closes each standard input, and waits for the process.
    with contextlib.ExitStack() as stack:
        try:
            workers = {
                place: stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE))
                for place, command in commands.items()
            }
        except OSError as error:
            raise RunError(f"cannot run {error.filename}: {error.strerror}") from None
        codes = {place: worker.wait() for place, worker in workers.items()}
    if failed := {place: code for place, code in codes.items() if code}:
        kind = InputError if set(failed.values()) == {InputError.exit_code} else RunError
        raise kind(f"the worker failed on {', '.join(failed)}")
    return 0
