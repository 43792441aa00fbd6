"""The store as the event loop sees it: writes are queued at once, and committed in groups on a thread.

A commit writes and syncs the queued blocks, and only then the journal entries that name them. What is queued
while it runs forms the next one. So the disk always holds a prefix of each journal, with all of its blocks.

Without a directory there is no journal, and blocks reach a temporary file only when the cache overflows.
"""

import asyncio
import contextlib
import errno
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import msgpack

from hive_service.plans.journal import Entry
from hive_service.plans.strategy import Checkpoint
from hive_service.store.blocks import BlockFile
from hive_service.store.data import DataDirectory
from hive_service.store.data_threads import DataThreads
from hive_service.store.errors import Damaged, WriteFailed
from hive_service.store.models import StoredModel, needs_model
from hive_service.store.provenance import SEAL
from hive_service.store.records import Page, RunRecord
from hive_service.store.shelf import BlockCache, Shelf, memory_of
from protocol.segments import BlockRef

CACHE_BYTES = 128 << 20
# The data directory of `hive check`, within its state directory.
OWN_DATA = "data"
_RUN_FILE = re.compile(r"([0-9a-f]{8})(?:\.[0-9])?\.(blocks|model)")
# A run leaves as much of the Hive's own disk free as it takes there, up to this. So the largest run ends first.
_RESERVE_BYTES = 256 << 20
# A commit costs as much as several feedbacks, so a busy store lets more of them gather for the next one.
_GATHER_SECONDS = 0.02
# Where nobody waits for it, the next commit is this much later. A crash costs the work of that time.
_UNHURRIED_SECONDS = 0.5


class Store:
    def __init__(self, directory: Path | None, cache_bytes: int = CACHE_BYTES, data: Path | None = None) -> None:
        """`data` is the data directory that workers are offered."""
        self.directory, self.shares_data = directory, data is not None
        # With none, runs that `hive check` began are still read from where it puts its own.
        if directory is not None and data in (None, directory / OWN_DATA):
            data = _own_data(directory)
        self.data = None if data is None else DataThreads(DataDirectory(data))
        self._database = None
        if directory is not None:
            from hive_service.store.database import Database  # SQLite is not worth its import time otherwise

            self._database = Database(directory)
        if self.data is not None and self.shares_data:
            try:
                self.data.directory.create()
            except BaseException:
                if self._database is not None:
                    self._database.close()
                raise
        # Whether all workers are on the Hive's machine, so that they are lost only together with it.
        self.serves_one_machine = self.data is not None and self.data.directory.is_scratch
        # Set by the first write that fails. Nothing is written after it.
        self.failure: Exception | None = None
        self.on_failure: Callable[[Exception], None] = lambda error: None

        self._cache = BlockCache(cache_bytes)
        self._records: dict[str, RunRecord | None] = {}
        self._fresh_starts: dict[str, RunRecord] = {}
        self._touched: dict[Shelf, None] = {}
        self._queued_bytes = self._writing_bytes = 0
        self._callbacks: list[Callable[[], object]] = []
        self._committer: asyncio.Task[None] | None = None
        self._hurry = asyncio.Event()
        self._is_flushing = False
        # With no database: the runs whose folders in the data directory are yet to be deleted.
        self._fleeting_runs: set[str] = set()

    def runs(self) -> dict[str, RunRecord | Damaged]:
        """What an earlier Hive left here. Call before any write."""
        if self._database is None:
            return {}
        found = self._database.runs()
        if any(isinstance(record, Damaged) for record in found.values()):
            return found
        # A crash can leave the files of a run that has ended, or that was never acknowledged.
        for run, kind in {name.groups() for name in map(_RUN_FILE.fullmatch, os.listdir(self._place())) if name}:
            if isinstance(record := found.get(run), RunRecord):
                is_spare = record.ended is not None if kind == "blocks" else not needs_model(record)
            else:
                is_spare = self._database.is_vouched_for
            if is_spare:
                with contextlib.suppress(OSError):
                    (self.shelf(run).file if kind == "blocks" else StoredModel(run, self.directory)).delete()
        # Other folders there may be those of another Hive.
        if self.data is not None:
            for run, record in found.items():
                if isinstance(record, RunRecord) and record.ended is not None:
                    self.data.directory.delete_folder(run)
        return found

    def shelf(self, run: str) -> Shelf:
        """`run` is a name that the Hive made up, never a user's."""
        return Shelf(run, BlockFile(run, self.directory and self.directory / f"{run}.blocks"))

    def replay(self, shelf: Shelf) -> Iterator[Checkpoint | Entry]:
        """The run's journal, which may begin with a checkpoint. Call before any write.

        Once it is read to the end, the shelf goes on from there.
        """
        for page in self._database.pages(shelf.run) if self._database else ():
            shelf.pages, shelf.length, shelf.seconds = page.number + 1, page.length, page.seconds
            if page.checkpoint is not None:
                yield msgpack.unpackb(page.checkpoint)
            for entry in page.entries:
                yield Entry.model_validate(msgpack.unpackb(entry))
        shelf.file.reopen(shelf.length)
        shelf.written = shelf.length

    def journal_pages(self, run: str) -> int:
        """How many pages `replay` will read. Call before any write."""
        return self._database.page_count(run) if self._database else 0

    def free_bytes(self) -> int:
        return shutil.disk_usage(self._place()).free

    def free_bytes_for_states(self) -> int:
        """Blocks. Where the data directory is out of reach, the states will go through the Hive."""
        if self.data is not None and self.shares_data:
            with contextlib.suppress(OSError):
                return shutil.disk_usage(self.data.directory.path).free
        return self.free_bytes()

    def lack_of_room(self, shelf: Shelf) -> str | None:
        """Why the run must end before it fills the Hive's own disk, whatever its disk limit."""
        if self._database is None and not (shelf.written or self._cache.is_full):
            return None
        with contextlib.suppress(OSError):
            if self.free_bytes() - self._queued_bytes - self._writing_bytes < min(shelf.length, _RESERVE_BYTES):
                return f"the Hive's own disk, at {self._place()}, has no room for more states"
        return None

    def save(self, run: str, record: RunRecord | None) -> None:
        """`None` removes the run. A record that has ended takes the journal and the blocks with it."""
        if record is None or (self._database is None and record.ended is not None):
            self._discard_folder(run)
        elif self._database is None:
            self._fleeting_runs.add(run)
        if self._database is not None:
            self._records[run] = record
            self._start(hurry=True)

    def start_afresh(self, shelf: Shelf, record: RunRecord) -> Shelf:
        """Replace the run's record, and drop its journal and its blocks. Gives its new shelf."""
        self.forget(shelf)
        self._touched.pop(shelf, None)
        if self._database is not None:
            self._records.pop(shelf.run, None)
            self._fresh_starts[shelf.run] = record
            self._start(hurry=True)
        else:
            self._fleeting_runs.add(shelf.run)
        return self.shelf(shelf.run)

    def append(self, shelf: Shelf, blocks: Sequence[bytes]) -> list[BlockRef]:
        if blocks and shelf.length == 0 and self.directory is not None:
            self._cache.add(shelf, [SEAL])
            shelf.queued_blocks.append(SEAL)
        refs = self._cache.add(shelf, blocks)
        if refs:
            shelf.queued_blocks += blocks
            self._queue(shelf, memory_of(blocks))
        return refs

    def journal(self, shelf: Shelf, entry: Entry, seconds: float) -> None:
        if self._database is not None:
            packed = msgpack.packb(entry.model_dump())
            shelf.queued_entries.append(packed)
            shelf.seconds = seconds
            self._queue(shelf, len(packed))

    def checkpoint(self, shelf: Shelf, checkpoint: Checkpoint) -> None:
        """Replace the journal so far by the plan that it has made."""
        shelf.queued_checkpoint = packed = msgpack.packb(checkpoint, unicode_errors="replace")
        shelf.queued_entries = []
        self._queue(shelf, len(packed))

    def cached(self, shelf: Shelf, refs: Sequence[BlockRef]) -> list[bytes] | None:
        """The blocks, if all of them are in memory."""
        blocks = [block for ref in refs if (block := shelf.cached(ref)) is not None]
        return blocks if len(blocks) == len(refs) else None

    async def read(self, shelf: Shelf, refs: Sequence[BlockRef]) -> list[bytes]:
        if (blocks := self.cached(shelf, refs)) is not None:
            return blocks
        held = {ref: block for ref in refs if (block := shelf.cached(ref)) is not None}
        if own := [ref for ref in refs if not ref.segment and ref not in held]:
            held |= await asyncio.to_thread(lambda: {ref: shelf.file.read(ref) for ref in own})
        if shared := [ref for ref in refs if ref.segment]:
            assert self.data is not None
            held |= await self.data.call(self.data.directory.read, shelf.run, shared)
        return [held[ref] for ref in refs]

    def forget(self, shelf: Shelf) -> None:
        """The run needs its blocks no more, so their memory is freed."""
        if self._database is None:
            self._touched.pop(shelf, None)
        self._cache.forget(shelf)

    @property
    def congested(self) -> bool:
        """Whether those who bring more should first wait for `committed`."""
        return self._committer is not None and self._queued_bytes > self._cache.limit // 4

    def when_committed(self, callback: Callable[[], object]) -> None:
        """Call back once all that is queued now is on disk. After a failure that is never."""
        if self._committer is None and self.failure is None:
            callback()
        else:
            self._callbacks.append(callback)
            self._hurry.set()

    async def committed(self) -> None:
        done = asyncio.Event()
        self.when_committed(done.set)
        await done.wait()

    async def flush(self) -> None:
        """Like `committed`, but raises the failure."""
        if self._committer is not None:
            self._is_flushing = True
            self._hurry.set()
            await asyncio.shield(self._committer)
        if self.failure is not None:
            raise self.failure

    async def close(self) -> None:
        with contextlib.suppress(Exception):
            await self.flush()
        for run in list(self._fleeting_runs):
            self._discard_folder(run)
        if self.data is not None:
            await self.data.close()
        if self._database is not None:
            self._database.close()

    def _queue(self, shelf: Shelf, cost: int) -> None:
        self._touched[shelf] = None
        self._queued_bytes += cost
        if self._is_due():
            self._start(hurry=self._database is None or self.congested)

    def _is_due(self) -> bool:
        if self._database is not None:
            return bool(self._touched or self._records or self._fresh_starts)
        return self._cache.is_full and self._queued_bytes > self._cache.limit // 32

    def _start(self, hurry: bool) -> None:
        if hurry:
            self._hurry.set()
        if self._committer is None and self.failure is None:
            self._committer = asyncio.create_task(self._commit_while_due())

    async def _commit_while_due(self) -> None:
        try:
            while self._is_due() or self._callbacks:
                await self._commit()
                await self._gather()
        except Exception as error:
            self.failure = WriteFailed(self._place(), error) if isinstance(error, OSError) else error
            self.on_failure(self.failure)
        finally:
            self._committer, self._is_flushing = None, False

    async def _gather(self) -> None:
        if self._is_flushing or self._database is None:
            return
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_UNHURRIED_SECONDS):
                await self._hurry.wait()
        if self._touched and not (self._records or self.congested or self._is_flushing):
            await asyncio.sleep(_GATHER_SECONDS)

    async def _commit(self) -> None:
        records, callbacks, shelves = self._records, self._callbacks, self._touched
        self._writing_bytes = self._queued_bytes
        self._records, self._callbacks, self._touched, self._queued_bytes = {}, [], {}, 0
        fresh_starts, self._fresh_starts = self._fresh_starts, {}
        self._hurry.clear()
        over = {run for run, record in records.items() if record is None or record.ended is not None}
        writes: dict[Shelf, tuple[list[bytes], int]] = {}
        pages: dict[Shelf, Page] = {}
        # What is queued for a run that is over would be deleted at once, and may be what the disk has no room for.
        for shelf in (shelf for shelf in shelves if shelf.run not in over):
            if shelf.queued_blocks:
                writes[shelf] = shelf.queued_blocks, shelf.length
            if (checkpoint := shelf.queued_checkpoint) is not None or shelf.queued_entries:
                number = shelf.pages if checkpoint is None else 0
                pages[shelf] = Page(shelf.run, number, shelf.length, shelf.seconds, shelf.queued_entries, checkpoint)
                shelf.pages = number + 1
            shelf.queued_blocks, shelf.queued_entries, shelf.queued_checkpoint = [], [], None

        def write() -> None:
            if fresh_starts and self._database is not None:
                # The old journal must be gone before new blocks replace those that it names.
                self._database.commit(fresh_starts, [], afresh=True)
                self._delete_blocks(list(fresh_starts))
                fresh_starts.clear()
            for shelf, (blocks, _) in writes.items():
                shelf.file.write(shelf.written, blocks)
            if self._database is None:
                return
            # A removed run's file goes first, since nothing would name it after a crash.
            self._delete_blocks([run for run, record in records.items() if record is None])
            self._database.commit(records, list(pages.values()))
            self._delete_blocks([run for run, record in records.items() if record and record.ended is not None])
            for run, record in records.items():
                if not needs_model(record):
                    StoredModel(run, self.directory).delete()

        while records or writes or pages or fresh_starts:
            try:
                await asyncio.to_thread(write)
                break
            except OSError as error:
                shelf = await self._give_up_the_largest(writes, error)
                del writes[shelf]
                pages.pop(shelf, None)
                # Those who wait for its entries must wait for its end in their place.
                self._callbacks[:0], callbacks = callbacks, []
        self._writing_bytes = 0
        for shelf, (_, length) in writes.items():
            shelf.written = length
        self._cache.evict()
        for run, record in records.items():
            if record is not None and record.ended is not None:
                self._discard_folder(run)
        for callback in callbacks:
            callback()

    async def _give_up_the_largest(self, shelves: Iterable[Shelf], error: OSError) -> Shelf:
        """A quota, or another program, can fill the disk with no warning. Raises the error if no run can make room."""
        shelf = max(shelves, key=lambda shelf: shelf.length, default=None)
        if error.errno not in (errno.ENOSPC, errno.EDQUOT) or shelf is None or shelf.give_up is None:
            raise error
        await shelf.give_up(f"the Hive's own disk, at {self._place()}, takes no more states ({error.strerror})")
        self._touched.pop(shelf, None)
        await asyncio.to_thread(shelf.file.empty)
        return shelf

    def _delete_blocks(self, runs: list[str]) -> None:
        for run in runs:
            self.shelf(run).file.delete()

    def _discard_folder(self, run: str) -> None:
        self._fleeting_runs.discard(run)
        if self.data is not None:
            self.data.discard_folder(run)

    def _place(self) -> Path:
        return self.directory or Path(tempfile.gettempdir())


def _own_data(directory: Path) -> Path:
    """It has another name where a file of the user's has the usual one."""
    usual, other = directory / OWN_DATA, directory / f"hive.{OWN_DATA}"
    is_taken = os.path.lexists(usual) and not os.path.isdir(usual)
    return other if is_taken or (os.path.isdir(other) and not os.path.lexists(usual)) else usual
