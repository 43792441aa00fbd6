"""The work that a run does on a model in its own process, under `--time-limit` and `--memory`."""

import time
from collections.abc import Callable
from typing import NoReturn, TypeVar

from hive_service.runs.preparing.models import source_of
from hive_service.runs.preparing.properties import properties_of
from hive_service.runs.process import exit_after
from hive_service.settings.models import SearchSettings
from protocol.jobs import Miss, notes_on
from protocol.results import Result
from worker_client.engine.engine import Engine, OutOfMemory, TablesTooLarge
from worker_client.engine.variants import CHEAPEST, Variant
from worker_client.languages import load
from worker_client.limits import LimitMet, Limits
from worker_client.memory import default_memory
from worker_client.searches.explore import Exploration
from worker_client.searches.near_misses import NearMisses
from worker_client.searches.plain import partial_result, plain_result
from worker_client.text.source import Source, Stream

T = TypeVar("T")


class Attempt:
    """Keeps what has been found so far, so that a result can be made of it wherever a limit strikes."""

    def __init__(
        self,
        settings: SearchSettings,
        strategy: str,
        started: float,
        give_up: Callable[[Result], int],
        processes: int = 1,
    ) -> None:
        """`started` is a reading of the monotonic clock. The default budget is shared by so many `processes`.

        `give_up` delivers a result from another thread, where the main one does not come back in time.
        """
        self.settings, self.strategy, self.started, self.give_up = settings, strategy, started, give_up
        self.properties = properties_of(settings)
        self.limits = Limits(settings.memory or default_memory(processes), settings.time_limit, started)
        self.engine: Engine | None = None
        self.exploration: Exploration | None = None
        # On the way that the search has taken.
        self.notes: list[str] = []
        self.was_cut_short = False
        self._near_misses: NearMisses | None = None
        self._misses: list[Miss] = []

    def run(self, work: Callable[[], T]) -> T | Result:
        """What `work` gives, or the result so far if it meets a limit. After that, the engine must not search."""
        try:
            return self.limits.enforce(work, self._last_resort)
        except LimitMet as limit:
            return self._cut_short(limit)
        except (OutOfMemory, TablesTooLarge):
            return self._cut_short(self.limits.memory_met())

    def read(self) -> tuple[Source | Stream, str]:
        """The model's text and language."""
        self.limits.phase = "reading the model"
        return source_of(self.settings.model, self.settings)

    def load(self, source: Source | Stream, language: str, least: Variant = CHEAPEST) -> Engine:
        """`least` is what the kernel is known to need. It gets more by itself, at the cost of another compile."""
        self.limits.phase = "loading the model"
        model = load(source, language, self.properties.invariant)
        self.limits.phase = "compiling the model"
        engine = self.engine = Engine(model, least=least)
        engine.limit_memory(self.limits.memory)
        if self.properties.action is not None:
            self.limits.phase = "matching the --action pattern"
            self._near_misses = NearMisses(self.properties.action, model)
            self._misses = self._near_misses.current()
        return engine

    def share_memory(self, processes: int) -> None:
        """Keep to one process's share of the default budget from here on."""
        assert self.engine is not None
        self.limits.memory = self.settings.memory or default_memory(processes)
        self.engine.limit_memory(self.limits.memory)

    def follow(self, exploration: Exploration) -> None:
        self.exploration = exploration

    def is_settled(self) -> bool:
        """Whether the search so far answers the question."""
        assert self.exploration is not None
        is_violated = self.exploration.violation is not None
        return self.exploration.exhaustive or (is_violated and not self.settings.keep_going)

    def stop_if_tables_are_full(self) -> None:
        """For a search that is not settled. No way of dividing the states makes the model's tables smaller."""
        assert self.exploration is not None
        if isinstance(self.exploration.obstacle, TablesTooLarge):
            raise self.limits.memory_met()

    def result(self) -> Result:
        """For a search that has come to an end by itself."""
        assert self.engine is not None and self.exploration is not None
        if self._near_misses is not None:
            self._misses = self._near_misses.current()
        return self._completed(plain_result(self.engine, self.exploration, self.properties, self.strategy))

    def _cut_short(self, limit: LimitMet) -> Result:
        self.was_cut_short = True
        so_far = partial_result(self.engine, self.exploration, self.properties, self.strategy, str(limit))
        return self._completed(so_far)

    def _completed(self, result: Result) -> Result:
        facts = {
            "seconds": time.monotonic() - self.started,
            "model": self.settings.model,
            "notes": [*result.notes, *self.notes, *notes_on(self._misses, result.violation)],
        }
        return result.model_copy(update=facts)

    def _last_resort(self, limit: LimitMet) -> NoReturn:
        exit_after(lambda: self.give_up(self._cut_short(limit)))
