"""One run's share of the data directory: lets workers in, and reclaims the segments that nothing names."""

import asyncio
import contextlib
from collections.abc import Callable

from hive_service.plans.plan import Plan
from hive_service.store.data_threads import DataThreads
from hive_service.store.ledger import Ledger
from hive_service.store.store import Store
from protocol.messages import DataAccess
from protocol.segments import BlockRef, Unreadable, writer_of

# Workers tell of what they have written each time that is this share of the disk limit, within these sizes.
_REPORT_SHARE = 1024
_REPORT_BYTES = (1 << 16, 64 << 20)


class Segments:
    def __init__(self, run: str, store: Store, live_plan: Callable[[], Plan | None]) -> None:
        """`live_plan` gives the plan for as long as all that it has accepted is in the journal."""
        self._run, self._store, self._live_plan = run, store, live_plan
        self.ledger = Ledger()
        # The latest reason why a worker's states go through the Hive.
        self.detour: str | None = None
        self._is_sweep_wanted = False
        # The loop holds a task only weakly.
        self._sweeper: asyncio.Task[None] | None = None

    def resume(self, plan: Plan) -> None:
        """Raises `Damaged` unless every segment that the plan names is there."""
        self.ledger.restore(plan.named_blocks())
        if self._store.data is not None:
            if self.ledger.lengths:
                self._store.data.directory.vouch(self._run, map(writer_of, self.ledger.lengths))
            self.ledger.correct(self._store.data.directory.check(self._run, self.ledger.lengths))

    def admit(self, disk_limit: int | None) -> DataAccess | None:
        """`None` if workers are not offered a data directory. The offer must wait for `open`."""
        data = self._store.data
        if data is None or not self._store.shares_data:
            return None
        least, most = _REPORT_BYTES
        writer = self.ledger.admit()
        data.directory.vouch(self._run, [writer])
        return DataAccess(
            path=str(data.directory.path),
            writer=writer,
            # On Lustre a closed file may still be in its writer's memory alone, and be lost with that node.
            durable=self._store.directory is not None or not self._store.serves_one_machine,
            report_bytes=most if disk_limit is None else min(most, max(least, disk_limit // _REPORT_SHARE)),
        )

    def open(self) -> asyncio.Future[None]:
        """Done when the run has its folder. It may end with `OSError`."""
        assert self._store.data is not None
        return self._store.data.create_folder(self._run)

    async def doubt(self, proof: BlockRef) -> str | None:
        """Why the block that a worker has written as it joined does not show that it shares the directory."""
        data = self._store.data
        assert data is not None
        try:
            await data.call(data.directory.folder(self._run).read, [proof])
        except Unreadable as error:
            return (
                f"the Hive cannot read what it writes ({error.cause}), "
                "so its data directory is not the same one, or its files are closed to the Hive"
            )
        return None

    def sweep(self, at_once: bool = False) -> None:
        self._is_sweep_wanted |= at_once
        is_due = self._is_sweep_wanted or self.ledger.is_sweep_due
        if is_due and self._store.data is not None and (self._sweeper is None or self._sweeper.done()):
            self._sweeper = asyncio.create_task(self._sweep(self._store.data))

    async def _sweep(self, data: DataThreads) -> None:
        self._is_sweep_wanted = False
        with contextlib.suppress(OSError):
            # The listing comes first. A segment that appears after it may be of a writer that is not yet known.
            present = await data.call(data.directory.folder(self._run).segments)
            if (present or self.ledger.size) and (plan := self._live_plan()) is not None:
                waste = self.ledger.write_off(present, plan.named_segments())
                # A restart from an earlier point of the journal would still want them.
                await self._store.committed()
                await data.call(data.directory.delete, self._run, waste)
