"""A Hive inside a command: opens its store, door and status page, follows its run, and closes them in order."""

import asyncio
import contextlib
import signal
from collections.abc import AsyncIterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from hive_service.runs.output.progress import ProgressDisplay
from hive_service.server import systemd
from hive_service.server.hive import Hive
from hive_service.server.listener import Listener
from hive_service.server.outdated import shown_result
from hive_service.server.restarts import result_so_far
from hive_service.server.run import Run
from hive_service.store.store import Store
from protocol.endpoint import Address, Endpoint
from protocol.errors import HiveError
from protocol.log import Log
from protocol.messages import Goodbye
from protocol.results import Result
from worker_client.languages import last_correction

_PROGRESS_SECONDS = 0.2
_TOLD_TO_STOP = "the Hive was told to stop"


@dataclass
class Host:
    hive: Hive
    # Done when a signal asks the command to end, or with the error that ends it.
    interrupt: asyncio.Future[int]

    def fail(self, error: BaseException) -> None:
        if not self.interrupt.done():
            self.interrupt.set_exception(error)

    def signalled(self, number: int) -> None:
        if not self.interrupt.done():
            self.interrupt.set_result(number)

    async def follow(self, run: Run, display: ProgressDisplay) -> Result:
        """SIGTERM ends the run as a limit does. Ctrl-C gives the same result, but leaves the run as it is."""
        ended = asyncio.create_task(run.ended.wait())
        try:
            either = (ended, self.interrupt)
            while not (await asyncio.wait(either, timeout=_PROGRESS_SECONDS, return_when=asyncio.FIRST_COMPLETED))[0]:
                if progress := run.status(whole=False).progress:
                    display.update(progress)
        finally:
            ended.cancel()
        if not run.ended.is_set():
            if (result := self._result_at_interrupt(run)) is not None:
                return result
            async with self.hive.lock:
                run.stop(_TOLD_TO_STOP)
            await self.hive.store.flush()
        if run.record.failure is not None:
            raise run.record.failure.exception()
        result = shown_result(run.record, last_correction)
        assert result is not None
        return result

    def _result_at_interrupt(self, run: Run) -> Result | None:
        """`None` if the run is to be stopped. Raises the error that ends the command, unless there is a violation."""
        error = self.interrupt.exception()
        if error is None and self.interrupt.result() != signal.SIGINT:
            return None
        reason = _TOLD_TO_STOP if error is None else str(error)
        result = result_so_far(run.plan, reason) if run.plan else run.record.result
        if error is not None and not (isinstance(error, HiveError) and result and result.violation):
            raise error
        return result and result.model_copy(update={"seconds": run.seconds})


@contextlib.asynccontextmanager
async def hosting(state_dir: str | None, data_dir: Path | None, log: Log, single: bool) -> AsyncIterator[Host]:
    store = Store(None if state_dir is None else Path(state_dir), data=data_dir)
    host = Host(Hive(store, log, single, last_correction), asyncio.get_running_loop().create_future())
    store.on_failure = host.fail
    host.hive.on_replay = _show_replay if single else partial(_log_replay, log)
    try:
        yield host
    finally:
        await store.close()
        # An error that comes after the command has its outcome is of no interest.
        if not host.interrupt.cancel():
            host.interrupt.exception()


def _show_replay(run: str, share: float) -> None:
    ProgressDisplay().note(f"replaying the journal: {share:.0%}")


def _log_replay(log: Log, run: str, share: float) -> None:
    log.info("replaying the journal", run=run, percent=int(100 * share))
    systemd.extend_start()


@contextlib.asynccontextmanager
async def listening(listener: Listener, hive: Hive) -> AsyncIterator[Address]:
    await listener.start()
    try:
        yield listener.address
    finally:
        if hive.single and all(run.ended.is_set() for run in hive.runs.values()):
            await listener.close(Goodbye(reason="the run has ended", exit_code=0))
        else:
            await listener.close(Goodbye(reason=str(hive.store.failure or "the Hive is shutting down"), retry=True))


@contextlib.asynccontextmanager
async def status_page(hive: Hive, endpoint: Endpoint | None) -> AsyncIterator[str | None]:
    """Gives its URL. With no endpoint there is no page."""
    if endpoint is None:
        yield None
        return
    from hive_service.web.server import serve_http  # a web server is slow to import

    server = await serve_http(hive, *endpoint.address, endpoint.token, endpoint.tls)
    try:
        yield f"{'https' if endpoint.tls else 'http'}://{Address(endpoint.address.host, server.port)}/"
    finally:
        await server.close()
