"""The state directory's lock and SQLite database. Every call here blocks, and one thread calls at a time."""

import contextlib
import fcntl
import os
import sqlite3
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import msgpack

from hive_service.store.errors import Damaged, WriteFailed
from hive_service.store.provenance import is_ours
from hive_service.store.records import Page, RunRecord
from hive_service.store.tally import Tally
from hive_service.store.wal import has_lost_commits
from protocol.errors import InputError, RunError
from protocol.results import COMPACT

FORMAT = 2
_APPLICATION = int.from_bytes(b"Hive")
# The step from each format to the next. A new database is format 0.
_UPGRADES = (
    f"""
    CREATE TABLE runs (run TEXT PRIMARY KEY, checksum INTEGER NOT NULL, body BLOB NOT NULL);
    CREATE TABLE journal (
        run TEXT NOT NULL, page INTEGER NOT NULL, checksum INTEGER NOT NULL, body BLOB NOT NULL, PRIMARY KEY (run, page)
    );
    PRAGMA application_id = {_APPLICATION};
    """,
    "CREATE TABLE commits (number INTEGER NOT NULL); INSERT INTO commits VALUES (0);",
)
_SAVE_RUN = "INSERT INTO runs VALUES (?1, ?2, ?3) ON CONFLICT (run) DO UPDATE SET checksum = ?2, body = ?3"
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


class Database:
    def __init__(self, directory: Path) -> None:
        self.path = directory / "hive.sqlite"
        self._log = Path(f"{self.path}-wal")
        self._tally = Tally(directory)
        # Whether the tally has shown that no run is missing.
        self.is_vouched_for = False
        with contextlib.ExitStack() as self._cleanup:
            self._cleanup.callback(os.close, _lock(directory))
            try:
                self._open()
            except (sqlite3.Error, OSError, UnicodeError) as error:
                if isinstance(error, UnicodeError) or getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGE:
                    raise Damaged(self.path, str(error)) from None
                raise WriteFailed(self.path, error) from None
            self._cleanup = self._cleanup.pop_all()

    def runs(self) -> dict[str, RunRecord | Damaged]:
        """In the order of submission. One damaged run does not hide the others."""
        found: dict[str, RunRecord | Damaged] = {}
        for run, checksum, body in self._rows("SELECT run, checksum, body FROM runs ORDER BY rowid"):
            if type(run) is not str or not (run.isascii() and run.isalnum()):
                raise Damaged(self.path, "a run has lost its name")
            if _is_sound(run, checksum, body):
                found[run] = RunRecord.model_validate(msgpack.unpackb(body))
            else:
                found[run] = Damaged(self.path, f"the record of run {run} fails its checksum")
        return found

    def pages(self, run: str) -> Iterator[Page]:
        rows = self._rows("SELECT page, checksum, body FROM journal WHERE run = ? ORDER BY page", run)
        for expected, (number, checksum, body) in enumerate(rows):
            if number != expected:
                raise Damaged(self.path, f"page {expected} of the journal of run {run} is missing")
            if not _is_sound(f"{run} {number}", checksum, body):
                raise Damaged(self.path, f"page {number} of the journal of run {run} fails its checksum")
            yield Page(run, number, *msgpack.unpackb(body))

    def page_count(self, run: str) -> int:
        return int(next(self._rows("SELECT count(*) FROM journal WHERE run = ?", run))[0])

    def commit(self, records: Mapping[str, RunRecord | None], pages: Sequence[Page], afresh: bool = False) -> None:
        """All or nothing. `None` removes a run. A record drops its journal if it has ended, or starts `afresh`."""
        try:
            with self._sql:
                self._sql.execute("UPDATE commits SET number = ?", (self._commits + 1,))
                for page in pages:
                    if page.checkpoint is not None:
                        self._sql.execute("DELETE FROM journal WHERE run = ?", (page.run,))
                    body = msgpack.packb(page[2:])
                    checksum = _checksum(f"{page.run} {page.number}", body)
                    self._sql.execute("INSERT INTO journal VALUES (?, ?, ?, ?)", (*page[:2], checksum, body))
                for run, record in records.items():
                    self._save(run, record, afresh)
            self._commits += 1
            self._tally.record(self._commits)
            if records or any(page.checkpoint for page in pages):
                self._sql.executescript("PRAGMA incremental_vacuum")
        except sqlite3.Error as error:
            raise WriteFailed(self.path, error) from None

    def close(self) -> None:
        self._cleanup.close()

    def _save(self, run: str, record: RunRecord | None, afresh: bool) -> None:
        if record is None:
            self._sql.execute("DELETE FROM runs WHERE run = ?", (run,))
        else:
            body = msgpack.packb(record.model_dump(context=COMPACT), unicode_errors="replace")
            self._sql.execute(_SAVE_RUN, (run, _checksum(run, body), body))
        if afresh or record is None or record.ended is not None:
            self._sql.execute("DELETE FROM journal WHERE run = ?", (run,))

    def _open(self) -> None:
        # SQLite deletes the log of an empty database.
        if self.path.exists() and self.path.stat().st_size:
            # A connection that can write would fold a damaged log into the database as it closes, and delete it.
            # Only a crash before there was a log leaves a rollback journal, which takes a writer to undo.
            mode = "rw" if Path(f"{self.path}-journal").exists() and not self._log.exists() else "ro"
            reader = sqlite3.connect(f"{self.path.absolute().as_uri()}?mode={mode}", uri=True)
            with contextlib.closing(reader):
                version, acknowledged = self._inspect(reader)
        elif self._log.exists() and self._log.stat().st_size:
            raise Damaged(self.path, "it is empty, but its log is not")
        else:
            self._spare_namesakes()
            version, acknowledged = 0, self._tally.read(is_expected=False)
        block_files = self.path.parent.glob("*.blocks")
        if version == 0 and (acknowledged or any(is_ours(path, path.name.split(".")[0]) for path in block_files)):
            raise Damaged(self.path, "it is empty, but the files beside it are those of acknowledged runs")

        self._sql = sqlite3.connect(self.path, check_same_thread=False)
        self._cleanup.callback(self._sql.close)
        self._sql.executescript(
            "PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL"
        )
        if version < FORMAT:
            self._sql.executescript(f"BEGIN; {''.join(_UPGRADES[version:])} PRAGMA user_version = {FORMAT}; COMMIT")
        self._commits = _value(self._sql, "SELECT number FROM commits")
        self.is_vouched_for = acknowledged is not None
        self._cleanup.callback(self._tally.close)
        self._tally.open(self._commits)

    def _spare_namesakes(self) -> None:
        """SQLite makes these files after the database, and takes any that it finds for its own."""
        if not self.path.exists():
            for ending in ("-journal", "-wal", "-shm"):
                if os.path.lexists(path := f"{self.path}{ending}"):
                    raise InputError(
                        f"the Hive's database needs the name {path}; move that, or use another --state-dir"
                    )

    def _inspect(self, sql: sqlite3.Connection) -> tuple[int, int | None]:
        """The database's format and the tally, once it is known to hold all that was acknowledged."""
        if not _value(sql, "SELECT count(*) FROM sqlite_master"):
            version = 0
        elif _value(sql, "PRAGMA application_id") != _APPLICATION:
            raise Damaged(self.path, "it is not a Hive's database")
        elif not 1 <= (version := _value(sql, "PRAGMA user_version")) <= FORMAT:
            raise RunError(f"{self.path} has format {version}, and this release reads formats 1 to {FORMAT}")

        commits = _value(sql, "SELECT number FROM commits") if version > 1 else 0
        if type(commits) is not int:
            raise Damaged(self.path, "it has lost its count of commits")
        acknowledged = self._tally.read(is_expected=commits > 0)
        if acknowledged is not None and commits < acknowledged:
            cause = f"the last {acknowledged - commits:,} of {acknowledged:,} acknowledged commits are lost"
            raise Damaged(self._log, cause, remedy=f"delete {self._tally.path} to go on without them")
        if version <= 1 and has_lost_commits(self._log, Path(f"{self.path}-shm"), _value(sql, "PRAGMA page_size")):
            raise Damaged(self._log, "commits that it holds cannot be read", remedy="delete it to go on without them")
        if (verdict := _value(sql, "PRAGMA integrity_check(1)")) != "ok":
            raise Damaged(self.path, verdict.splitlines()[-1])
        return version, acknowledged

    def _rows(self, query: str, *values: str) -> Iterator[Any]:
        try:
            yield from iter(self._sql.execute(query, values).fetchone, None)
        except sqlite3.Error as error:
            raise Damaged(self.path, str(error)) from None


def _lock(directory: Path) -> int:
    """The system drops the lock with the process, so a killed Hive leaves none behind."""
    try:
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor = _open_lock(directory / "lock")
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"the state directory {directory} is not a directory") from None
    except OSError as error:
        raise WriteFailed(directory, error) from None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        os.close(descriptor)
        if isinstance(error, BlockingIOError):
            raise RunError(f"another Hive is using the state directory {directory}") from None
        raise RunError(f"cannot lock the state directory {directory}: {error.strerror}") from None
    return descriptor


def _open_lock(path: Path) -> int:
    """Nothing is ever written to it, so a user's file of that name serves as well. For all else the directory does."""
    with contextlib.suppress(FileExistsError):
        return os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o600)
    if not path.is_file():
        return os.open(path.parent, os.O_RDONLY)
    # On NFS, only a file that is open for writing can be locked.
    return os.open(path, os.O_RDWR if os.access(path, os.W_OK) else os.O_RDONLY)


def _value(sql: sqlite3.Connection, query: str) -> Any:
    row = sql.execute(query).fetchone()
    return row and row[0]


def _checksum(key: str, body: bytes) -> int:
    return zlib.crc32(body, zlib.crc32(key.encode()))


def _is_sound(key: str, checksum: object, body: object) -> bool:
    return type(body) is bytes and checksum == _checksum(key, body)
