"""The data directory as the Hive uses it: a folder for each run, which it makes, checks and clears. Calls block."""

import contextlib
import fcntl
import os
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from operator import attrgetter
from pathlib import Path

from hive_service.store.errors import Damaged, WriteFailed
from protocol.errors import InputError
from protocol.segments import BlockRef, SegmentFolder, Unreadable, sync_directory

_SCRATCH_PREFIX = "hive-data-"
_DELETE_ATTEMPTS = 10
_DELETE_PAUSE_SECONDS = 0.05


class DataDirectory:
    def __init__(self, path: Path) -> None:
        self.path = path.absolute()

    def create(self) -> None:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise InputError(f"the data directory {self.path} is not a directory") from None
        except OSError as error:
            raise WriteFailed(self.path, error) from None
        if not os.access(self.path, os.W_OK | os.X_OK):
            raise InputError(f"the data directory {self.path} is not writable")

    def folder(self, run: str) -> SegmentFolder:
        return SegmentFolder(self.path, run)

    def create_folder(self, run: str) -> None:
        """Workers may be other users, so it is as open as the directory itself, whatever the umask."""
        path = self.folder(run).path
        path.mkdir(exist_ok=True)
        # The sticky bit would keep the Hive from deleting those users' segments.
        mode = self.path.stat().st_mode & 0o2777
        # Some file systems have no modes. A worker that is shut out of the folder says so.
        with contextlib.suppress(PermissionError):
            path.chmod(mode)
        sync_directory(self.path)

    def check(self, run: str, lengths: Mapping[int, int]) -> dict[int, int]:
        """The real lengths. Raises `Damaged` unless each segment is there, with at least its length."""
        folder = self.folder(run)
        if lengths and not folder.path.is_dir():
            raise Damaged(folder.path, "it is missing", remedy="give the --data-dir that the run was started with")
        found = {}
        for segment, length in lengths.items():
            path = folder.path_of(segment)
            try:
                found[segment] = path.stat().st_size
            except OSError as error:
                raise Damaged(path, str(error.strerror)) from None
            if found[segment] < length:
                raise Damaged(path, "it is shorter than the journal says")
        return found

    def read(self, run: str, refs: Iterable[BlockRef]) -> dict[BlockRef, bytes]:
        """Opens each segment once. Raises `Damaged`."""
        folder, segment_of = self.folder(run), attrgetter("segment")
        blocks: dict[BlockRef, bytes] = {}
        for _, group in groupby(sorted(refs, key=segment_of), segment_of):
            wanted = list(group)
            try:
                blocks.update(zip(wanted, folder.read(wanted), strict=True))
            except Unreadable as error:
                raise Damaged(error.path, error.cause) from None
        return blocks

    def delete(self, run: str, segments: Iterable[int]) -> None:
        """What cannot be deleted now is waste at the next sweep too."""
        folder = self.folder(run)
        for segment in segments:
            with contextlib.suppress(OSError):
                folder.path_of(segment).unlink()

    def delete_folder(self, run: str) -> None:
        """Workers that have not yet heard of the run's end may add a segment while the others are being deleted."""
        path = self.folder(run).path
        for _ in range(_DELETE_ATTEMPTS):
            shutil.rmtree(path, ignore_errors=True)
            if not os.path.exists(path):
                return
            time.sleep(_DELETE_PAUSE_SECONDS)


@contextlib.contextmanager
def scratch_directory() -> Iterator[Path]:
    """A data directory that ends with this process. One that a killed process left is deleted by the next."""
    for path in Path(tempfile.gettempdir()).glob(f"{_SCRATCH_PREFIX}*"):
        with contextlib.suppress(OSError), _held(path):
            if path.lstat().st_uid == os.getuid() and any(path.iterdir()):
                shutil.rmtree(path)
    # It is empty until it is held, so no other process takes it for a leftover.
    with contextlib.ExitStack() as stack:
        path = Path(
            stack.enter_context(tempfile.TemporaryDirectory(prefix=_SCRATCH_PREFIX, ignore_cleanup_errors=True))
        )
        with contextlib.suppress(OSError):
            stack.enter_context(_held(path, wait=True))
        yield path


@contextlib.contextmanager
def _held(directory: Path, wait: bool = False) -> Iterator[None]:
    descriptor = os.open(directory, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX if wait else fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)
