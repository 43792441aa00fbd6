"""Writing to streams that may not be terminals, and may not take every character."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Container, Sequence
from typing import TYPE_CHECKING, TextIO

from hive_service.wording import aligned

if TYPE_CHECKING:
    from protocol.record import Record

_COLOURS = {"holds": "1;32", "violated": "1;31", "inconclusive": "1;33", "faint": "2"}


def is_terminal(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM") != "dumb"


def encodable(text: str, stream: TextIO) -> str:
    encoding = stream.encoding or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)


def say(text: str = "", style: str | None = None) -> None:
    if style is not None and is_terminal(sys.stdout) and not os.environ.get("NO_COLOR"):
        text = f"\x1b[{_COLOURS[style]}m{text}\x1b[0m"
    print(encodable(text, sys.stdout))


def remark(text: str) -> None:
    print(encodable(f"hive: {text}", sys.stderr), file=sys.stderr)


def say_json(record: Record) -> None:
    """ASCII on one line, which every locale can carry and no terminal acts on."""
    print(json.dumps(record.model_dump(mode="json")))


def say_table(rows: Sequence[Sequence[str]], numbers: Container[int] = (), heading: bool = True) -> None:
    """Aligned columns; those in `numbers` to the right."""
    for place, line in enumerate(aligned(rows, numbers)):
        say(line, "faint" if heading and place == 0 else None)
