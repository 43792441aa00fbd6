"""The data directory as the event loop sees it.

A shared file system can stall for minutes. So every call runs on threads of its own, where it holds up neither the
loop nor the commits of the journal.
"""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar, TypeVarTuple

from hive_service.store.data import DataDirectory

R = TypeVar("R")
Arguments = TypeVarTuple("Arguments")

_THREADS = 8


class DataThreads:
    def __init__(self, directory: DataDirectory) -> None:
        self.directory = directory
        self._pool = ThreadPoolExecutor(_THREADS, thread_name_prefix="data")
        self._creations: dict[str, asyncio.Future[None]] = {}
        self._deletions: set[asyncio.Task[None]] = set()

    def call(self, function: Callable[[*Arguments], R], *arguments: *Arguments) -> asyncio.Future[R]:
        return asyncio.get_running_loop().run_in_executor(self._pool, function, *arguments)

    def create_folder(self, run: str) -> asyncio.Future[None]:
        """It may end with `OSError`, and then the next call tries again."""
        creation = self._creations.get(run)
        if creation is None or (creation.done() and creation.exception()):
            creation = self._creations[run] = self.call(self.directory.create_folder, run)
        return asyncio.shield(creation)

    def discard_folder(self, run: str) -> None:
        deletion = asyncio.create_task(self._delete_folder(run, self._creations.pop(run, None)))
        self._deletions.add(deletion)
        deletion.add_done_callback(self._deletions.discard)

    async def close(self) -> None:
        await asyncio.gather(*self._deletions)

    async def _delete_folder(self, run: str, creation: asyncio.Future[None] | None) -> None:
        if creation is not None:
            await asyncio.wait([creation])
        await self.call(self.directory.delete_folder, run)
