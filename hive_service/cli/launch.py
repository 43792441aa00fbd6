"""`hive launch`: start workers here, over ssh or as a Slurm job array. They end with the run."""

import argparse
import contextlib
import os
import re
import shlex
import subprocess
import sys
import time
from collections.abc import Callable

from hive_service.cli import access, options, outside
from hive_service.cli.slurm import DEFAULT_MEMORY, Batch
from hive_service.runs.remote import Remote
from hive_service.streams import remark
from protocol.endpoint import Address, Unreachable
from protocol.errors import InputError, RunError
from protocol.requests import HiveReply, Survey

EXAMPLE = "hive launch --slurm 25 --workers 4 --memory 4G --hive head:7433 --token-file token"

# How long the Hive may take to come up, and how long workers hold their machines for one that has gone.
_START_SECONDS = 30.0
_PATIENCE_SECONDS = 600.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser, optional=True)
    where = parser.add_argument_group("where (default: on this machine)")
    choice = where.add_mutually_exclusive_group()
    choice.add_argument("--ssh", type=_hosts, metavar="HOST,HOST", help="one worker on each of these hosts")
    choice.add_argument("--slurm", type=options.integer(1, 100_000), metavar="N", help="a job array of N workers")
    for tool, example in (("ssh", "'-p 2222'"), ("sbatch", "'--partition=long --time=2-0'")):
        where.add_argument(
            f"--{tool}-options", type=_words, default=[], metavar="WORDS", help=f"as in --{tool}-options={example}"
        )
    where.add_argument(
        "--command", type=_words, dest="program", metavar="WORDS", help="how to call `hive` there (default: as here)"
    )
    where.add_argument("--dry-run", action="store_true", help="print the commands, and start nothing")

    each = parser.add_argument_group("each worker")
    each.add_argument("--workers", type=options.integer(1, 4096), metavar="N", help="its search processes")
    each.add_argument(
        "--memory",
        type=options.size,
        metavar="SIZE",
        help=f"resident memory for each of those (default: {DEFAULT_MEMORY >> 30}G under Slurm, else a share of what "
        "is free)",
    )
    each.add_argument(
        "--data-dir", metavar="DIR", help="where its machine has the Hive's data directory, if not at the Hive's path"
    )
    each.add_argument("--swarm", metavar="SUB", help="serve only a run with the actions of SUB.swh")
    until = each.add_mutually_exclusive_group()
    until.add_argument("--run", type=access.run_name, metavar="RUN", help="serve only this run, and end with it")
    until.add_argument("--stay", action="store_true", help="wait for more runs when all have ended")
    each.add_argument(
        "--patience",
        type=options.seconds,
        default=_PATIENCE_SECONDS,
        metavar="SECONDS",
        help=f"give up when the Hive cannot be reached for this long (default: {_PATIENCE_SECONDS:g})",
    )
    access.add_hive(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.swarm and not arguments.model:
        raise InputError("--swarm needs the MODEL")
    if arguments.model and not os.path.isfile(arguments.model):
        raise InputError(f"cannot read {arguments.model}: there is no such file")
    if not arguments.dry_run and not _has_work(arguments):
        remark("the Hive has no unfinished run to serve, so no worker was started; --stay waits for one")
        return 0
    if arguments.slurm:
        _submit_to_slurm(arguments)
        return 0
    # When this command ends, however it does, the workers' standard input closes and they drain.
    commands = {"this machine": [*_worker_command(arguments, arguments.hive), "--until-eof"]}
    if arguments.ssh:
        commands = _ssh_commands(arguments)
    if arguments.dry_run:
        print(*map(shlex.join, commands.values()), sep="\n")
        return 0
    return _supervise(commands)


def _submit_to_slurm(arguments: argparse.Namespace) -> None:
    batch = Batch(arguments.sbatch_options)
    # A task inherits these variables, so its allocation must allow for them.
    processes = arguments.workers or _setting("WORKERS", options.integer(1, 4096))
    memory = arguments.memory or _setting("MEMORY", options.size)
    address = arguments.hive
    if outside.means_the_caller(address.host):
        hosts = batch.hosts()
        if not hosts or not all(map(outside.is_this_machine, hosts)):
            address = _address_for_other_machines(arguments)
    arguments.workers, arguments.memory = batch.budget(processes, memory)
    worker = _worker_command(arguments, address)
    batch.submit(arguments.slurm, worker, arguments.workers, arguments.memory, arguments.dry_run)


def _setting(name: str, parse: Callable[[str], int]) -> int | None:
    text = access.setting(name)
    try:
        return None if text is None else parse(text)
    except argparse.ArgumentTypeError as error:
        raise InputError(f"HIVE_{name}: {error}") from None


def _ssh_commands(arguments: argparse.Namespace) -> dict[str, list[str]]:
    ssh = ["ssh", "-T", *arguments.ssh_options, "-o", "BatchMode=yes", "-o", "ServerAliveInterval=30"]
    addresses = dict.fromkeys(arguments.ssh, arguments.hive)
    if outside.means_the_caller(arguments.hive.host):
        elsewhere = [host for host in arguments.ssh if not _shares_loopback(ssh, host, arguments.hive.port)]
        if elsewhere:
            addresses |= dict.fromkeys(elsewhere, _address_for_other_machines(arguments))
    return {
        host: [*ssh, "--", host, f"exec {shlex.join(_worker_command(arguments, address))} --until-eof"]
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


def _address_for_other_machines(arguments: argparse.Namespace) -> Address:
    if not arguments.dry_run:
        outside.check_from_outside(access.hive_endpoint(arguments))
    address = outside.outside_address(arguments.hive)
    remark(f"workers on other machines will call the Hive at {address}; --hive names another address")
    return address


def _worker_command(arguments: argparse.Namespace, address: Address) -> list[str]:
    """Files are named by their full paths, which must be the same on every machine."""
    words = [*(arguments.program or [sys.executable, "-P", "-m", "hive_service.cli"]), "worker"]
    if arguments.model:
        words.append(os.path.abspath(arguments.model))
    words.append(f"--hive={address}")
    for name in ("language", "workers", "memory", "run", "patience"):
        if (value := getattr(arguments, name)) is not None:
            words.append(f"--{name}={value}")
    for name in ("swarm", "data_dir", "token_file", "tls_ca"):
        if (path := getattr(arguments, name)) is not None:
            words.append(f"--{name.replace('_', '-')}={os.path.abspath(path)}")
    if arguments.tls:
        words.append("--tls")
    if not arguments.stay and arguments.run is None:
        words.append("--until-idle")
    return words


def _has_work(arguments: argparse.Namespace) -> bool:
    """Asking first shows a wrong address, token or run here, and not in the logs of a hundred jobs."""
    deadline = time.monotonic() + min(_START_SECONDS, arguments.patience)
    with Remote(access.hive_endpoint(arguments)) as remote:
        while True:
            try:
                runs = remote.ask(Survey(), HiveReply).status.runs
                break
            except Unreachable:
                if time.monotonic() > deadline:
                    raise
                time.sleep(0.2)
    wanted = [status for status in runs if arguments.run in (None, status.run)]
    if arguments.run is not None and not wanted:
        raise InputError(f"the Hive has no run {arguments.run!r}; `hive status` lists its runs")
    return arguments.stay or any(status.state in ("queued", "running") for status in wanted)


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


def _hosts(text: str) -> list[str]:
    hosts = list(dict.fromkeys(filter(None, map(str.strip, text.split(",")))))
    if not hosts or any(host.startswith("-") for host in hosts):
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of hosts such as node1,user@node2")
    return hosts


def _words(text: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"{text!r} cannot be split into words: {error}") from None
