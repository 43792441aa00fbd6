"""Preprocessed text, whose places are those of the files that it came from."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from worker_client.text.source import ModelError, Source


class Origin(NamedTuple):
    """Where a token was written. For one that a macro gave, where that macro was used."""

    file: Source
    offset: int
    line: int

    def error(self, cause: str) -> ModelError:
        return self.file.error(self.offset, cause)


@dataclass(frozen=True)
class Expanded(Source):
    """Has no comments and no indentation, and a line break wherever the next token comes from another line."""

    # The offset of each token, in ascending order, and its origin. There is at least one.
    starts: Sequence[int] = ()
    origins: Sequence[Origin] = ()

    def origin(self, offset: int) -> Origin:
        return self.origins[max(0, bisect_right(self.starts, offset) - 1)]

    def position(self, offset: int) -> tuple[int, int]:
        origin = self.origin(offset)
        return origin.file.position(origin.offset)

    def place(self, offset: int) -> str:
        origin = self.origin(offset)
        return origin.file.place(origin.offset)

    def error(self, offset: int, cause: str) -> ModelError:
        return self.origin(offset).error(cause)
