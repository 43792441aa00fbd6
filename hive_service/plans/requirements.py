"""The phase that gives each requirement that is for the solvers to a worker, and those that outgrow it to all."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import chain

from hive_service.plans.passes.stages import InRegions
from hive_service.plans.search_round import SearchRound
from hive_service.plans.strategy import BadFeedback, Checkpoint, Holder, Offer, Strategy, Ticket
from protocol.controller import Controller
from protocol.jobs import Feedback
from protocol.requirements import MAX_REQUIREMENTS
from protocol.results import Decision
from protocol.runs import RunSpec
from protocol.segments import BlockRef
from protocol.standing import Standing
from protocol.tasks import DecideReport, DecideTask

_SEED_STRIDE = 1_000_003
# Starts a ticket of `InRegions`. No requirement has this number.
_IN_REGIONS = MAX_REQUIREMENTS << 20
# Regions take several times the work of one process. Where the crew is that much larger, a first try is cut short.
_LEAST_CREW_FACTOR = 6
# It starts again with twice the time, until the search has ended and has found so many states, or it has had so long.
_LARGE_STATES, _LONG_SECONDS = 1 << 25, 16
_FIRST_SECONDS, _MOST_SECONDS = 2, 1 << 30


class Requirements(Strategy):
    """Under `swarm`, an LTL property gets several searches for a cycle, and the first verdict stands.

    A ticket is a requirement's number, the number of its search, the size that the swarm had then, and its seconds.
    """

    name = "requirements"

    def __init__(self, spec: RunSpec, controller: Controller, round: Callable[[], SearchRound]) -> None:
        self._spec, self._controller, self._round = spec, controller, round
        self.in_regions = InRegions(controller, lambda: round().finished_regions())
        self._swarm_size = spec.searches or 1
        self._patience = _FIRST_SECONDS
        # Each with whether it is hurried.
        self._leased: dict[tuple[int, int], bool] = {}
        # By requirement, the searches that gave no verdict. A checkpoint leaves them out, so they are just repeated.
        self._in_vain: dict[int, set[int]] = defaultdict(set)

    def offer(self, worker: int, idle: bool, crew: int) -> Offer | None:
        return self.offer_to_team(worker, idle, crew, 1, crew)

    def offer_to_team(self, worker: int, idle: bool, crew: int, threads: int, all_threads: int) -> Offer | None:
        if self._spec.searches is None:
            self._swarm_size = max(self._swarm_size, crew)
        if self._is_the_turn_of_regions():
            offer = self.in_regions.offer_to_team(worker, idle, crew, threads, all_threads)
            return offer and replace(offer, ticket=(_IN_REGIONS, *offer.ticket))
        if not idle or (job := next(chain(self._open_jobs(), self._overtaking_jobs()), None)) is None:
            return None
        number, search = job
        seed = (self._spec.seed + search * _SEED_STRIDE) % (1 << 63)
        is_overtaking = self._leased.get((number, 0), False)
        is_hurried = self._may_spread(number) and all_threads >= _LEAST_CREW_FACTOR * threads
        self._leased[job], seconds = is_hurried, 0 if is_overtaking else self._patience
        task = DecideTask(requirement=number, seed=seed, patience=seconds if is_hurried or is_overtaking else None)
        return Offer(task, (number, search, self._swarm_size, seconds), key=job)

    def withdraw(self, ticket: Ticket) -> None:
        if ticket[0] == _IN_REGIONS:
            self.in_regions.withdraw(ticket[1:])
        else:
            self._leased.pop((ticket[0], ticket[1]), None)

    def accept(self, ticket: Ticket, feedback: Feedback, blocks: Sequence[BlockRef], holder: Holder | None) -> None:
        if ticket[0] == _IN_REGIONS:
            self.in_regions.accept(ticket[1:], feedback, blocks, holder)
            return
        assert isinstance(feedback.report, DecideReport)
        decision = feedback.report.decision
        if (decision.verdict == "violated") != (decision.violation is not None):
            raise BadFeedback("a requirement has a counterexample if it is violated, and only then")
        is_too_slow, is_too_large = feedback.report.is_too_slow, feedback.report.is_too_large
        if is_too_slow and self._is_worth_another_try(seconds := ticket[3]):
            self.withdraw(ticket)
            self._patience = max(self._patience, min(2 * seconds, _MOST_SECONDS))
        else:
            self._decide(ticket, decision, (is_too_slow or is_too_large) and decision.verdict == "inconclusive")

    def give_up(self, ticket: Ticket, reason: str, is_too_large: bool = False) -> None:
        if ticket[0] == _IN_REGIONS:
            self.in_regions.give_up(ticket[1:], reason, is_too_large)
        else:
            self._decide(ticket, Decision(verdict="inconclusive", reason=reason), is_too_large)

    def is_first_try(self, ticket: Ticket) -> bool:
        return ticket[0] != _IN_REGIONS

    def try_again(self) -> bool:
        """Give the solvers what they have left inconclusive. Says whether there was any."""
        self._in_vain.clear()
        return self._controller.try_again()

    def done(self) -> bool:
        return not self._controller.standing.unsolved

    def open_jobs(self) -> int:
        untried = set(self._controller.standing.untried) - {number for number, _ in self._leased}
        return len(untried) + self.in_regions.open_jobs()

    def checkpoint(self) -> Checkpoint:
        return {**self._controller.standing.model_dump(), "in_regions": self.in_regions.checkpoint()}

    def resume(self, checkpoint: Checkpoint) -> None:
        self._controller.resume(Standing.model_validate(checkpoint))
        if "in_regions" in checkpoint:
            self.in_regions.resume(checkpoint["in_regions"])

    def _is_the_turn_of_regions(self) -> bool:
        """They wait for the run's search, whose states they may take over, and for all that may share their graph."""
        standing = self._controller.standing
        return bool(standing.spread) and not standing.untried and not self._round().active_phases()

    def _is_worth_another_try(self, seconds: int) -> bool:
        """Regions need all states, and the search for those may never end, where a solver may yet find a violation."""
        round = self._round()
        return bool(round.active_phases()) or (seconds < _LONG_SECONDS and round.states_so_far() < _LARGE_STATES)

    def _may_spread(self, number: int) -> bool:
        """A swarm is for models that are too large to search in full."""
        return self._spec.strategy != "swarm" and self._controller.standing.can_spread(number)

    def _searches_for(self, number: int) -> int:
        is_ltl = self._spec.settings.properties.requirements[number].logic == "ltl"
        return self._swarm_size if is_ltl and self._spec.strategy == "swarm" else 1

    def _open_jobs(self) -> Iterator[tuple[int, int]]:
        """Every requirement gets its first search before any gets a second."""
        numbers, search = self._controller.standing.untried, 0
        while numbers:
            for number in numbers:
                if (number, search) not in self._leased and search not in self._in_vain[number]:
                    yield number, search
            search += 1
            numbers = [number for number in numbers if search < self._searches_for(number)]

    def _overtaking_jobs(self) -> Iterator[tuple[int, int]]:
        """Regions need not wait for a hurried try. Only feedback is in the journal, so one with no time opens them."""
        for number in self._controller.standing.untried:
            if self._leased.get((number, 0)) and (number, 1) not in self._leased and not self._is_worth_another_try(0):
                yield number, 1

    def _decide(self, ticket: Ticket, decision: Decision, is_too_large: bool) -> None:
        number, search, swarm_size = ticket[:3]
        self.withdraw(ticket)
        standing = self._controller.standing
        if decision.verdict == "inconclusive" and number not in standing.untried:
            return
        if is_too_large and self._may_spread(number) and self._controller.take_too_large(number):
            return
        self._swarm_size = max(self._swarm_size, swarm_size)
        if decision.verdict == "inconclusive":
            self._in_vain[number].add(search)
            if len(self._in_vain[number]) < self._searches_for(number):
                return
        self._controller.take_decision(number, decision)
        if number in standing.spread:
            self.in_regions.drop(number)
