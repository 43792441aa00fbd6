"""Model text, whole or as a stream, and pointing at a place in it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

from protocol.errors import InputError
from protocol.limits import MAX_MODEL_BYTES, MAX_STREAM_BYTES
from worker_client.limits import announce
from worker_client.text.saved_text import SavedText

# Up to this size, a text that could be a stream is held whole.
WHOLE_BYTES = 4 << 20
_EXCERPT_WIDTH = 160


class ModelError(InputError):
    """A fault in a model. The message has the file, line, column, cause and the line itself."""


@dataclass(frozen=True)
class Source:
    """A model's text, with `\\n` line ends, and the name to show for it."""

    name: str
    text: str
    # Where the text is a piece of a file.
    first_line: int = 1

    def position(self, offset: int) -> tuple[int, int]:
        """Line and column, both from 1, of a character offset."""
        return self.text.count("\n", 0, offset) + self.first_line, offset - self.text.rfind("\n", 0, offset)

    def place(self, offset: int) -> str:
        line, column = self.position(offset)
        return f"{self.name}:{line}:{column}"

    def error(self, offset: int, cause: str) -> ModelError:
        """The error to raise for a fault at a character offset."""
        offset = min(offset, len(self.text.rstrip()))
        start = max(self.text.rfind("\n", 0, offset) + 1, offset - _EXCERPT_WIDTH // 2)
        excerpt = self.text[start : start + _EXCERPT_WIDTH].partition("\n")[0]
        shown = "".join(character if character.isprintable() else " " for character in excerpt).rstrip()
        return ModelError(f"{self.place(offset)}: {cause}\n    {shown}\n    {' ' * (offset - start)}^")

    def refuse_binary(self) -> None:
        if (offset := self.text.find("\0")) >= 0:
            raise InputError(f"{self.place(offset)}: a NUL byte; this is a binary file, not a model's text")


@dataclass(frozen=True)
class Stream:
    """A model's text that is too large to hold."""

    name: str
    # Gives the text from its start, as UTF-8 in pieces of whole lines.
    pieces: Callable[[], Iterator[bytes]]
    # The file that it comes from, if it is on this machine.
    file: SavedText | None = None


@dataclass(frozen=True)
class Preprocessing:
    """What a user tells the preprocessor of a language that has one."""

    # Each is `NAME` or `NAME=VALUE`.
    definitions: tuple[str, ...] = ()
    include_folders: tuple[str, ...] = ()
    configuration: str | None = None


def read_source(path: str | Path, may_be_empty: bool = False) -> Source:
    data = bytearray()
    for piece in SavedText(path, MAX_MODEL_BYTES).pieces():
        data += piece
    return _whole(path, data, may_be_empty)


def read_source_or_stream(path: str | Path) -> Source | Stream:
    file, data = SavedText(path, MAX_STREAM_BYTES), bytearray()
    for piece in file.pieces():
        data += piece
        if len(data) > WHOLE_BYTES:
            return Stream(_name_of(path), file.pieces, file)
    return _whole(path, data)


def _whole(path: str | Path, data: bytearray, may_be_empty: bool = False) -> Source:
    # One wide character can make Python take four bytes for each.
    announce(len(data) * (1 if data.isascii() else 4))
    source = Source(_name_of(path), data.decode())
    if not may_be_empty and (not source.text or source.text.isspace()):
        raise InputError(f"{path} is empty")
    source.refuse_binary()
    return source


def _name_of(path: str | Path) -> str:
    return str(path).encode(errors="replace").decode()
