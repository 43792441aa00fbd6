"""The cache of compiled code: which folder holds it, and how processes share it.

An entry `KEY.so` is two files. The *seal* `KEY.sum` is the builders' lock, and holds the checksum of the content. The
content is in `KEY.CHECKSUM.so`. So two builds of one entry never compete for a name, and none replaces a file that
others have loaded, which on NFS would crash the processes of the other machines.
"""

import contextlib
import errno
import fcntl
import hashlib
import os
import shutil
import stat
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple, TypeVar

from protocol.errors import RunError

T = TypeVar("T")
# Takes the file to write, alone in a scratch folder, and the cache's folder. Raises `OSError` if those will not do.
Build = Callable[[Path, Path], None]
_MOST_REBUILDS = 3


class _Folder(NamedTuple):
    path: Path
    # Whether other users could have made it.
    in_public_place: bool = False

    def check(self) -> None:
        """Raises `OSError` unless code from here can be run, and trusted."""
        if self.in_public_place:
            status = self.path.lstat()
            if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.getuid() or status.st_mode & 0o022:
                raise OSError(errno.EPERM, "it is not this user's own folder")
        if os.statvfs(self.path).f_flag & getattr(os, "ST_NOEXEC", 0):
            raise OSError(errno.EPERM, "it is mounted noexec")


def cached(name: str, build: Build, load: Callable[[Path], T]) -> T:
    """Load the file of that name, after building it in the first folder that works if none has it whole."""
    for path in whole_files(name):
        with contextlib.suppress(OSError):
            return load(path)
    troubles = []
    for folder in _folders():
        try:
            folder.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            folder.check()
            return _build_and_load(folder.path / name, build, load)
        except OSError as error:
            troubles.append(f"{folder.path} ({error.strerror or error})")
    raise RunError(f"cannot keep compiled models in {' or '.join(troubles)}; set HIVE_CACHE to a folder that can")


def whole_files(pattern: str) -> Iterator[Path]:
    """The undamaged files of the entries whose names match, also those in folders that can only be read."""
    name = Path(pattern)
    for folder in _folders():
        with contextlib.suppress(OSError):
            folder.check()
            for seal in folder.path.glob(f"{name.stem}.sum"):
                if path := _whole_file(seal.with_suffix(name.suffix)):
                    yield path


def _folders() -> list[_Folder]:
    """`$HIVE_CACHE` alone, else the user's cache and then private folders among the temporary files."""
    if chosen := os.environ.get("HIVE_CACHE"):
        return [_Folder(Path(chosen).absolute())]
    # `~` stays as it is for a user with no home, and the XDG specification has relative paths ignored.
    homes = list(filter(os.path.isabs, [os.environ.get("XDG_CACHE_HOME", ""), os.path.expanduser("~/.cache")]))
    temporary = dict.fromkeys([os.path.abspath(os.environ.get("TMPDIR") or "/tmp"), "/tmp", "/var/tmp"])
    own = [_Folder(Path(home, "hive")) for home in homes[:1]]
    return own + [_Folder(Path(place, f"hive-cache-{os.getuid()}"), in_public_place=True) for place in temporary]


def _checksum(path: Path) -> bytes:
    return hashlib.sha256(path.read_bytes()).digest()


def _file_of(entry: Path, checksum: bytes) -> Path:
    return entry.with_suffix(f".{checksum.hex()[:16]}{entry.suffix}")


def _whole_file(entry: Path) -> Path | None:
    with contextlib.suppress(OSError):
        checksum = entry.with_suffix(".sum").read_bytes()
        if _checksum(path := _file_of(entry, checksum)) == checksum:
            return path
    return None


def _build_and_load(entry: Path, build: Build, load: Callable[[Path], T]) -> T:
    """A process that crashes removes its libraries, and may do so between these two steps of another."""
    for _ in range(_MOST_REBUILDS):
        path = _build_once(entry, build)
        try:
            return load(path)
        except OSError:
            if path.exists():
                raise
    raise OSError(errno.ENOENT, "its files are removed as soon as they are made")


def _build_once(entry: Path, build: Build) -> Path:
    """Of many processes that start at once, one builds."""
    with open(os.open(entry.with_suffix(".sum"), os.O_RDWR | os.O_CREAT, 0o666), "r+b") as seal:
        # Without locks, as on some network file systems, each process builds.
        with contextlib.suppress(OSError):
            fcntl.flock(seal, fcntl.LOCK_EX)
        _forget_absences(entry.parent)
        if path := _whole_file(entry):
            return path
        scratch = entry.with_name(f"draft-{os.urandom(8).hex()}")
        scratch.mkdir()
        try:
            draft = scratch / entry.name
            build(draft, entry.parent)
            checksum = _checksum(draft)
            _publish(draft, path := _file_of(entry, checksum), checksum)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
        seal.write(checksum)
        seal.truncate()
        return path


def _forget_absences(folder: Path) -> None:
    """NFS remembers for up to a minute that a name was absent. Opening the folder makes it ask the server again."""
    os.scandir(folder).close()


def _publish(draft: Path, path: Path, checksum: bytes) -> None:
    """Unlike a rename, a link fails where the server has the name, whatever this machine remembers."""
    try:
        os.link(draft, path)
    except OSError:
        _forget_absences(path.parent)
        with contextlib.suppress(FileNotFoundError):
            if _checksum(path) == checksum:
                return
        # The file is damaged, or else the file system has no links.
        draft.replace(path)
