"""The data directory as the Hive uses it: a folder for each run, which it makes, checks and clears. Calls block."""

import contextlib
import errno
import fcntl
import os
import re
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import groupby
from operator import attrgetter
from pathlib import Path

from hive_service.store.errors import Damaged, WriteFailed
from hive_service.store.provenance import delete_unless_link, is_ours
from protocol.errors import InputError
from protocol.retries import retried
from protocol.segments import BlockRef, SegmentFolder, Unreadable, sync_directory, writer_of

_SCRATCH_PREFIX = "hive-data-"
_SCRATCH_MARK = "hive-scratch"
_RUN_NAME = re.compile("[0-9a-f]{8}")
_DELETE_ATTEMPTS = 10
_DELETE_PAUSE_SECONDS = 0.05


class DataDirectory:
    """It deletes a segment only if it knows the writer, or the first block proves it. Other files keep their folder."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        # Whether it is the scratch directory of a `hive check`, and so serves one machine only.
        self.is_scratch = False
        # By run, for the folders that are known to be ours: the writers that are known to have been let in.
        self._writers: dict[str, set[int]] = {}

    def create(self) -> None:
        try:
            self.path.mkdir(parents=True, exist_ok=True)
        except (FileExistsError, NotADirectoryError):
            raise InputError(f"the data directory {self.path} is not a directory") from None
        except OSError as error:
            raise WriteFailed(self.path, error) from None
        if not os.access(self.path, os.W_OK | os.X_OK):
            raise InputError(f"the data directory {self.path} is not writable")
        if _is_marked(self.path):
            try:
                with _held(self.path):
                    # The user has given a leftover a new use, so no later `hive check` may clear it.
                    (self.path / _SCRATCH_MARK).unlink()
            except OSError:
                self.is_scratch = True

    def vouch(self, run: str, writers: Iterable[int] = ()) -> None:
        """The run's folder is ours, and so are the segments of these writers, even if torn or damaged. No I/O."""
        self._writers.setdefault(run, set()).update(writers)

    def folder(self, run: str) -> SegmentFolder:
        return SegmentFolder(self.path, run)

    def create_folder(self, run: str) -> None:
        """Workers may be other users, so it is as open as the directory itself, whatever the umask."""
        path = self.folder(run).path
        is_new = not os.path.lexists(path)
        retried(lambda: path.mkdir(exist_ok=True))
        if is_new:
            self.vouch(run)
            # The sticky bit would keep the Hive from deleting those users' segments.
            mode = retried(self.path.stat).st_mode & 0o2777
            # Some file systems have no modes. A worker that is shut out of the folder says so.
            with contextlib.suppress(PermissionError):
                retried(lambda: path.chmod(mode))
        sync_directory(self.path)

    def check(self, run: str, lengths: Mapping[int, int]) -> dict[int, int]:
        """The real lengths. Raises `Damaged` unless each segment is there, with at least its length."""
        folder = self.folder(run)
        found = {}
        for segment, length in lengths.items():
            path = folder.path_of(segment)
            try:
                found[segment] = retried(path.stat).st_size
            except OSError as error:
                if error.errno in (errno.ENOENT, errno.ENOTDIR) and not os.path.isdir(folder.path):
                    remedy = "give the --data-dir that the run was started with"
                    raise Damaged(folder.path, "it is missing", remedy) from None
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

    def delete(self, run: str, segments: Iterable[int]) -> bool:
        """Whether any was ours. What cannot be deleted now is waste at the next sweep too."""
        folder, writers, found = self.folder(run), self._writers.get(run, ()), False
        for segment in segments:
            path = folder.path_of(segment)
            if writer_of(segment) in writers or is_ours(path, run, segment):
                found = True
                with contextlib.suppress(OSError):
                    retried(partial(delete_unless_link, path))
        return found

    def delete_folder(self, run: str) -> None:
        """Workers that have not yet heard of the run's end may add a segment while the others are being deleted."""
        folder = self.folder(run)
        for _ in range(_DELETE_ATTEMPTS):
            try:
                if self.delete(run, folder.segments()):
                    self.vouch(run)
                if run in self._writers:
                    retried(folder.path.rmdir)
                break
            except OSError as error:
                if error.errno not in (errno.ENOTEMPTY, errno.EEXIST):
                    break
            time.sleep(_DELETE_PAUSE_SECONDS)
        self._writers.pop(run, None)


@contextlib.contextmanager
def scratch_directory() -> Iterator[Path]:
    """A data directory that ends with this process. One that a killed process left is cleared by the next."""
    for path in Path(tempfile.gettempdir()).glob(f"{_SCRATCH_PREFIX}*"):
        if _is_marked(path):
            with contextlib.suppress(OSError), _held(path):
                _clear(path)
    path = Path(tempfile.mkdtemp(prefix=_SCRATCH_PREFIX))
    with contextlib.ExitStack() as stack:
        # It is marked only once it is held, so no other process takes it for a leftover.
        with contextlib.suppress(OSError):
            stack.enter_context(_held(path))
            (path / _SCRATCH_MARK).write_bytes(_mark_of(path))
        try:
            yield path
        finally:
            with contextlib.suppress(OSError):
                _clear(path)


def _mark_of(directory: Path) -> bytes:
    """It fits no copy of the directory."""
    return b"`hive check` made %s, inode %d, and clears it.\n" % (os.fsencode(directory.name), directory.lstat().st_ino)


def _is_marked(directory: Path) -> bool:
    mark = directory / _SCRATCH_MARK
    try:
        return directory.lstat().st_uid == os.getuid() and mark.is_file() and mark.read_bytes() == _mark_of(directory)
    except OSError:
        return False


def _clear(scratch: Path) -> None:
    data = DataDirectory(scratch)
    for run in filter(_RUN_NAME.fullmatch, os.listdir(scratch)):
        if not (scratch / run).is_symlink():
            # Nobody but the run's own search processes was told of this place.
            data.vouch(run, map(writer_of, data.folder(run).segments()))
            data.delete_folder(run)
    (scratch / _SCRATCH_MARK).unlink(missing_ok=True)
    scratch.rmdir()


@contextlib.contextmanager
def _held(directory: Path) -> Iterator[None]:
    descriptor = os.open(directory, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield
    finally:
        os.close(descriptor)
