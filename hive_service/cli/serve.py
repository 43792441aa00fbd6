"""`hive serve`: the Hive, as a daemon that takes runs or for the one run of some subsystem files."""

import argparse
import asyncio
import contextlib
import resource
import time
from pathlib import Path

from hive_service.cli import access, options
from hive_service.cli.terminal import ProgressDisplay, add_output, report
from hive_service.runs.hosting import Host, hosting, listening, status_page
from hive_service.runs.logs import add_logging, open_log
from hive_service.runs.loop import handling_signals, run_loop
from hive_service.server import systemd
from hive_service.server.listener import LEASE_SECONDS, Listener
from hive_service.server.single import open_run
from protocol.errors import InputError
from protocol.limits import MAX_CONNECTIONS
from protocol.results import Result
from protocol.runs import RunSpec

EXAMPLE = "hive serve --listen 0.0.0.0:7433 --token-file token --state-dir state"

# File descriptors that are kept from connections, for the store and the status page.
_RESERVED_FILES = 512


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sub", metavar="SUB", nargs="?", help="serve only the run of these subsystem files")
    parser.add_argument(
        "--state-dir",
        metavar="DIR",
        default=access.setting("STATE_DIR"),
        help="keep runs there, and resume them ($HIVE_STATE_DIR); without it they end with the Hive",
    )
    parser.add_argument(
        "--data-dir",
        type=Path,
        metavar="DIR",
        default=access.setting("DATA_DIR"),
        help="a directory that the workers see too; states go there, and not through the Hive ($HIVE_DATA_DIR)",
    )
    parser.add_argument(
        "--lease",
        type=_lease,
        metavar="SECONDS",
        default=access.setting("LEASE", str(LEASE_SECONDS)),
        help=f"take back the jobs of a worker that is silent this long (default: $HIVE_LEASE, or {LEASE_SECONDS:g})",
    )
    add_logging(parser)
    group = parser.add_argument_group("listening")
    group.add_argument(
        "--listen",
        type=access.address,
        metavar="HOST:PORT",
        default=access.setting("LISTEN", access.DEFAULT_ADDRESS),
        help=f"for workers and users (default: $HIVE_LISTEN, or {access.DEFAULT_ADDRESS})",
    )
    group.add_argument(
        "--http",
        type=access.address,
        metavar="HOST:PORT",
        default=access.setting("HTTP"),
        help="for the status page ($HIVE_HTTP)",
    )
    access.add_guards(group)
    _add_single_run(parser)


def run(arguments: argparse.Namespace) -> int:
    started = time.monotonic()
    result = run_loop(_serve(arguments, _single_run(arguments), started))
    return 0 if result is None else report(result, arguments)


def _add_single_run(parser: argparse.ArgumentParser) -> None:
    options.add_properties(parser)
    options.add_plan(parser.add_argument_group("how to search, with SUB"))
    add_output(parser)


def _single_run(arguments: argparse.Namespace) -> RunSpec | None:
    if arguments.sub is not None:
        from hive_service.runs.preparation import subsystem_run
        from protocol.subsystem_files import read_subsystem

        return subsystem_run(arguments, read_subsystem(arguments.sub))
    defaults = argparse.ArgumentParser()
    _add_single_run(defaults)
    for name, default in vars(defaults.parse_args([])).items():
        if getattr(arguments, name) != default:
            raise InputError(f"--{name.replace('_', '-')} belongs to one run: give it with SUB, or to `hive submit`")
    return None


async def _serve(arguments: argparse.Namespace, spec: RunSpec | None, started: float) -> Result | None:
    endpoint = access.guarded_endpoint(arguments, arguments.listen)
    page = arguments.http and access.guarded_endpoint(arguments, arguments.http)
    log = open_log(arguments.log_format)
    async with hosting(arguments.state_dir, arguments.data_dir, log, single=spec is not None) as host:
        hive = host.hive
        single = None if spec is None else open_run(hive, spec)
        if single is None:
            hive.resume_all()
        elif single.plan is not None:
            single.count_from(started)
        listener = Listener(hive, endpoint, arguments.lease, _connection_room())
        with handling_signals(host.signalled):
            async with listening(listener, hive) as address, status_page(hive, page) as url:
                log.info("listening", address=str(address), status_page=url, state_dir=arguments.state_dir)
                systemd.notify("READY=1")
                watchdog = asyncio.create_task(systemd.feed_watchdog())
                try:
                    if single is None:
                        await _until_drained(host, listener)
                        return None
                    with ProgressDisplay() as display:
                        return await host.follow(single, display)
                finally:
                    watchdog.cancel()


async def _until_drained(host: Host, listener: Listener) -> None:
    await host.interrupt
    systemd.notify("STOPPING=1")
    host.hive.log.info("draining")
    listener.stop_accepting()
    await host.hive.drain()
    await host.hive.store.flush()


def _connection_room() -> int:
    """Raises the limit on open files as far as it is of use."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = MAX_CONNECTIONS + _RESERVED_FILES
    allowed = wanted if hard == resource.RLIM_INFINITY else min(wanted, hard)
    if soft != resource.RLIM_INFINITY and soft < allowed:
        with contextlib.suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, hard))
        allowed = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return max(allowed - _RESERVED_FILES, allowed // 2)


def _lease(text: str) -> float:
    if not 0.1 <= (value := options.seconds(text)) <= 86_400:
        raise argparse.ArgumentTypeError(f"{text!r} is not from 0.1 to 86400 seconds")
    return value
