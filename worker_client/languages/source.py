"""Model text: reading it however it was saved, and pointing at a place in it."""

import codecs
from dataclasses import dataclass
from pathlib import Path

from protocol.errors import InputError
from protocol.limits import MAX_MODEL_BYTES

# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_EXCERPT_WIDTH = 160


class ModelError(InputError):
    """A fault in a model. The message has the file, line, column, cause and the line itself."""


@dataclass(frozen=True)
class Source:
    """A model's text, with `\\n` line ends, and the name to show for it."""

    name: str
    text: str

    def position(self, offset: int) -> tuple[int, int]:
        """Line and column, both from 1, of a character offset."""
        return self.text.count("\n", 0, offset) + 1, offset - self.text.rfind("\n", 0, offset)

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


def read_source(path: str | Path) -> Source:
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_MODEL_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > MAX_MODEL_BYTES:
        raise InputError(f"{path} is larger than the limit of {MAX_MODEL_BYTES >> 20} MiB for a model")
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        raise InputError(f"{path} is not valid {error.encoding} text (byte {error.start}); save it as UTF-8") from None
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").rstrip("\x1a")
    source = Source(str(path).encode(errors="replace").decode(), text)
    if not text or text.isspace():
        raise InputError(f"{path} is empty")
    if "\0" in text:
        raise InputError(f"{source.place(text.index(chr(0)))}: a NUL byte; this is a binary file, not a model's text")
    return source


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    # Much of any model is ASCII, so UTF-16 with no mark shows as zeros that keep to every other byte.
    head = data[: 1 << 16]
    even, odd = head[::2].count(0), head[1::2].count(0)
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high > max(len(head) / 10, low * 5):
            return data.decode(encoding)
    data = data.removeprefix(codecs.BOM_UTF8)
    for encoding in ("utf-8", "cp1252"):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    return data.decode("latin-1")
