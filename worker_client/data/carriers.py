"""The two ways in which a job's blocks come and go: attached to messages, or through the data directory."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from protocol.framing import ProtocolError
from protocol.jobs import Feedback
from protocol.messages import DataAccess, Put
from protocol.retries import retried
from protocol.segments import BlockRef, SegmentFolder, Unreadable, Use, pack_places
from worker_client.data.reader import SegmentReader, Source
from worker_client.data.writer import SegmentWriter

# Blocks are sent ahead of their feedback in batches of about this size.
BATCH_BYTES = 2 << 20


class DirectoryFailed(Exception):
    """The job is lost, and the carrier must be closed. Its text tells the user why."""


class Carrier(ABC):
    """Serves one membership of one run. `send` takes what goes to the Hive ahead of a job's feedback."""

    # Whether several blocks can have one place.
    makes_pieces = False

    def __init__(self, send: Callable[[Put], None]) -> None:
        self._send = send
        # About so many bytes may be on their way in each direction while the search goes on.
        self.window = BATCH_BYTES

    @abstractmethod
    def read(self, sources: Sequence[Source]) -> Iterator[list[bytes]]:
        """The blocks, a batch at a time."""

    @abstractmethod
    def put(self, lease: int, use: Use, *blocks: bytes) -> None:
        """Gives the job its next place."""

    def flush(self) -> None:  # noqa: B027 - only storage gains by it
        """More of the job is to come, so what has been put can go on its way now."""

    @abstractmethod
    def finish(self, feedback: Feedback) -> Feedback:
        """The feedback with the rest of its job's blocks. It may be sent at once."""

    def close(self) -> None:  # noqa: B027 - one kind holds nothing
        """Blocks that were put since the last `finish` are lost."""


class ThroughHive(Carrier):
    def __init__(self, send: Callable[[Put], None]) -> None:
        super().__init__(send)
        self._blocks: list[bytes] = []
        self._bytes = 0

    def read(self, sources: Sequence[Source]) -> Iterator[list[bytes]]:
        blocks = [source for source in sources if isinstance(source, bytes)]
        if len(blocks) < len(sources):
            raise ProtocolError("the Hive names places in a data directory that this worker does not use")
        yield blocks

    def put(self, lease: int, use: Use, *blocks: bytes) -> None:
        (block,) = blocks
        self._blocks.append(block)
        self._bytes += len(block)
        if self._bytes > BATCH_BYTES:
            self._send(Put(lease=lease, blocks=self._take()))

    def finish(self, feedback: Feedback) -> Feedback:
        return feedback.model_copy(update={"blocks": self._take()})

    def _take(self) -> list[bytes]:
        blocks, self._blocks, self._bytes = self._blocks, [], 0
        return blocks


class ThroughDirectory(Carrier):
    """Any call may raise `DirectoryFailed`."""

    makes_pieces = True

    def __init__(self, send: Callable[[Put], None], directory: Path, run: str, access: DataAccess) -> None:
        super().__init__(send)
        self._folder, self._report_bytes = SegmentFolder(directory, run), access.report_bytes
        try:
            retried(self._folder.path.stat)
        except OSError as error:
            cause = "" if isinstance(error, FileNotFoundError) else f": {error.strerror}"
            raise DirectoryFailed(f"it does not see the Hive's data directory at {directory}{cause}") from None
        with self._failing():
            self._writer = SegmentWriter(self._folder, access.writer, access.durable)
        self._reader = SegmentReader(self._folder)
        self._untold: list[BlockRef] = []
        self._untold_bytes = 0

    def proof(self) -> bytes:
        """The place of a block by which the Hive can tell that this is its own directory."""
        with self._failing():
            ref = self._writer.append(Use.EXITS, [b"joined"], self.window)
            self._writer.finish()
        return pack_places([ref])

    def read(self, sources: Sequence[Source]) -> Iterator[list[bytes]]:
        with self._failing():
            yield from self._reader.read(sources, self.window // 2)

    def put(self, lease: int, use: Use, *blocks: bytes) -> None:
        with self._failing():
            self._untold.append(place := self._writer.append(use, blocks, self.window))
        self._untold_bytes += place.size
        # This only lets the Hive keep to its disk limit. Nobody reads the blocks before the feedback.
        if self._untold_bytes > self._report_bytes:
            self._send(Put(lease=lease, places=self._take()))

    def flush(self) -> None:
        self._writer.flush()

    def finish(self, feedback: Feedback) -> Feedback:
        with self._failing():
            self._writer.finish()
        cost = feedback.cost.model_copy(update={"latency_seconds": self._reader.latency + self._writer.latency})
        return feedback.model_copy(update={"places": self._take(), "cost": cost})

    def close(self) -> None:
        self._writer.close()
        self._reader.close()

    def _take(self) -> bytes:
        refs, self._untold, self._untold_bytes = self._untold, [], 0
        return pack_places(refs)

    @contextlib.contextmanager
    def _failing(self) -> Iterator[None]:
        try:
            yield
        except Unreadable as error:
            raise DirectoryFailed(str(error)) from None
        except OSError as error:
            raise DirectoryFailed(f"cannot write to {self._folder.path}: {error.strerror}") from None
