"""A running job's link to its blocks and to the Hive."""

import contextlib
import time
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Protocol

from protocol.errors import RunError
from protocol.jobs import Cost, Job
from protocol.messages import Fetched
from protocol.segments import Use
from worker_client.data.carriers import Carrier
from worker_client.data.reader import Source, sources_of
from worker_client.limits import uninterrupted


class Stopped(Exception):
    """The Hive no longer wants the job. The searcher that ran it must be closed, not used again."""


class Line(Protocol):
    """The connection to the Hive. Any call may raise `Stopped`."""

    def fetch(self, lease: int, start: int) -> Fetched:
        """Some of the job's stored blocks, from position `start` on; none only at the end."""

    def pulse(self, lease: int, cost: Cost) -> None:
        """Tell the Hive what the job has cost so far."""

    def listen(self) -> None:
        """Take in what the Hive has sent. Called a few times a second during a long job."""


class Piece(NamedTuple):
    """Blocks that lie end to end, and that feedback names once."""

    # Among the places of the job's feedback.
    position: int
    sizes: list[int]


class Link:
    """Any call may raise `Stopped` or `DirectoryFailed`."""

    def __init__(self, job: Job, line: Line, carrier: Carrier) -> None:
        self.job, self.line, self._carrier = job, line, carrier
        self._places = 0
        # Stored blocks that have been fetched, by position.
        self._known: dict[int, Source] = {}
        # For the storage, so far.
        self.waited_seconds = 0.0

    def overlap(self, window: int) -> None:
        """Let the storage work on so many bytes beside the search."""
        self._carrier.window = window

    def entries(self) -> Iterator[bytes]:
        """The blocks that came with the job."""
        return self._read(sources_of(self.job.places, self.job.blocks))

    def stored(self, start: int, stop: int | None) -> Iterator[bytes]:
        while stop is None or start < stop:
            fetched = self.line.fetch(self.job.lease, start)
            if not (sources := sources_of(fetched.places, fetched.blocks)):
                return
            yield from self._read(sources[: None if stop is None else stop - start])
            start += len(sources)

    def stored_at(self, positions: Iterable[int]) -> Iterator[bytes]:
        """Just these of the stored blocks, in this order."""
        wanted: list[Source] = []
        for position in positions:
            if position not in self._known:
                yield from self._read(wanted) if wanted else ()
                fetched, wanted = self.line.fetch(self.job.lease, position), []
                # A place is small, but a block that came through the Hive is not.
                self._known = {at: source for at, source in self._known.items() if not isinstance(source, bytes)}
                self._known.update(enumerate(sources_of(fetched.places, fetched.blocks), position))
                if position not in self._known:
                    raise RunError("the Hive sent a job with fewer blocks than its task lists")
            wanted.append(self._known[position])
        yield from self._read(wanted) if wanted else ()

    def put(self, use: Use, block: bytes) -> None:
        """Make this the job's next block."""
        self._put(use, [block])

    def put_together(self, use: Use, blocks: Sequence[bytes]) -> list[Piece]:
        if self._carrier.makes_pieces:
            return [self._put(use, blocks)]
        return [self._put(use, [block]) for block in blocks]

    def flush(self) -> None:
        with uninterrupted():
            self._carrier.flush()

    def _put(self, use: Use, blocks: Sequence[bytes]) -> Piece:
        with self._waiting():
            self._carrier.put(self.job.lease, use, *blocks)
        self._places += 1
        return Piece(self._places - 1, list(map(len, blocks)))

    def _read(self, sources: Sequence[Source]) -> Iterator[bytes]:
        batches = self._carrier.read(sources)
        while True:
            with self._waiting():
                blocks = next(batches, None)
            if blocks is None:
                return
            yield from blocks

    @contextlib.contextmanager
    def _waiting(self) -> Iterator[None]:
        began = _idle_seconds()
        with uninterrupted():
            yield
        self.waited_seconds += max(0.0, _idle_seconds() - began)


def _idle_seconds() -> float:
    return time.monotonic() - time.thread_time()
