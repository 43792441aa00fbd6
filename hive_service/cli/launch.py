"""`hive launch`: start workers here, over ssh or as a Slurm job array. They end with the run."""

import argparse
import contextlib
import os
import shlex
import subprocess
import sys
import time

from hive_service.cli import access, options
from hive_service.cli.remote import Remote
from hive_service.cli.terminal.streams import remark
from protocol.endpoint import Unreachable
from protocol.errors import InputError, RunError
from protocol.requests import HiveReply, Survey

EXAMPLE = "hive launch --slurm 25 --workers 4 --memory 4G --hive head:7433 --token-file token"

# How long the Hive may take to come up, and how long workers hold their machines for one that has gone.
_START_SECONDS = 30.0
_PATIENCE_SECONDS = 600.0
# What a Slurm task needs besides its search processes.
_CLIENT_BYTES = 256 << 20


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
    options.add_memory(each)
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
    worker = _worker_command(arguments)
    if not arguments.dry_run and not _has_work(arguments):
        remark("the Hive has no unfinished run to serve, so no worker was started; --stay waits for one")
        return 0
    if arguments.slurm:
        return _submit_array(arguments, worker)
    # When this command ends, however it does, the workers' standard input closes and they drain.
    worker.append("--until-eof")
    commands = {"this machine": worker}
    if arguments.ssh:
        ssh = ["ssh", "-T", *arguments.ssh_options, "-o", "BatchMode=yes", "-o", "ServerAliveInterval=30", "--"]
        commands = {host: [*ssh, host, f"exec {shlex.join(worker)}"] for host in arguments.ssh}
    if arguments.dry_run:
        print(*map(shlex.join, commands.values()), sep="\n")
        return 0
    return _supervise(commands)


def _worker_command(arguments: argparse.Namespace) -> list[str]:
    """Files are named by their full paths, which must be the same on every machine."""
    if arguments.swarm and not arguments.model:
        raise InputError("--swarm needs the MODEL")
    words = [*(arguments.program or [sys.executable, "-P", "-m", "hive_service.cli"]), "worker"]
    if arguments.model:
        if not os.path.isfile(arguments.model):
            raise InputError(f"cannot read {arguments.model}: there is no such file")
        words.append(os.path.abspath(arguments.model))
    for name in ("hive", "language", "workers", "memory", "run", "patience"):
        if (value := getattr(arguments, name)) is not None:
            words.append(f"--{name}={value}")
    for name in ("swarm", "token_file", "tls_ca"):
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


def _submit_array(arguments: argparse.Namespace, worker: list[str]) -> int:
    processes = arguments.workers or 1
    sbatch = ["sbatch", "--parsable", "--job-name=hive", f"--array=1-{arguments.slurm}", f"--cpus-per-task={processes}"]
    if arguments.memory:
        sbatch.append(f"--mem={(processes * arguments.memory + _CLIENT_BYTES) >> 20}M")
    sbatch += arguments.sbatch_options
    # A worker ends well only when there is nothing left to do. The tasks that still queue are then of no use.
    script = f'#!/bin/sh\n{shlex.join(worker)} || exit\nscancel --state=PENDING "$SLURM_ARRAY_JOB_ID" || true\n'
    if arguments.dry_run:
        print(f"{shlex.join(sbatch)} <<'SCRIPT'\n{script}SCRIPT")
        return 0
    try:
        done = subprocess.run(sbatch, input=os.fsencode(script), check=False)
    except OSError as error:
        raise RunError(f"cannot run sbatch: {error.strerror}; --slurm needs Slurm's commands") from None
    if done.returncode:
        raise RunError(f"sbatch failed with exit code {done.returncode}")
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
