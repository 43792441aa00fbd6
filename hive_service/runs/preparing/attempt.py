"""The work that a run does on a model in its own process, under `--time-limit` and `--memory`."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, NoReturn, TypeVar

from hive_service.runs.preparing.models import source_of
from hive_service.runs.preparing.properties import properties_of
from hive_service.runs.process import exit_after
from hive_service.settings.models import RunSettings, SearchSettings
from protocol.errors import Outgrown, RunError
from protocol.results import Result, Violation
from protocol.standing import Round, Standing
from worker_client.engine.engine import Engine, OutOfMemory, TablesTooLarge
from worker_client.engine.variants import CHEAPEST, Variant
from worker_client.limits import LimitMet, Limits, uninterrupted
from worker_client.machine.memory import default_memory
from worker_client.model import Unwatchable
from worker_client.requirements.subject import Subject, load_subject
from worker_client.searches import findings
from worker_client.searches.explore import Exploration
from worker_client.searches.plain import partial_result, plain_result
from worker_client.text.source import Source, Stream

if TYPE_CHECKING:
    from protocol.jobs import Miss
    from worker_client.searches.near_misses import NearMisses

T = TypeVar("T")


class Attempt:
    """Keeps what has been found so far, so that a result can be made of it wherever a limit strikes."""

    # Once the model is loaded.
    subject: Subject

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
        # What the model is to be loaded with, and what it makes of that.
        self._asked = self.properties = properties_of(settings)
        self.limits = Limits(settings.memory or default_memory(processes), settings.time_limit, started)
        self.engine: Engine | None = None
        self.standing = Standing.of(self.properties)
        self.keep_going = settings.keep_going
        self.seed = settings.seed if isinstance(settings, RunSettings) else 0
        # The latest search, and the round that it belongs to.
        self.exploration: Exploration | None = None
        self._round = Round()
        # Whether it has come back with all states visited. One that a limit interrupts may only look so.
        self._has_visited_all = False
        # On the way that the search has taken.
        self.notes: list[str] = []
        self.was_cut_short = False
        # The result of a child that went on with the attempt. No limit that strikes on its way out may cost it.
        self.delivered: Result | None = None
        self._near_misses: NearMisses | None = None
        self._misses: list[Miss] = []

    def run(self, work: Callable[[], T]) -> T | Result:
        """What `work` gives, or the result so far if it meets a limit. After that, the engine must not search."""
        try:
            with findings.heard_by(self.keep):
                return self.limits.enforce(work, self._last_resort)
        except LimitMet as limit:
            return self._cut_short(limit)
        except (OutOfMemory, TablesTooLarge):
            return self._cut_short(self.limits.memory_met())
        except (RunError, MemoryError) as error:
            if isinstance(error, Outgrown) or not self._has_a_counterexample():
                raise
            return self._cut_short(LimitMet(str(error)) if isinstance(error, RunError) else self.limits.memory_met())

    def keep(self, violation: Violation) -> None:
        """From now on it is in the result, wherever the run ends."""
        self.standing = self.standing.with_found([violation])

    def with_enough_room(self, work: Callable[[], T]) -> T:
        """`work` begins by loading the model. It starts again whenever a state has no room for a new process."""
        while True:
            try:
                return work()
            except Outgrown as lack:
                with uninterrupted():
                    self._make_room(lack.room)

    def read(self) -> tuple[Source | Stream, str]:
        """The model's text and language."""
        self.limits.phase = "reading the model"
        return source_of(self.settings.model, self.settings)

    def load(self, source: Source | Stream, language: str, least: Variant = CHEAPEST) -> Engine:
        """`least` is what the kernel is known to need. It gets more by itself, at the cost of another compile."""
        self.limits.phase = "loading the model"
        subject = self.subject = load_subject(source, language, self._asked, least, self._begin_to_compile)
        self.properties, self.standing = subject.properties, subject.first_standing().with_found(self.standing.found)
        engine = self.engine = subject.engine
        engine.limit_memory(self.limits.memory)
        if self.properties.action is not None:
            from worker_client.searches.near_misses import NearMisses

            self.limits.phase = "matching the --action pattern"
            self._near_misses = NearMisses(self.properties.action, engine.model)
            self._misses = self._near_misses.current()
        return engine

    def share_memory(self, processes: int) -> None:
        """Keep to one process's share of the default budget from here on."""
        assert self.engine is not None
        self.limits.memory = self.settings.memory or default_memory(processes)
        self.engine.limit_memory(self.limits.memory)

    def follow(self, exploration: Exploration) -> None:
        """Take a search of the current round as the latest. The states of the one before are dropped."""
        if self.exploration is not None:
            self.exploration.states.close()
        self._has_visited_all = False
        self.exploration, self._round = exploration, self.standing.round

    def take_over_from_the_graph(self) -> None:
        """A whole graph saves the run a search of its own, unless the observer needs one."""
        if (exploration := self.subject.graph.exploration) is None or exploration is self.exploration:
            return
        if exploration.violation is not None:
            self.standing = self.standing.with_violation(exploration.violation)
        is_enough = exploration.exhaustive or not self.standing.needs_search(self.properties, self.keep_going)
        if is_enough and not self.standing.observed:
            self.strategy = "explore"
            self.follow(exploration)
        else:
            self.subject.graph.drop()

    def search_round(self, search: Callable[[bool], object]) -> bool:
        """Begin or go on with the current round. Says whether it has ended so that another has to follow.

        `search` is told whether to keep going after a violation.
        """
        observed = self.standing.observed
        try:
            self.subject.begin(self.standing.round)
            search(self.keep_going and not observed)
        except Unwatchable as limit:
            self.standing = self.standing.after_giving_up(limit.requirement)
            return True
        assert self.exploration is not None
        self._has_visited_all = self.exploration.exhaustive
        if self.exploration.violation is None:
            return False
        self.standing = self.standing.with_violation(self.exploration.violation)
        return bool(observed)

    def is_ended(self) -> bool:
        """Whether a violation has ended the run, with whatever requirements are still open."""
        return self.standing.is_ended(self.properties, self.keep_going)

    def is_settled(self) -> bool:
        """Whether no search could tell more than is known."""
        if self.is_ended() or not self.standing.needs_search(self.properties, self.keep_going):
            return True
        return self._is_current() and self.exploration is not None and self.exploration.exhaustive

    def is_probe_due(self) -> bool:
        """A probe costs so little that it looks for the model's own violations after a requirement's too."""
        is_unsearched = self.exploration is None or not self._is_current()
        return not self.is_settled() or (is_unsearched and self.standing.own_violation is None)

    def stop_if_tables_are_full(self) -> None:
        """For a search that is not settled. No way of dividing the states makes the model's tables smaller."""
        assert self.exploration is not None
        if isinstance(self.exploration.obstacle, TablesTooLarge):
            raise self.limits.memory_met()

    def result(self) -> Result:
        """For a search that has come to an end by itself."""
        assert self.engine is not None
        if self._near_misses is not None:
            self._misses = self._near_misses.current()
        if self.exploration is None or not self._is_current():
            return self._completed(partial_result(self.engine, self.exploration, self.properties, self.strategy, None))
        searched = plain_result(self.engine, self.exploration, self.properties, self.strategy)
        return self._completed(searched, self.subject.idle_actions())

    def _make_room(self, room: int) -> None:
        self.standing, self.notes = self.standing.outgrown(self.properties.room), []
        self._asked = self._asked.model_copy(update={"room": room})
        self.properties = self.properties.model_copy(update={"room": room})
        self._has_visited_all = False
        self.subject.graph.drop()
        if self.exploration is not None:
            self.exploration.states.close()
        self.exploration = None

    def _has_a_counterexample(self) -> bool:
        return self.standing.violation is not None or any(violation.rebuilt for violation in self.standing.found)

    def _is_current(self) -> bool:
        return self._round == self.standing.round

    def _begin_to_compile(self) -> None:
        self.limits.phase = "compiling the model"

    def _cut_short(self, limit: LimitMet) -> Result:
        if self.delivered is not None:
            return self.delivered
        self.was_cut_short = True
        if self._has_visited_all and self._is_current() and self.standing.unsolved:
            # The limit has struck in a solver, so what the search has proved stands.
            assert self.engine is not None
            assert self.exploration is not None
            searched = plain_result(self.engine, self.exploration, self.properties, self.strategy)
            return self._completed(searched.model_copy(update={"reason": str(limit)}))
        so_far = partial_result(self.engine, self.exploration, self.properties, self.strategy, str(limit))
        return self._completed(so_far)

    def _completed(self, searched: Result, idle_actions: list[list[str]] | None = None) -> Result:
        result = self.standing.concluded(searched, idle_actions)
        on_the_subject = self.subject.notes if self.engine else []
        facts = {
            "seconds": time.monotonic() - self.started,
            "model": self.settings.model,
            "reduced": bool(self.properties.reduce),
            "notes": [*result.notes, *on_the_subject, *self.notes, *self._notes_on_misses(result.violation)],
        }
        return result.model_copy(update=facts)

    def _notes_on_misses(self, violation: Violation | None) -> list[str]:
        if not self._misses:
            return []
        from protocol.jobs import notes_on

        return notes_on(self._misses, violation)

    def _last_resort(self, limit: LimitMet) -> NoReturn:
        exit_after(lambda: self.give_up(self._cut_short(limit)))
