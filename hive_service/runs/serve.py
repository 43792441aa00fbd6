"""`hive serve`: the Hive, as a daemon that takes runs or for the one run of some subsystem files."""

import asyncio
import contextlib
import resource
import time
from pathlib import Path

from hive_service.runs.endpoints import guarded_endpoint
from hive_service.runs.hosting.host import Host, hosting, listening, status_page
from hive_service.runs.hosting.logs import open_log
from hive_service.runs.hosting.loop import handling_signals, run_loop
from hive_service.runs.output.progress import ProgressDisplay
from hive_service.runs.output.saving import Show, report
from hive_service.server import systemd
from hive_service.server.listener import Listener
from hive_service.server.single import open_run
from hive_service.settings.serve import ServeSettings
from protocol.limits import MAX_CONNECTIONS
from protocol.results import Result
from protocol.runs import RunSpec
from worker_client.machine import stop_signals

# File descriptors that are kept from connections, for the store and the status page.
_RESERVED_FILES = 512


def serve(settings: ServeSettings, show: Show) -> int:
    started = time.monotonic()
    spec = None if settings.sub is None else _subsystem_run(settings, settings.sub)
    # A daemon has no result to give, so a signal may end it while it still replays its journals.
    with contextlib.nullcontext() if spec is None else stop_signals.heeded():
        result = run_loop(_serve(settings, spec, started))
        return 0 if result is None else report(result, settings, show)


def _subsystem_run(settings: ServeSettings, files: str) -> RunSpec:
    """The paper's run: a Hive that has the subsystem, and workers that have the model."""
    from hive_service.runs.preparing.properties import violations_of
    from hive_service.runs.preparing.spec import spec_of
    from protocol.subsystem_files import read_subsystem

    return spec_of(settings, violations_of(settings), "informed", read_subsystem(files))


async def _serve(settings: ServeSettings, spec: RunSpec | None, started: float) -> Result | None:
    endpoint = guarded_endpoint(settings, settings.listen)
    page = settings.http and guarded_endpoint(settings, settings.http)
    log = open_log(settings.log_format)
    data_dir = None if settings.data_dir is None else Path(settings.data_dir)
    async with hosting(settings.state_dir, data_dir, log, single=spec is not None) as host:
        hive = host.hive
        single = None if spec is None else open_run(hive, spec)
        if single is None:
            hive.resume_all()
        elif single.plan is not None:
            single.count_from(started)
        listener = Listener(hive, endpoint, settings.lease, _connection_room())
        with handling_signals(host.signalled):
            async with listening(listener, hive) as address, status_page(hive, page) as url:
                log.info("listening", address=str(address), status_page=url, state_dir=settings.state_dir)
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
