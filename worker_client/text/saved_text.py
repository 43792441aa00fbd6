"""A file's text in pieces, however it was saved: compressed or not, in any usual encoding, with any line ends."""

import codecs
import contextlib
import gzip
import os
import stat
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

from protocol.errors import InputError
from protocol.limits import MAX_MODEL_BYTES

PIECE_BYTES = 1 << 20

_GZIP_MARK = b"\x1f\x8b"
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DOS_END = b"\x1a"


class SavedText:
    """Can be read any number of times. It holds the file open, so a file that takes its name changes nothing."""

    def __init__(self, path: str | Path, most_bytes: int) -> None:
        self._given, self._most_bytes = path, most_bytes
        with self._reading():
            self._file, self._is_copy = _open_seekable(path, most_bytes)
            self._compressed = self._file.read(len(_GZIP_MARK)) == _GZIP_MARK

    def __del__(self) -> None:
        if hasattr(self, "_file"):
            self._file.close()

    def pieces(self) -> Iterator[bytes]:
        """The text as UTF-8 with `\\n` line ends and no byte-order marks. Each piece has whole lines."""
        for piece in whole_lines(self._given, self._as_utf8()):
            if b"\r" in piece:
                piece = piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if not piece.isascii():
                piece = piece.replace(codecs.BOM_UTF8, b"")
            yield piece.rstrip(_DOS_END)

    def verify(self) -> None:
        """Raises if the file is damaged. gzip tells only at its end, long after the damage has garbled the text."""
        for _ in self._chunks() if self._compressed else ():
            pass

    def lasting_path(self) -> bytes:
        """Where any process of this user and machine finds the same bytes, for as long as this process lives."""
        if self._is_copy:
            return f"/proc/{os.getpid()}/fd/{os.dup(self._file.fileno())}".encode()
        return os.fsencode(os.path.realpath(self._given))

    def _chunks(self) -> Iterator[bytes]:
        """The bytes as saved, but for compression. Each call has a position of its own."""
        with self._reading():
            cursor = _Cursor(self._file.fileno())
            read = gzip.GzipFile(fileobj=cursor, mode="rb").read if self._compressed else cursor.read
            size = 0
            while chunk := read(PIECE_BYTES):
                size += len(chunk)
                if size > self._most_bytes:
                    raise _too_large(self._given, self._most_bytes)
                yield chunk

    def _as_utf8(self) -> Iterator[bytes]:
        decoder, position = None, 0
        for chunk in self._chunks():
            if not position:
                encoding = _wide_encoding(chunk)
                if encoding is None:
                    chunk = chunk.removeprefix(codecs.BOM_UTF8)
            if encoding is None and not chunk.isascii():
                encoding = self._narrow_encoding()
            position += len(chunk)
            if encoding in (None, "utf-8"):
                yield chunk
            else:
                decoder = decoder or codecs.getincrementaldecoder(str(encoding))()
                yield self._recode(decoder, chunk, position)
        if decoder is not None:
            yield self._recode(decoder, b"", position)

    def _recode(self, decoder: codecs.IncrementalDecoder, chunk: bytes, end: int) -> bytes:
        try:
            return decoder.decode(chunk, final=not chunk).encode()
        except UnicodeDecodeError as error:
            self.verify()
            byte = end - len(error.object) + error.start
            fault = f"{self._given} is not valid {error.encoding} text (byte {byte}); save it as UTF-8"
            raise InputError(fault) from None

    def _narrow_encoding(self) -> str:
        """The first encoding in which all of the file is valid."""
        for encoding in ("utf-8", "cp1252"):
            decoder = codecs.getincrementaldecoder(encoding)()
            with contextlib.suppress(UnicodeDecodeError):
                for chunk in self._chunks():
                    decoder.decode(chunk)
                decoder.decode(b"", final=True)
                return encoding
        return "latin-1"

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except EOFError:
            raise InputError(f"{self._given} is cut short: its gzip data ends too soon") from None
        except (gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"{self._given} is damaged: its gzip data is not valid ({error})") from None
        except OSError as error:
            raise InputError(f"cannot read {self._given}: {error.strerror}") from None


def whole_lines(name: str | Path, chunks: Iterable[bytes]) -> Iterator[bytes]:
    """The same bytes, cut at line ends."""
    rest = b""
    for chunk in chunks:
        # A `\r` at the very end may be half of a `\r\n`.
        end = chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1
        if end:
            yield rest + memoryview(chunk)[:end]
            rest = b""
        rest += chunk[end:]
        if len(rest) > MAX_MODEL_BYTES:
            raise InputError(f"{name} has a line that passes the limit of {MAX_MODEL_BYTES >> 20} MiB")
    yield rest


class _Cursor:
    """Reads a file without moving its position, which other readers and forked processes share."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._position = descriptor, 0

    def read(self, size: int, /) -> bytes:
        data = os.pread(self._descriptor, size, self._position)
        self._position += len(data)
        return data

    def seek(self, position: int, /) -> None:
        self._position = position


def _too_large(path: str | Path, most_bytes: int) -> InputError:
    limit = f"{most_bytes >> 30} GiB" if most_bytes >> 30 else f"{most_bytes >> 20} MiB"
    return InputError(f"{path} is larger than the limit of {limit} for a model")


def _open_seekable(path: str | Path, most_bytes: int) -> tuple[IO[bytes], bool]:
    """Also says whether it is a copy. A pipe can be read only once, so it goes to a temporary file with no name."""
    file = open(path, "rb")  # noqa: SIM115
    if stat.S_ISREG(os.fstat(file.fileno()).st_mode):
        return file, False
    with file:
        copy = tempfile.TemporaryFile(prefix="hive-")  # noqa: SIM115
        while copy.tell() <= most_bytes and (chunk := file.read(PIECE_BYTES)):
            copy.write(chunk)
    copy.seek(0)
    return copy, True


def _wide_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    # Much of any model is ASCII, so UTF-16 with no mark shows as zeros that keep to every other byte.
    head = start[: 1 << 16]
    even, odd = head[::2].count(0), head[1::2].count(0)
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high > max(len(head) / 10, low * 5):
            return encoding
    return None
