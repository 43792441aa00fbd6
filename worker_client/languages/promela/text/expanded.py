"""Preprocessed text, whose places are those of the files that it came from."""

from bisect import bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from worker_client.languages.promela.text import seams
from worker_client.languages.promela.text.scanning import Origin, Token
from worker_client.text.source import ModelError, Source

# A token as it was written, or the name of a macro with all that it expanded to.
Piece = Token | tuple[Token, list[Token]]


@dataclass(frozen=True)
class Expanded(Source):
    """Has no comments and no indentation, and a line break wherever `gcc -E` has one."""

    # The offset of each token, in ascending order, and its origin. There is at least one.
    starts: Sequence[int] = ()
    origins: Sequence[Origin] = ()

    def origin(self, offset: int) -> Origin:
        return self.origins[max(0, bisect_right(self.starts, offset) - 1)]

    def position(self, offset: int) -> tuple[int, int]:
        origin = self.origin(offset)
        return origin.file.position(origin.offset)

    def place(self, offset: int) -> str:
        return self.origin(offset).place

    def error(self, offset: int, cause: str) -> ModelError:
        return self.origin(offset).error(cause)


def joined(file: Source, pieces: Iterable[Piece]) -> Expanded:
    texts: list[str] = []
    starts, origins = [0], [Origin(file, 0, 0)]
    length, line, breaks = 0, 0, False
    last: Token | None = None
    seam: Token | None = None
    for piece in pieces:
        written, tokens = piece if isinstance(piece, tuple) else (piece, [piece])
        origin = written.origin
        assert origin is not None
        if origin.starts_line:
            breaks, line = True, origin.line
        for token in tokens:
            if not token.text:
                seam = seams.decisive(seam, token)
                continue
            # A line that is continued with no space at the join stays one line.
            if origin.line != line and (seam or token.is_spaced):
                breaks, line = True, origin.line
            if breaks or last is None:
                gap = "\n"
            else:
                gap = " " if seams.is_spaced(seam, token) or (seam and seams.must_part(last, token)) else ""
            texts += (gap, token.text)
            starts.append(length + len(gap))
            origins.append(origin)
            length += len(gap) + len(token.text)
            last, seam, breaks = token, None, False
    return Expanded(file.name, "".join(texts), starts=starts, origins=origins)
