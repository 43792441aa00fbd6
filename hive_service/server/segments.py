"""One run's share of the data directory: lets workers in, and reclaims the segments that nothing names."""

import asyncio
import contextlib
from collections.abc import Callable

from hive_service.plans.plan import Plan
from hive_service.store.errors import Damaged
from hive_service.store.ledger import Ledger
from hive_service.store.store import Store
from protocol.messages import DataAccess
from protocol.segments import BlockRef

# Workers tell of what they have written each time that is this share of the disk limit, within these sizes.
_REPORT_SHARE = 1024
_REPORT_BYTES = (1 << 16, 64 << 20)


class Segments:
    def __init__(self, run: str, store: Store, live_plan: Callable[[], Plan | None]) -> None:
        """`live_plan` gives the plan for as long as all that it has accepted is in the journal."""
        self._run, self._store, self._live_plan = run, store, live_plan
        self.ledger = Ledger()
        self._has_folder = False
        # The loop holds a task only weakly.
        self._sweeper: asyncio.Task[None] | None = None

    def resume(self, plan: Plan) -> None:
        """Raises `Damaged` unless every segment that the plan names is there."""
        self.ledger.restore(plan.named_blocks())
        if self._store.data is not None:
            self._store.data.check(self._run, self.ledger.lengths)

    def admit(self, disk_limit: int | None) -> DataAccess | None:
        """`None` if workers are not offered a data directory. Raises `OSError`."""
        data = self._store.data
        if data is None or not self._store.shares_data:
            return None
        if not self._has_folder:
            data.create_folder(self._run)
            self._has_folder = True
        least, most = _REPORT_BYTES
        return DataAccess(
            path=str(data.path),
            writer=self.ledger.admit(),
            durable=self._store.directory is not None,
            report_bytes=most if disk_limit is None else min(most, max(least, disk_limit // _REPORT_SHARE)),
        )

    async def doubt(self, proof: BlockRef) -> str | None:
        """Why the block that a worker has written as it joined does not show that it shares the directory."""
        assert self._store.data is not None
        try:
            await asyncio.to_thread(self._store.data.read, self._run, proof)
        except Damaged:
            return "what it writes to its data directory does not appear in the Hive's, so they are not the same one"
        return None

    def sweep(self, at_once: bool = False) -> None:
        is_due = at_once or self.ledger.is_sweep_due
        if is_due and self._store.data is not None and (self._sweeper is None or self._sweeper.done()):
            self._sweeper = asyncio.create_task(self._sweep())

    async def _sweep(self) -> None:
        data = self._store.data
        assert data is not None
        with contextlib.suppress(OSError):
            # The listing comes first. A segment that appears after it may be of a writer that is not yet known.
            present = await asyncio.to_thread(data.folder(self._run).segments)
            if present and (plan := self._live_plan()) is not None:
                waste = self.ledger.write_off(present, plan.named_blocks())
                # A restart from an earlier point of the journal would still want them.
                await self._store.committed()
                await asyncio.to_thread(data.delete, self._run, waste)
