"""The state directory's lock and SQLite database. Every call here blocks, and one thread calls at a time."""

import fcntl
import os
import sqlite3
import zlib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import msgpack

from hive_service.store.blocks import sync_directory
from hive_service.store.errors import Damaged, WriteFailed
from hive_service.store.records import Page, RunRecord
from protocol.errors import InputError, RunError

FORMAT = 1
_APPLICATION = int.from_bytes(b"Hive")
_SCHEMA = f"""
BEGIN;
CREATE TABLE runs (run TEXT PRIMARY KEY, checksum INTEGER NOT NULL, body BLOB NOT NULL);
CREATE TABLE journal (
    run TEXT NOT NULL, page INTEGER NOT NULL, checksum INTEGER NOT NULL, body BLOB NOT NULL, PRIMARY KEY (run, page)
);
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT};
COMMIT;
"""
_SAVE_RUN = "INSERT INTO runs VALUES (?1, ?2, ?3) ON CONFLICT (run) DO UPDATE SET checksum = ?2, body = ?3"
_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)


class Database:
    def __init__(self, directory: Path) -> None:
        self.path = directory / "hive.sqlite"
        self._lock = _lock(directory)
        try:
            self._sql = self._connect()
        except BaseException:
            os.close(self._lock)
            raise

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

    def commit(self, records: Mapping[str, RunRecord | None], pages: Sequence[Page]) -> None:
        """All or nothing. `None` removes a run, and a record that has ended drops its journal."""
        try:
            with self._sql:
                for page in pages:
                    body = msgpack.packb(page[2:])
                    checksum = _checksum(f"{page.run} {page.number}", body)
                    self._sql.execute("INSERT INTO journal VALUES (?, ?, ?, ?)", (*page[:2], checksum, body))
                for run, record in records.items():
                    self._save(run, record)
            if records:
                self._sql.executescript("PRAGMA incremental_vacuum")
        except sqlite3.Error as error:
            raise WriteFailed(self.path, error) from None

    def close(self) -> None:
        self._sql.close()
        os.close(self._lock)

    def _save(self, run: str, record: RunRecord | None) -> None:
        if record is None:
            self._sql.execute("DELETE FROM runs WHERE run = ?", (run,))
        else:
            body = msgpack.packb(record.model_dump(), unicode_errors="replace")
            self._sql.execute(_SAVE_RUN, (run, _checksum(run, body), body))
        if record is None or record.ended is not None:
            self._sql.execute("DELETE FROM journal WHERE run = ?", (run,))

    def _connect(self) -> sqlite3.Connection:
        sql = None
        try:
            sql = sqlite3.connect(self.path, check_same_thread=False)
            self._prepare(sql)
        except (sqlite3.Error, OSError, UnicodeError, RunError) as error:
            if sql is not None:
                sql.close()
            if isinstance(error, RunError):
                raise
            if isinstance(error, UnicodeError) or getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGE:
                raise Damaged(self.path, str(error)) from None
            raise WriteFailed(self.path, error) from None
        return sql

    def _prepare(self, sql: sqlite3.Connection) -> None:
        application, version, tables = (
            sql.execute(query).fetchone()[0]
            for query in ("PRAGMA application_id", "PRAGMA user_version", "SELECT count(*) FROM sqlite_master")
        )
        if tables and application != _APPLICATION:
            raise Damaged(self.path, "it is not a Hive's database")
        if tables and version != FORMAT:
            raise RunError(f"{self.path} has format {version}, and this release reads format {FORMAT}")
        if not tables and any(self.path.parent.glob("*.blocks")):
            raise Damaged(self.path, "it is empty, but there are block files beside it")
        sql.executescript("PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL")
        if not tables:
            sql.executescript(_SCHEMA)
            sync_directory(self.path.parent)
        elif (verdict := sql.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
            raise Damaged(self.path, verdict.splitlines()[-1])

    def _rows(self, query: str, *values: str) -> Iterator[Any]:
        try:
            yield from iter(self._sql.execute(query, values).fetchone, None)
        except sqlite3.Error as error:
            raise Damaged(self.path, str(error)) from None


def _lock(directory: Path) -> int:
    """The system drops the lock with the process, so a killed Hive leaves none behind."""
    try:
        directory.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor = os.open(directory / "lock", os.O_RDWR | os.O_CREAT, 0o600)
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


def _checksum(key: str, body: bytes) -> int:
    return zlib.crc32(body, zlib.crc32(key.encode()))


def _is_sound(key: str, checksum: object, body: object) -> bool:
    return type(body) is bytes and checksum == _checksum(key, body)
