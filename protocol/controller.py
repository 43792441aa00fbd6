"""Takes a run through its rounds: says what is due, and takes the outcomes. It runs nothing itself.

A round is one search of the model, with the observer following the safety requirements that are still open. It stops
at its first violation. The next round starts afresh, and no longer looks for that. A run with no observer has one
round. The other requirements are for the solvers, which try one process first and then need a Hive.

A command takes the steps one at a time, in the order of `next_step`. A Hive's plan has its workers search and solve
side by side.
"""

from enum import Enum, auto

from protocol.results import Decision, Properties, Violation
from protocol.standing import Round, Standing


class RunStep(Enum):
    # A short search of the round, which settles a small model.
    PROBE = auto()
    SOLVE = auto()
    # The rest needs a Hive, which decides some requirements in regions.
    SPREAD = auto()
    SEARCH = auto()
    END = auto()


class Searched(Enum):
    """How far the search of the current round has got."""

    NOTHING = auto()
    PARTLY = auto()
    # The probe has just stopped, so the search can go on from it.
    PROBED = auto()
    # It has visited all states, or as many as it ever will.
    TO_ITS_END = auto()


class Controller:
    def __init__(self, standing: Standing, properties: Properties, keep_going: bool, to_the_end: bool = False) -> None:
        """With `to_the_end` it goes on past a violation too, but its result has only the first."""
        self.properties, self.keep_going, self.lists_violations = properties, keep_going or to_the_end, keep_going
        self._standing, self._searched = standing, Searched.NOTHING

    @property
    def standing(self) -> Standing:
        return self._standing

    @property
    def searched(self) -> Searched:
        return self._searched

    @property
    def round(self) -> Round:
        return self._standing.round

    @property
    def round_keeps_going(self) -> bool:
        """Whether this round goes on past a violation. One with an observer never does, since a new one follows."""
        return self.keep_going and not self.round.observed

    def is_ended(self) -> bool:
        """Whether the model's own violation ends the run. Requirements that a user has named are always decided."""
        standing = self._standing
        violation = standing.violation if standing.traits.stops_at_first else standing.own_violation
        return violation is not None and self.properties.own and not self.keep_going

    def needs_search(self) -> bool:
        """Whether a round has anything left to tell. A violated requirement stops nothing that a user has named."""
        standing, properties = self._standing, self.properties
        if standing.round.observed or self.keep_going:
            return True
        wants_deadlocks = properties.deadlock and not properties.own
        is_more_named = wants_deadlocks or properties.action is not None or properties.invariant is not None
        return (standing.own_violation if is_more_named else standing.violation) is None

    def is_search_due(self) -> bool:
        return self._searched is not Searched.TO_ITS_END and self.needs_search() and not self.is_ended()

    def next_step(self, probes: bool = False) -> RunStep:
        if probes and self._is_probe_due():
            return RunStep.PROBE
        if self._standing.unsolved and not self.is_ended():
            return RunStep.SOLVE if self._standing.untried else RunStep.SPREAD
        return RunStep.SEARCH if self.is_search_due() else RunStep.END

    def take_progress(self, searched: Searched) -> None:
        self._searched = searched

    def take_violation(self, violation: Violation) -> bool:
        """For one that a search has found and rebuilt. Says whether a new round begins."""
        ends_the_round = bool(self.round.observed)
        self._move_to(self._standing.with_violation(violation), ends_the_round)
        return ends_the_round

    def take_unobservable(self, requirement: int | None) -> bool:
        """The observer cannot follow this requirement or, with `None`, all at once. Says whether a new round begins."""
        ends_the_round = requirement in (None, *self._standing.observed)
        if ends_the_round:
            self._move_to(self._standing.after_giving_up(requirement), ends_the_round)
        return ends_the_round

    def take_decision(self, requirement: int, decision: Decision) -> None:
        """The first verdict stands."""
        if self._standing.decisions[requirement].verdict == "inconclusive":
            self._move_to(self._standing.with_decision(requirement, decision))

    def take_too_large(self, requirement: int) -> bool:
        """One process will not do for it. Says whether it goes on in regions."""
        if can_spread := self._standing.can_spread(requirement) and requirement in self._standing.unsolved:
            self._move_to(self._standing.in_regions(requirement))
        return can_spread

    def keep(self, violation: Violation) -> None:
        """It steers nothing yet, but from now on it is in the result, however the run ends."""
        self._standing = self._standing.with_found([violation])
        if self.lists_violations:
            self._standing = self._standing.with_listed([violation])

    def try_again(self) -> bool:
        """Give the solvers what they have left inconclusive. Says whether there was any."""
        before = self._standing
        self._move_to(before.with_another_try())
        return self._standing != before

    def resume(self, standing: Standing) -> None:
        """Go on from where a checkpoint, or another process, has got. What is kept here stays."""
        self._move_to(standing.with_found(self._standing.found).with_listed(self._standing.listed))

    def _is_probe_due(self) -> bool:
        """A probe costs so little that it looks for the model's own violations after a requirement's too."""
        if self._searched is Searched.NOTHING and self._standing.own_violation is None and not self.is_ended():
            return True
        return self._searched is not Searched.PROBED and self.is_search_due()

    def _move_to(self, standing: Standing, ends_the_round: bool = False) -> None:
        if ends_the_round or standing.round != self.round:
            self._searched = Searched.NOTHING
        self._standing = standing
