"""`hive check` with no Hive: threads of this process go on from the probe, for as long as the states fit in it."""

import contextlib
import signal
from collections.abc import Iterator
from typing import NoReturn

from hive_service import wording
from hive_service.cli.attempt import Attempt
from hive_service.cli.search_progress import progress_of
from hive_service.cli.terminal import ProgressDisplay
from protocol.results import Result
from worker_client.engine.engine import Engine, OutOfMemory, TablesTooLarge
from worker_client.limits import LimitMet
from worker_client.memory import usable_cores
from worker_client.searches.explore import Exploration, finish


def search_with_threads(attempt: Attempt, engine: Engine, probed: Exploration, workers: int) -> None:
    """Afterwards, the exploration is settled or has an obstacle."""
    if isinstance(probed.obstacle, OutOfMemory | TablesTooLarge):
        return
    # More threads than cores would only wait for each other.
    threads = min(workers, usable_cores())
    attempt.strategy, attempt.limits.phase = "handoff", "searching"
    attempt.notes = [f"kept all states in one region, searched by {wording.counted(threads, 'thread')} with no Hive"]
    outer_tick, outer_give_up = engine.tick, attempt.give_up
    with ProgressDisplay() as display, _stopping_on_sigterm():
        show_progress = progress_of(engine, display)

        def tick() -> None:
            show_progress()
            # The model's tables grow too. The states must give way before the process meets its limit.
            engine.rebudget()
            if engine.native.used > engine.room:
                raise OutOfMemory

        def give_up(result: Result) -> int:
            display.__exit__()
            return outer_give_up(result)

        engine.tick, attempt.give_up = tick, give_up
        try:
            finish(engine, probed, attempt.properties, attempt.arguments.keep_going, threads)
        finally:
            engine.tick, attempt.give_up = outer_tick, outer_give_up


@contextlib.contextmanager
def _stopping_on_sigterm() -> Iterator[None]:
    def stop(*_: object) -> NoReturn:
        raise LimitMet("the search was told to stop")

    outer = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, outer)
