"""One run on this machine: a Hive on loopback and a worker client, on one event loop."""

import asyncio
import contextlib
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NoReturn

from hive_service.runs.hosting.crew import Crew
from hive_service.runs.hosting.host import Host, hosting, listening, status_page
from hive_service.runs.hosting.loop import handling_signals, run_loop
from hive_service.runs.output.progress import ProgressDisplay
from hive_service.runs.preparing.spec import unsearched
from hive_service.runs.process import exit_after
from hive_service.server.listener import Listener
from hive_service.server.run import Run
from hive_service.server.single import open_run
from hive_service.settings.models import CheckSettings
from hive_service.store.data import scratch_directory
from hive_service.store.store import OWN_DATA
from protocol.endpoint import Address, Endpoint
from protocol.log import Silent
from protocol.messages import Terms
from protocol.results import Result
from protocol.runs import RunSpec
from worker_client.limits import LimitMet, Limits
from worker_client.pool.client import Client
from worker_client.pool.lifetime import SearchProcess

# Between two looks at whether the first job has ended. A plan has no event to wait for.
_WAIT_SECONDS = 0.02


def check_locally(
    spec: RunSpec,
    crew: Crew,
    conclude: Callable[[Result], int],
    started: float,
    settings: CheckSettings,
    page: Endpoint | None,
) -> int:
    """Gives what `conclude` makes of the result. `started` is a reading of the monotonic clock."""
    state_dir = settings.state_dir
    data_dir = None if settings.data_dir is None else Path(settings.data_dir)
    limits = Limits(None, spec.time_limit, started)
    limits.phase = "resuming the run"

    def give_up(limit: LimitMet) -> NoReturn:
        exit_after(lambda: conclude(unsearched(spec, str(limit))))

    async def main(data: Path) -> int:
        async with hosting(state_dir, data, _Faults(), single=True) as host:
            # The Hive keeps the time from here on, but not while it replays a journal.
            with limits.watched(give_up if state_dir else None):
                run = open_run(host.hive, spec)
            if run.plan is not None:
                run.count_from(started)
            async with status_page(host.hive, page) as url:
                with handling_signals(host.signalled), ProgressDisplay() as display:
                    if url is not None:
                        display.note(f"status page: {url}")
                    if run.shelf.pages:
                        display.note(f"resuming the run in {state_dir}")
                    result = await _search(host, run, crew, display)
                code = conclude(result)
                if settings.linger:
                    sys.stdout.flush()
                    with handling_signals(host.signalled):
                        await host.interrupt
                return code

    if page is not None:
        from hive_service.runs.hosting.logs import open_log

        open_log()
    if state_dir is not None:
        return run_loop(main(data_dir or Path(state_dir, OWN_DATA)))
    with contextlib.nullcontext(data_dir) if data_dir else scratch_directory() as data:
        return run_loop(main(data))


async def _search(host: Host, run: Run, crew: Crew, display: ProgressDisplay) -> Result:
    if run.plan is None:
        return await host.follow(run, display)
    # Other users of this machine can reach loopback too.
    token = os.urandom(32)
    listener = Listener(host.hive, Endpoint(Address("127.0.0.1", 0), token))
    async with listening(listener, host.hive) as address:
        setup = crew.shape.setup

        async def work(name: str, processes: list[SearchProcess], waits: bool) -> None:
            terms = Terms(name=name, model=setup.model and setup.model.digest)
            try:
                while waits and run.plan is not None and not run.plan.progress().jobs:  # noqa: ASYNC110
                    await asyncio.sleep(_WAIT_SECONDS)
                await Client(Endpoint(address, token), terms, setup, Silent()).run(
                    len(processes), processes, crew.divided
                )
            except Exception as error:
                host.fail(error)

        first, others = (crew.forked[:1], crew.forked[1:]) if crew.is_led else (crew.forked, [])
        working = [asyncio.create_task(work("local", first, waits=False))]
        if others:
            working.append(asyncio.create_task(work("local-more", others, waits=True)))
        try:
            return await host.follow(run, display)
        finally:
            for task in working:
                task.cancel()
            await asyncio.wait(working)


class _Faults(Silent):
    """`hive check` keeps no log, but a fault of our own must leave its traceback."""

    def warning(self, event: str, /, **fields: object) -> None:
        if isinstance(error := fields.get("exc_info"), BaseException):
            sys.excepthook(type(error), error, error.__traceback__)
