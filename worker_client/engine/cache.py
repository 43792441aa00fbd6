"""The cache of compiled code: which folder holds it, and how processes share it."""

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
            _build_once(folder.path / name, build)
            return load(folder.path / name)
        except OSError as error:
            troubles.append(f"{folder.path} ({error.strerror or error})")
    raise RunError(f"cannot keep compiled models in {' or '.join(troubles)}; set HIVE_CACHE to a folder that can")


def whole_files(pattern: str) -> Iterator[Path]:
    """The undamaged files whose names match, also those in folders that can only be read."""
    for folder in _folders():
        with contextlib.suppress(OSError):
            folder.check()
            yield from filter(_is_whole, folder.path.glob(pattern))


def _folders() -> list[_Folder]:
    """`$HIVE_CACHE` alone, else the user's cache and then private folders among the temporary files."""
    if chosen := os.environ.get("HIVE_CACHE"):
        return [_Folder(Path(chosen).absolute())]
    # `~` stays as it is for a user with no home, and the XDG specification has relative paths ignored.
    homes = list(filter(os.path.isabs, [os.environ.get("XDG_CACHE_HOME", ""), os.path.expanduser("~/.cache")]))
    temporary = dict.fromkeys([os.path.abspath(os.environ.get("TMPDIR") or "/tmp"), "/tmp", "/var/tmp"])
    own = [_Folder(Path(home, "hive")) for home in homes[:1]]
    return own + [_Folder(Path(place, f"hive-cache-{os.getuid()}"), in_public_place=True) for place in temporary]


def _is_whole(path: Path) -> bool:
    with contextlib.suppress(OSError):
        return path.with_suffix(".sum").read_bytes() == hashlib.sha256(path.read_bytes()).digest()
    return False


def _build_once(path: Path, build: Build) -> None:
    """Of many processes that start at once, one builds."""
    seal = path.with_suffix(".sum")
    with seal.open("ab") as lock:
        # Without locks, as on some network file systems, each process builds; the rename keeps that safe.
        with contextlib.suppress(OSError):
            fcntl.flock(lock, fcntl.LOCK_EX)
        if _is_whole(path):
            return
        scratch = path.with_name(f"draft-{os.urandom(8).hex()}")
        try:
            scratch.mkdir()
            draft = scratch / path.name
            build(draft, path.parent)
            checksum = hashlib.sha256(draft.read_bytes()).digest()
            draft.replace(path)
            seal.write_bytes(checksum)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
