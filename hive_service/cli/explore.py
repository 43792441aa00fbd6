"""`hive explore`: a plain breadth-first search in this process."""

import argparse
import contextlib
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from hive_service.cli import options, terminal
from hive_service.cli.models import engine_of, properties_of
from hive_service.cli.near_misses import with_near_miss
from protocol.errors import InputError, RunError
from protocol.status import Progress
from worker_client.memory import default_memory, resident_bytes
from worker_client.searches.explore import aut_text, explore
from worker_client.searches.plain import plain_result

EXAMPLE = "hive explore docs/examples/peterson.dve -o peterson.aut"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="FILE.aut", help="write the whole LTS")
    options.add_properties(parser)
    options.add_time_limit(parser)
    options.add_memory(parser)
    terminal.add_output(parser)


def run(arguments: argparse.Namespace) -> int:
    started = time.monotonic()
    engine = engine_of(arguments, arguments.invariant)
    engine.limit_memory(arguments.memory or default_memory(1))
    properties = properties_of(arguments)
    notes = []
    with _Output(arguments.output, Path(arguments.model)) as output, terminal.ProgressDisplay() as display:

        def show_progress() -> None:
            count, memory = engine.expansions, resident_bytes()
            display.update(
                Progress(strategy="explore", states=count, explored_states=count, workers=1, peak_worker_bytes=memory)
            )

        engine.tick = show_progress
        exploration = explore(
            engine,
            deadlocks=properties.deadlock,
            action=properties.action,
            keep_going=arguments.keep_going or arguments.output is not None,
            deadline=arguments.time_limit and started + arguments.time_limit,
        )
        result = plain_result(engine, exploration, properties, "explore")
        if arguments.output and exploration.exhaustive:
            output.write(aut_text(engine, exploration))
        elif arguments.output:
            notes.append(f"{arguments.output} was not written, since the search did not finish")
    facts = {"seconds": time.monotonic() - started, "model": arguments.model, "notes": notes}
    return terminal.report(with_near_miss(result.model_copy(update=facts), engine.model), arguments)


class _Output(contextlib.AbstractContextManager["_Output"]):
    """Opened before the search, so that a bad path costs no time. A file is replaced only by a whole LTS."""

    def __init__(self, path: Path | None, model: Path) -> None:
        self._path = path
        self._draft: Path | None = None
        self._file: BinaryIO | None = None
        if path is None:
            return
        try:
            if path.exists() and path.samefile(model):
                raise InputError(f"{path} is the model itself; write the LTS to another file")
            if path.is_file() or not path.exists():
                self._path = path.resolve()
                self._draft = self._path.with_name(f".{path.name}.{os.getpid()}.tmp")
            self._file = (self._draft or path).open("wb")
        except OSError as error:
            raise InputError(f"cannot write {path}: {error.strerror}") from None

    def write(self, pieces: Iterator[bytes]) -> None:
        assert self._file and self._path
        try:
            with self._file:
                self._file.writelines(pieces)
            if self._draft:
                self._draft.replace(self._path)
        except OSError as error:
            raise RunError(f"cannot write {self._path}: {error.strerror}") from None

    def __exit__(self, *_: object) -> None:
        if self._file:
            self._file.close()
        if self._draft:
            self._draft.unlink(missing_ok=True)
