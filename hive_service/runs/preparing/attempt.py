"""The work that a run does on a model in its own process, under `--time-limit` and `--memory`."""

import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NoReturn, TypeVar

from hive_service.runs.preparing.models import source_of
from hive_service.runs.preparing.properties import properties_of
from hive_service.runs.process import exit_after
from hive_service.settings.models import SearchSettings
from protocol.controller import Controller, RunStep, Searched
from protocol.errors import Outgrown, RunError
from protocol.results import Properties, Result, Violation
from protocol.standing import Standing
from worker_client.engine.engine import Engine, OutOfMemory, TablesTooLarge
from worker_client.engine.variants import CHEAPEST, Variant
from worker_client.limits import LimitMet, Limits, uninterrupted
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
# What a process does about each step. All but the last that it takes give `None`.
Steps = dict[RunStep, Callable[[], T | None]]


class Attempt:
    """Keeps what has been found so far, so that a result can be made of it wherever a limit strikes.

    Only its own methods assign to its attributes.
    """

    def __init__(
        self, settings: SearchSettings, strategy: str, started: float, memory: int, to_the_end: bool = False
    ) -> None:
        """`started` is a reading of the monotonic clock. With `to_the_end` it keeps going, whatever the settings."""
        self._settings, self._strategy = settings, strategy
        self.limits = Limits(memory, settings.time_limit, started)
        # What the model is to be loaded with. The controller has what the model makes of that.
        self._asked = properties_of(settings)
        self._controller_for = partial(Controller, keep_going=settings.keep_going, to_the_end=to_the_end)
        self.controller = self._controller_for(Standing.of(self._asked), self._asked)
        self._subject: Subject | None = None
        # The latest search. It is of the current round unless the controller knows of none.
        self.exploration: Exploration | None = None
        # On the way that the search has taken.
        self.notes: list[str] = []
        # The result of a child that went on with the attempt. No limit that strikes on its way out may cost it.
        self._delivered: Result | None = None
        self._is_fit = True
        self._near_misses: NearMisses | None = None
        self._misses: list[Miss] = []

    @property
    def subject(self) -> Subject:
        """Once the model is loaded."""
        assert self._subject is not None
        return self._subject

    @property
    def engine(self) -> Engine:
        return self.subject.engine

    @property
    def properties(self) -> Properties:
        return self.controller.properties

    def run(self, work: Callable[[], T], give_up: Callable[[Result], int]) -> T | Result:
        """What `work` gives, or the result so far if it meets a limit. After that, the engine must not search.

        `give_up` delivers a result from another thread, where the main one does not come back in time.
        """

        def last_resort(limit: LimitMet) -> NoReturn:
            exit_after(lambda: give_up(self._cut_short(limit)))

        try:
            with findings.heard_by(self.keep):
                return self.limits.enforce(work, last_resort)
        except LimitMet as limit:
            return self._cut_short(limit)
        except (OutOfMemory, TablesTooLarge):
            return self._cut_short(self.limits.memory_met())
        except (RunError, MemoryError) as error:
            if isinstance(error, Outgrown) or not self._has_a_counterexample():
                raise
            return self._cut_short(LimitMet(str(error)) if isinstance(error, RunError) else self.limits.memory_met())

    def subject_if_fit(self) -> Subject | None:
        """`None` where a limit has struck in this process, and may have left the model's tables half changed."""
        return self._subject if self._is_fit else None

    def keep(self, violation: Violation) -> None:
        self.controller.keep(violation)

    def with_enough_room(self, work: Callable[[], T]) -> T:
        """`work` begins by loading the model. It starts again whenever the states need another form."""
        while True:
            try:
                return work()
            except Outgrown as lack:
                with uninterrupted():
                    self._make_room({"room": lack.room, "slots": lack.slots})
            finally:
                if self._subject is not None:
                    self.engine.may_take_slots = False

    def take_steps(self, steps: Steps[T]) -> T:
        """Do what the controller says, until a step gives an outcome. It asks for a probe only if `steps` has one."""
        while True:
            try:
                if (outcome := steps[self.controller.next_step(probes=RunStep.PROBE in steps)]()) is not None:
                    return outcome
            except Unwatchable as limit:
                self.controller.take_unobservable(limit.requirement)

    def read(self) -> tuple[Source | Stream, str]:
        """The model's text and language."""
        self.limits.phase = "reading the model"
        return source_of(self._settings.model, self._settings)

    def load(self, source: Source | Stream, language: str, least: Variant = CHEAPEST) -> Engine:
        """`least` is what the kernel is known to need. It gets more by itself, at the cost of another compile."""
        self.limits.phase = "loading the model"
        subject = load_subject(source, language, self._asked, least, self._begin_to_compile)
        before = self.controller.standing
        standing = subject.first_standing().with_found(before.found).with_listed(before.listed)
        self.controller = self._controller_for(standing, subject.properties)
        self._subject, engine = subject, subject.engine
        engine.limit_memory(self.limits.memory)
        engine.may_take_slots = True
        if self.properties.action is not None:
            from worker_client.searches.near_misses import NearMisses

            self.limits.phase = "matching the --action pattern"
            self._near_misses = NearMisses(self.properties.action, engine.model)
            self._misses = self._near_misses.current()
        return engine

    def describe(self, strategy: str, *notes: str) -> None:
        """Say, for the result, how the search goes on."""
        self._strategy, self.notes = strategy, list(notes)

    def deliver(self, result: Result) -> Result:
        """For that of a child that went on with the attempt."""
        self._delivered = result
        return result

    def follow(self, exploration: Exploration) -> None:
        """Take a search of the current round as the latest. The states of the one before are dropped."""
        self.drop_the_states()
        self.exploration = exploration
        self.controller.take_progress(Searched.PARTLY)

    def drop_the_states(self) -> None:
        """Those of the latest search. Its counts stay."""
        if self.exploration is not None:
            self.exploration.states.close()

    def search(self, search: Callable[[bool], object], otherwise: Searched) -> None:
        """Begin or go on with the current round. `search` is told whether to keep going after a violation.

        `otherwise` is how far it counts as searched if states are left.
        """
        controller = self.controller
        self.subject.begin(controller.round)
        search(controller.round_keeps_going)
        assert self.exploration is not None
        if self.exploration.violation is None or not controller.take_violation(self.exploration.violation):
            controller.take_progress(Searched.TO_ITS_END if self.exploration.exhaustive else otherwise)

    def take_over_from_the_solvers(self) -> None:
        """Their graph saves the run a search of its own if it is whole, unless the observer needs one."""
        controller, graph = self.controller, self.subject.graph
        if (exploration := graph.exploration) is not None and exploration is not self.exploration:
            violation, is_watched = exploration.violation, bool(controller.round.observed)
            if violation is not None and (violation.requirement or controller.standing.own_violation is None):
                controller.take_violation(violation)
            # The graph's search knows only its first violation.
            is_enough = not is_watched or (controller.standing.traits.watches_itself and exploration.finding is None)
            is_enough = is_enough and not (controller.lists_violations and violation)
            if (exploration.exhaustive or not controller.needs_search()) and is_enough:
                self._strategy = "explore"
                self.follow(exploration)
            else:
                graph.drop()
        if self.exploration is not None and controller.searched is not Searched.NOTHING:
            # They have used the engine since the probe, and may have dropped the graph for its memory.
            controller.take_progress(Searched.TO_ITS_END if self.exploration.exhaustive else Searched.PARTLY)

    def stop_if_tables_are_full(self) -> None:
        """For a search that is not settled. No way of dividing the states makes the model's tables smaller."""
        assert self.exploration is not None
        if isinstance(self.exploration.obstacle, TablesTooLarge):
            raise self.limits.memory_met()

    def result(self) -> Result:
        """For a search that has come to an end by itself."""
        if self._near_misses is not None:
            self._misses = self._near_misses.current()
        if self.exploration is None or self.controller.searched is Searched.NOTHING:
            return self._completed(partial_result(self.engine, self.exploration, self.properties, self._strategy, None))
        searched = plain_result(self.engine, self.exploration, self.properties, self._strategy)
        return self._completed(searched, self.subject.idle_actions())

    def _make_room(self, form: dict[str, int]) -> None:
        standing = self.controller.standing.outgrown(self.properties.room)
        properties = self.properties.model_copy(update=form)
        self.controller, self.notes = self._controller_for(standing, properties), []
        self._asked = self._asked.model_copy(update=form)
        self.subject.graph.drop()
        self.drop_the_states()
        self.exploration = None

    def _has_a_counterexample(self) -> bool:
        standing = self.controller.standing
        return standing.violation is not None or any(violation.rebuilt for violation in standing.found)

    def _begin_to_compile(self) -> None:
        self.limits.phase = "compiling the model"

    def _cut_short(self, limit: LimitMet) -> Result:
        if self._delivered is not None:
            return self._delivered
        self._is_fit = False
        if self.controller.searched is Searched.TO_ITS_END and self.controller.standing.unsolved:
            # The limit has struck in a solver, so what the search has proved stands.
            assert self.exploration is not None
            searched = plain_result(self.engine, self.exploration, self.properties, self._strategy)
            return self._completed(searched.model_copy(update={"reason": str(limit)}))
        engine = self._subject.engine if self._subject else None
        return self._completed(partial_result(engine, self.exploration, self.properties, self._strategy, str(limit)))

    def _completed(self, searched: Result, idle_actions: list[list[str]] | None = None) -> Result:
        result = self.controller.standing.concluded(searched, idle_actions)
        on_the_subject = self._subject.notes if self._subject else []
        facts = {
            "seconds": time.monotonic() - self.limits.started,
            "model": self._settings.model,
            "reduced": bool(self.properties.reduce),
            "notes": [*result.notes, *on_the_subject, *self.notes, *self._notes_on_misses(result.violation)],
        }
        result, coverage = result.model_copy(update=facts), self._subject.coverage() if self._subject else None
        return result if coverage is None else coverage.added_to(result)

    def _notes_on_misses(self, violation: Violation | None) -> list[str]:
        if not self._misses:
            return []
        from protocol.jobs import notes_on

        return notes_on(self._misses, violation)
