"""Between a model's source and its `ModelText`, which names it in a run.

A small text is in the `ModelText`. A stream stays outside, and is known by its digest: a process reads it from a file
of its own machine, or gets it from the Hive as one zstd frame, cut into pieces.
"""

import os
from collections.abc import Callable, Iterable, Iterator
from itertools import count
from urllib.parse import quote_from_bytes, unquote_to_bytes

import zstandard

from protocol.errors import HiveError, InputError, RunError
from protocol.limits import MAX_STREAM_BYTES, MODEL_PIECE_BYTES
from protocol.runs import ModelText, model_hasher
from worker_client.text.saved_text import PIECE_BYTES, SavedText, whole_lines
from worker_client.text.source import Source, Stream

# Gives the Hive's piece of that number, and nothing past the last.
Fetch = Callable[[int], bytes]

_ZSTD_LEVEL = 1


class LocalStream(ModelText):
    """A stream, with its file. A message has a plain `ModelText`, so the path never reaches or leaves a Hive."""

    # Percent-encoded, since a path need not be valid text.
    path: str


def model_text(source: Source | Stream, language: str) -> ModelText:
    if isinstance(source, Source):
        return ModelText(name=source.name, language=language, text=source.text)
    assert source.file is not None
    hasher = model_hasher(language)
    for piece in source.pieces():
        hasher.update(piece)
    path = quote_from_bytes(source.file.lasting_path())
    return LocalStream(name=source.name, language=language, text="", stream=hasher.hexdigest(), path=path)


def source_for(model: ModelText, fetch: Fetch | None = None) -> Source | Stream:
    """A stream raises at its end, and so before any search, unless it is the text that `model` names."""
    if model.stream is None:
        return Source(model.name, model.text)
    if isinstance(model, LocalStream):
        return Stream(model.name, lambda: _from_file(model))
    if fetch is None:
        raise InputError(f"the text of {model.name} is not on this machine")
    return Stream(model.name, lambda: _from_hive(model, fetch))


def packed(model: LocalStream, tick: Callable[[], None]) -> Iterator[bytes]:
    """The pieces for a Hive. `tick` is called often, however well the text compresses."""
    chunker = zstandard.ZstdCompressor(level=_ZSTD_LEVEL).chunker(chunk_size=MODEL_PIECE_BYTES)
    for piece in _from_file(model):
        tick()
        yield from chunker.compress(piece)
    yield from chunker.finish()  # type: ignore[no-untyped-call]


def _from_file(model: LocalStream) -> Iterator[bytes]:
    file = SavedText(os.fsdecode(unquote_to_bytes(model.path)), MAX_STREAM_BYTES)
    return _verified(model, file.pieces(), InputError(f"{model.name} has changed since the command began"))


def _from_hive(model: ModelText, fetch: Fetch) -> Iterator[bytes]:
    damaged = RunError(f"the Hive's copy of {model.name} is not the text that was submitted; submit it again")
    chunks = zstandard.ZstdDecompressor().read_to_iter(_Fetcher(fetch), MODEL_PIECE_BYTES, PIECE_BYTES)
    try:
        yield from _verified(model, whole_lines(model.name, chunks), damaged)
    except zstandard.ZstdError:
        raise damaged from None


def _verified(model: ModelText, pieces: Iterable[bytes], mismatch: HiveError) -> Iterator[bytes]:
    hasher = model_hasher(model.language)
    for piece in pieces:
        hasher.update(piece)
        yield piece
    if hasher.hexdigest() != model.stream:
        raise mismatch


class _Fetcher:
    """The Hive's pieces as a file, which gives one for each read."""

    def __init__(self, fetch: Fetch) -> None:
        self._pieces = map(fetch, count())

    def read(self, size: int = -1, /) -> bytes:
        return next(self._pieces)
