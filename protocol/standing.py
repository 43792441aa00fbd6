"""How far a run has got with its requirements. `controller.py` moves it on, and the run's result is made from it.

A violation may be known before it steers the run: its counterexample is still to be rebuilt, or its search has been
given up. It is then kept in `found`, which no new round or new start empties, and which every result is made with.
"""

from collections.abc import Iterable, Sequence
from typing import Self

from protocol.reasons import UNREBUILT, with_unrebuilt, without_unrebuilt
from protocol.record import Count, Record
from protocol.results import Decision, Properties, Result, Violation, verdict_of

# In `Standing.graphs`: that of the run's own search.
RUNS_GRAPH = 0

_STOPPED_AT_A_VIOLATION = "the run stopped at another violation; --keep-going decides this too"
_OBSERVED_COUNTS = "the counts are of the model together with the observer of its safety requirements"
_OF_REPRESENTATIVES = (
    "the counterexample goes through states that the symmetry or the view has put in the place of others, and no real"
    " run follows it; so those do not fit the specification, and it is best checked without them"
)


class Round(Record):
    """What one search watches."""

    # The numbers of the requirements that the observer follows.
    observed: list[Count] = []
    # Whether a violation of the model itself is known, so that no more of those are to be reported.
    only_observed: bool = False
    # Whether the observer follows one part of one requirement at a time, and so branches.
    is_split: bool = False


class Traits(Record):
    """What the model's language makes of a run."""

    # As in `Model`.
    has_root: bool = False
    # Whether the model watches its safety requirements itself, so that no observer is in its states.
    watches_itself: bool = False
    # Whether a violation of one of its own properties ends the run.
    stops_at_first: bool = False
    is_constrained: bool = False


class Standing(Record):
    # One for each requirement. Those that are still open are inconclusive, with no reason.
    decisions: list[Decision] = []
    # The open requirements, by who has them.
    observed: list[Count] = []
    unsolved: list[Count] = []
    # Those of the solvers that are too large for one process, and so are decided in regions.
    spread: list[Count] = []
    # For each requirement that can be: a number that it shares with those that have the same graph.
    graphs: list[Count | None] = []
    # Those of the solvers that also have a safety part. It is watched until it is violated, and they hold only with it.
    mixed: list[Count] = []
    is_split: bool = False
    traits: Traits = Traits()
    # A deadlock, or whatever else is no requirement's business.
    own_violation: Violation | None = None
    # At most one for each requirement, and one of the model itself.
    found: list[Violation] = []
    # Under `--keep-going`: those of the model itself, one for each key, in the order in which they were found.
    listed: list[Violation] = []

    @classmethod
    def of(cls, properties: Properties, notes: Sequence[Sequence[str]] = ()) -> Self:
        """Before anything is known. The solvers have all requirements. `notes` say how each was read."""
        decisions = [
            Decision(name=requirement.name, verdict="inconclusive", notes=list(notes[number]) if notes else [])
            for number, requirement in enumerate(properties.requirements)
        ]
        return cls(decisions=decisions, unsolved=list(range(len(decisions))))

    @property
    def names(self) -> list[str]:
        return [decision.name for decision in self.decisions]

    @property
    def untried(self) -> list[int]:
        """Those that are for a solver in one process."""
        return [number for number in self.unsolved if number not in self.spread]

    def can_spread(self, number: int) -> bool:
        return number < len(self.graphs) and self.graphs[number] is not None

    @property
    def round(self) -> Round:
        intact = [
            number
            for number in self.mixed
            if (violation := self.decisions[number].violation) is None or violation.loop_start is not None
        ]
        if not (observed := sorted({*self.observed, *intact})):
            return Round()
        return Round(observed=observed, only_observed=self.own_violation is not None, is_split=self.is_split)

    @property
    def violation(self) -> Violation | None:
        """The run's first."""
        return self.own_violation or next((each.violation for each in self.decisions if each.violation), None)

    def with_violation(self, violation: Violation) -> Self:
        """For one that a search has found."""
        if violation.requirement is None:
            found = [each for each in self.found if each.requirement is not None]
            return self.model_copy(update={"own_violation": self.own_violation or violation, "found": found})
        number = self.names.index(violation.requirement)
        return self.with_decision(number, Decision(verdict="violated", violation=violation))

    def with_found(self, violations: Iterable[Violation]) -> Self:
        """A later one takes the place of an earlier one, unless only that has a counterexample."""
        found = {violation.requirement: violation for violation in self.found}
        for violation in violations:
            is_of_this_run = violation.requirement is None or violation.requirement in self.names
            if is_of_this_run and (violation.rebuilt or violation.requirement not in found):
                found[violation.requirement] = violation
        return self.model_copy(update={"found": list(found.values())})

    def with_listed(self, violations: Iterable[Violation]) -> Self:
        """Of two with one key, that with the shorter counterexample stays."""
        listed = {violation.key: violation for violation in self.listed}
        for violation in violations:
            if violation.requirement is None:
                listed[violation.key] = min(listed.get(violation.key, violation), violation, key=_length)
        return self.model_copy(update={"listed": list(listed.values())})

    def with_decision(self, number: int, decision: Decision) -> Self:
        """The notes that the requirement already has are kept."""
        name, notes = self.decisions[number].name, list(dict.fromkeys([*self.decisions[number].notes, *decision.notes]))
        violation = decision.violation and decision.violation.model_copy(update={"requirement": name})
        decisions = list(self.decisions)
        decisions[number] = decision.model_copy(update={"name": name, "notes": notes, "violation": violation})
        observed, unsolved = _without(self.observed, number), _without(self.unsolved, number)
        found = [each for each in self.found if violation is None or each.requirement != name]
        changes = {"decisions": decisions, "observed": observed, "unsolved": unsolved, "found": found}
        return self.model_copy(update={**changes, "spread": _without(self.spread, number)})

    def with_observer(self, number: int) -> Self:
        observed = sorted({*self.observed, number})
        return self.model_copy(update={"observed": observed, "unsolved": _without(self.unsolved, number)})

    def after_giving_up(self, number: int | None) -> Self:
        """The observer cannot follow this requirement, or, with `None`, cannot follow everything at once."""
        return self.model_copy(update={"is_split": True}) if number is None else self.with_solver(number)

    def with_solver(self, number: int) -> Self:
        unsolved = sorted({*self.unsolved, number})
        return self.model_copy(update={"observed": _without(self.observed, number), "unsolved": unsolved})

    def in_regions(self, number: int) -> Self:
        return self.with_solver(number).model_copy(update={"spread": sorted({*self.spread, number})})

    def with_another_try(self) -> Self:
        """The solvers get every requirement that was closed with no verdict."""
        standing = self
        for number, decision in enumerate(self.decisions):
            if decision.reason is not None:
                standing = standing.with_decision(number, Decision(verdict="inconclusive")).with_solver(number)
        return standing

    def reopened(self) -> Self:
        """For a run that starts again. What was decided goes to the solvers, and nothing is kept."""
        decisions = [Decision(name=each.name, verdict="inconclusive", notes=each.notes) for each in self.decisions]
        unsolved = [number for number in range(len(decisions)) if number not in self.observed]
        return self.model_copy(
            update={"decisions": decisions, "unsolved": unsolved, "own_violation": None, "found": [], "listed": []}
        )

    def outgrown(self, room: int) -> Self:
        """For a run that starts again with more than this `room`. Its violations stand until it finds them again."""
        decided = [each for each in (self.own_violation, *(one.violation for one in self.decisions)) if each]
        found = self.with_found(decided).found
        return self.reopened().with_found(_found_with(room, found)).with_listed(_found_with(room, self.listed))

    def concluded(self, searched: Result, idle_actions: Sequence[Sequence[str]] | None) -> Result:
        """The run's result, from that of the current round's search, however far that got.

        `idle_actions` has notes for each requirement, which count if it holds and all states were visited.
        """
        standing = self
        if (violation := searched.violation) is not None:
            standing = self.with_violation(violation) if violation.rebuilt else self.with_found([violation])
        notes = list(searched.notes)
        if searched.exhaustive and (violation is None or not violation.rebuilt):
            notes += [_OBSERVED_COUNTS] * bool(self.observed and not self.traits.watches_itself)
            for number in self.observed:
                standing = standing.with_decision(number, Decision(verdict="holds"))
        else:
            for number in self.mixed:
                if standing.decisions[number].verdict == "holds":
                    standing = standing.with_decision(number, Decision(verdict="inconclusive")).with_solver(number)
        if self.traits.is_constrained and searched.exhaustive:
            notes.append(_cut_off(searched.cut_steps))
        if searched.exhaustive:
            for number, (decision, idle) in enumerate(zip(standing.decisions, idle_actions or (), strict=False)):
                if decision.verdict == "holds" and idle:
                    standing = standing.with_decision(number, Decision(verdict="holds", notes=list(idle)))
        standing = standing._with_all_that_was_found(is_cut_short=searched.reason is not None)
        for number in (*standing.observed, *standing.unsolved):
            cut_short = Decision(verdict="inconclusive", reason=searched.reason or _STOPPED_AT_A_VIOLATION)
            standing = standing.with_decision(number, cut_short)

        undecided = [decision for decision in standing.decisions if decision.verdict == "inconclusive"]
        verdict = verdict_of(standing.violation, searched.verdict == "holds" and not undecided)
        reason = searched.reason
        if reason is None and verdict == "inconclusive" and undecided:
            reason = f"{undecided[0].name}: {undecided[0].reason}"
        facts: dict[str, object] = {
            "verdict": verdict,
            "violation": standing.violation,
            "requirements": standing.decisions,
        }
        if self.traits.has_root:
            counts = {name: getattr(searched, name) for name in ("states", "states_estimate", "explored_states")}
            facts |= {name: count - 1 for name, count in counts.items() if count}
        first = standing.own_violation and standing.own_violation.key
        further = [each for each in standing.listed if each.key != first]
        result = searched.model_copy(update={**facts, "notes": notes, "further_violations": further})
        if any(each.is_of_representatives for each in result.violations):
            result = result.model_copy(update={"notes": [*notes, _OF_REPRESENTATIVES]})
        if not all(each.rebuilt for each in result.violations):
            reason = with_unrebuilt(reason)
        elif reason is not None and result.violations:
            reason = without_unrebuilt(reason)
        return result.model_copy(update={"reason": reason})

    def _with_all_that_was_found(self, is_cut_short: bool) -> Self:
        """A run that stops by itself at one violation does not show another that it had no need to rebuild."""
        standing, has_stopped = self, not is_cut_short and self.violation is not None
        for violation in self.found:
            if violation.requirement is None:
                if violation.rebuilt or not has_stopped:
                    standing = standing.with_violation(violation)
                continue
            number = self.names.index(violation.requirement)
            is_open = number in (*self.observed, *self.unsolved)
            if self.decisions[number].violation is None and (violation.rebuilt or not (has_stopped and is_open)):
                reason = None if violation.rebuilt else UNREBUILT
                standing = standing.with_decision(
                    number, Decision(verdict="violated", reason=reason, violation=violation)
                )
        return standing


def _cut_off(steps: int | None) -> str:
    if steps is None:
        return "the constraints may have cut off steps, which this strategy does not count; nothing beyond is checked"
    if steps == 0:
        return "the constraints have cut off no step"
    return f"the constraints have cut off {steps:,} step{'s' * (steps > 1)}, and nothing beyond is checked"


def _length(violation: Violation) -> tuple[bool, bool, int]:
    return not violation.rebuilt, violation.omitted_steps > 0, len(violation.trace)


def _found_with(room: int, violations: Iterable[Violation]) -> list[Violation]:
    return [each.model_copy(update={"room": room}) if each.room is None else each for each in violations]


def _without(numbers: Sequence[int], number: int) -> list[int]:
    return [other for other in numbers if other != number]
