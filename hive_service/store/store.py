"""The store as the event loop sees it: writes are queued at once, and committed in groups on a thread.

A commit writes and syncs the queued blocks, and only then the journal entries that name them. What is queued
while it runs forms the next one. So the disk always holds a prefix of each journal, with all of its blocks.

Without a directory there is no journal, and blocks reach a temporary file only when the cache overflows.
"""

import asyncio
import contextlib
import shutil
import tempfile
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import msgpack

from hive_service.plans.plan import Entry
from hive_service.plans.strategy import BlockRef
from hive_service.store.blocks import CHECKSUM_BYTES, BlockFile
from hive_service.store.errors import Damaged, WriteFailed
from hive_service.store.models import ModelFile, needs_model
from hive_service.store.records import Page, RunRecord

CACHE_BYTES = 128 << 20
# What it takes to keep a block in the cache, besides its bytes.
_CACHE_OVERHEAD = 256
# A commit costs as much as several feedbacks, so a busy store lets more of them gather for the next one.
_GATHER_SECONDS = 0.02


@dataclass(eq=False)
class Shelf:
    """One run's place in the store."""

    run: str
    file: BlockFile
    # Bytes of the block file that are handed out, and that are written.
    length: int = 0
    written: int = 0
    pages: int = 0
    seconds: float = 0.0
    # By offset. A block stays here at least until it is written.
    cache: dict[int, bytes] = field(default_factory=dict)
    queued_blocks: list[bytes] = field(default_factory=list)
    queued_entries: list[bytes] = field(default_factory=list)


class Store:
    def __init__(self, directory: Path | None, cache_bytes: int = CACHE_BYTES) -> None:
        self.directory = directory
        self._database = None
        if directory is not None:
            from hive_service.store.database import Database  # SQLite is not worth its import time otherwise

            self._database = Database(directory)
        # Set by the first write that fails. Nothing is written after it.
        self.failure: Exception | None = None
        self.on_failure: Callable[[Exception], None] = lambda error: None

        self._cache_limit = cache_bytes
        self._cache_bytes = 0
        self._cache_order: deque[tuple[Shelf, int]] = deque()

        self._records: dict[str, RunRecord | None] = {}
        self._fresh_starts: dict[str, RunRecord] = {}
        self._touched: dict[Shelf, None] = {}
        self._queued_bytes = 0
        self._callbacks: list[Callable[[], object]] = []
        self._committer: asyncio.Task[None] | None = None

    def runs(self) -> dict[str, RunRecord | Damaged]:
        """What an earlier Hive left here. Call before any write."""
        if self._database is None:
            return {}
        found = self._database.runs()
        if any(isinstance(record, Damaged) for record in found.values()):
            return found
        # A crash can leave the files of a run that has ended, or that was never acknowledged.
        for path in self._place().glob("[0-9a-f]" * 8 + ".*"):
            record = found.get(path.stem)
            if path.suffix not in (".blocks", ".model"):
                continue
            if isinstance(record, RunRecord):
                is_spare = record.ended is not None if path.suffix == ".blocks" else not needs_model(record)
            else:
                is_spare = self._database.is_vouched_for
            if is_spare:
                with contextlib.suppress(OSError):
                    path.unlink()
        return found

    def shelf(self, run: str) -> Shelf:
        """`run` is a name that the Hive made up, never a user's."""
        return Shelf(run, BlockFile(run, self.directory and self.directory / f"{run}.blocks"))

    def replay(self, shelf: Shelf) -> Iterator[Entry]:
        """The run's journal. Once it is read to the end, the shelf goes on from there. Call before any write."""
        for page in self._database.pages(shelf.run) if self._database else ():
            shelf.pages, shelf.length, shelf.seconds = page.number + 1, page.length, page.seconds
            for entry in page.entries:
                yield Entry.model_validate(msgpack.unpackb(entry))
        shelf.file.reopen(shelf.length)
        shelf.written = shelf.length

    def journal_pages(self, run: str) -> int:
        """How many pages `replay` will read. Call before any write."""
        return self._database.page_count(run) if self._database else 0

    def free_bytes(self) -> int:
        return shutil.disk_usage(self._place()).free

    def save(self, run: str, record: RunRecord | None) -> None:
        """`None` removes the run. A record that has ended takes the journal and the blocks with it."""
        if self._database is not None:
            self._records[run] = record
            self._start()

    def start_afresh(self, shelf: Shelf, record: RunRecord) -> Shelf:
        """Replace the run's record, and drop its journal and its blocks. Gives its new shelf."""
        self.forget(shelf)
        self._touched.pop(shelf, None)
        if self._database is not None:
            self._records.pop(shelf.run, None)
            self._fresh_starts[shelf.run] = record
            self._start()
        return self.shelf(shelf.run)

    def append(self, shelf: Shelf, blocks: Sequence[bytes]) -> list[BlockRef]:
        refs = []
        for block in blocks:
            refs.append(BlockRef(shelf.length, len(block)))
            shelf.cache[shelf.length] = block
            self._cache_order.append((shelf, shelf.length))
            shelf.length += CHECKSUM_BYTES + len(block)
        if refs:
            cost = sum(map(len, blocks)) + _CACHE_OVERHEAD * len(blocks)
            self._cache_bytes += cost
            shelf.queued_blocks += blocks
            self._queue(shelf, cost)
        return refs

    def journal(self, shelf: Shelf, entry: Entry, seconds: float) -> None:
        if self._database is not None:
            packed = msgpack.packb(entry.model_dump())
            shelf.queued_entries.append(packed)
            shelf.seconds = seconds
            self._queue(shelf, len(packed))

    def cached(self, shelf: Shelf, refs: Sequence[BlockRef]) -> list[bytes] | None:
        """The blocks, if all of them are in memory."""
        try:
            return [shelf.cache[ref.offset] for ref in refs]
        except KeyError:
            return None

    async def read(self, shelf: Shelf, refs: Sequence[BlockRef]) -> list[bytes]:
        if (blocks := self.cached(shelf, refs)) is not None:
            return blocks
        found = [(ref, shelf.cache.get(ref.offset)) for ref in refs]
        return await asyncio.to_thread(lambda: [shelf.file.read(ref) if held is None else held for ref, held in found])

    def forget(self, shelf: Shelf) -> None:
        """The run needs its blocks no more, so their memory is freed."""
        if self._database is None:
            self._touched.pop(shelf, None)
        self._cache_bytes -= sum(map(len, shelf.cache.values())) + _CACHE_OVERHEAD * len(shelf.cache)
        self._cache_order = deque(place for place in self._cache_order if place[0] is not shelf)
        shelf.cache = {}

    @property
    def congested(self) -> bool:
        """Whether those who bring more should first wait for `committed`."""
        return self._committer is not None and self._queued_bytes > self._cache_limit // 4

    def when_committed(self, callback: Callable[[], object]) -> None:
        """Call back once all that is queued now is on disk. After a failure that is never."""
        if self._committer is None and self.failure is None:
            callback()
        else:
            self._callbacks.append(callback)

    async def committed(self) -> None:
        done = asyncio.Event()
        self.when_committed(done.set)
        await done.wait()

    async def flush(self) -> None:
        """Like `committed`, but raises the failure."""
        if self._committer is not None:
            await asyncio.shield(self._committer)
        if self.failure is not None:
            raise self.failure

    async def close(self) -> None:
        if self._committer is not None:
            await self._committer
        if self._database is not None:
            self._database.close()

    def _queue(self, shelf: Shelf, cost: int) -> None:
        self._touched[shelf] = None
        self._queued_bytes += cost
        if self._is_due():
            self._start()

    def _is_due(self) -> bool:
        if self._database is not None:
            return bool(self._touched or self._records or self._fresh_starts)
        return self._cache_bytes > self._cache_limit and self._queued_bytes > self._cache_limit // 32

    def _start(self) -> None:
        if self._committer is None and self.failure is None:
            self._committer = asyncio.create_task(self._commit_while_due())

    async def _commit_while_due(self) -> None:
        try:
            while self._is_due() or self._callbacks:
                await self._commit()
                if self._touched and not (self._records or self.congested):
                    await asyncio.sleep(_GATHER_SECONDS)
        except Exception as error:
            self.failure = WriteFailed(self._place(), error) if isinstance(error, OSError) else error
            self.on_failure(self.failure)
        finally:
            self._committer = None

    async def _commit(self) -> None:
        records, callbacks, shelves = self._records, self._callbacks, self._touched
        self._records, self._callbacks, self._touched, self._queued_bytes = {}, [], {}, 0
        fresh_starts, self._fresh_starts = self._fresh_starts, {}
        writes, pages = [], []
        for shelf in shelves:
            if shelf.queued_blocks:
                writes.append((shelf, shelf.queued_blocks, shelf.length))
            if shelf.queued_entries:
                pages.append(Page(shelf.run, shelf.pages, shelf.length, shelf.seconds, shelf.queued_entries))
                shelf.pages += 1
            shelf.queued_blocks, shelf.queued_entries = [], []

        def write() -> None:
            if fresh_starts and self._database is not None:
                # The old journal must be gone before new blocks replace those that it names.
                self._database.commit(fresh_starts, [], afresh=True)
                self._delete_blocks(list(fresh_starts))
            for shelf, blocks, _ in writes:
                shelf.file.write(shelf.written, blocks)
            if self._database is None:
                return
            # A removed run's file goes first, since nothing would name it after a crash.
            self._delete_blocks([run for run, record in records.items() if record is None])
            self._database.commit(records, pages)
            self._delete_blocks([run for run, record in records.items() if record and record.ended is not None])
            for run, record in records.items():
                if not needs_model(record):
                    ModelFile(run, self.directory).delete()

        if records or shelves or fresh_starts:
            await asyncio.to_thread(write)
        for shelf, _, length in writes:
            shelf.written = length
        self._evict()
        for callback in callbacks:
            callback()

    def _delete_blocks(self, runs: list[str]) -> None:
        for run in runs:
            self.shelf(run).file.delete()

    def _evict(self) -> None:
        while self._cache_bytes > self._cache_limit:
            shelf, offset = self._cache_order[0]
            if offset >= shelf.written:
                return
            self._cache_order.popleft()
            self._cache_bytes -= len(shelf.cache.pop(offset)) + _CACHE_OVERHEAD

    def _place(self) -> Path:
        return self.directory or Path(tempfile.gettempdir())
