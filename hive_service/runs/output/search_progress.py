"""The progress line of a search that runs in the command's own process."""

import contextlib
import time
from collections.abc import Callable, Iterator

from hive_service.runs.output.progress import ProgressDisplay
from worker_client.engine.engine import Engine
from worker_client.machine.memory import resident_bytes

_PROGRESS_SECONDS = 0.05


def progress_of(engine: Engine, display: ProgressDisplay) -> Callable[[], None]:
    """A `tick` for the engine."""
    due = time.monotonic() + _PROGRESS_SECONDS

    def show_progress() -> None:
        nonlocal due
        if time.monotonic() < due:
            return
        from protocol.status import Progress  # a short search never gets here

        due = time.monotonic() + _PROGRESS_SECONDS
        count, memory = engine.expansions, resident_bytes()
        display.update(
            Progress(strategy="explore", states=count, explored_states=count, workers=1, peak_worker_bytes=memory)
        )

    return show_progress


@contextlib.contextmanager
def shown_progress(engine: Engine) -> Iterator[None]:
    outer_tick = engine.tick
    with ProgressDisplay() as display:
        engine.tick = progress_of(engine, display)
        try:
            yield
        finally:
            engine.tick = outer_tick
