"""What the transitions of one step have in common."""

from typing import NamedTuple

from worker_client.languages.guarded.program import (
    Expression,
    Fail,
    Number,
    Outgrow,
    Process,
    Site,
    Statement,
    Transition,
)
from worker_client.languages.promela.front_end.control_graph import Step
from worker_client.languages.promela.lowering.building import all_of


class Draft(NamedTuple):
    step: Step
    process: Process
    source: int
    target: int
    # What `provided` clauses and priorities ask of every step.
    permission: Expression
    site: Site | None

    def transition(self, guard: Expression, *effects: Statement) -> Transition:
        condition = all_of([self.permission, guard])
        return Transition(
            self.process,
            self.source,
            self.target,
            guard=None if isinstance(condition, Number) and condition.value else condition,
            effects=list(effects),
            continues=self.step.continues,
            text=self.step.text,
            offset=self.step.offset,
            site=self.site,
        )

    def failure(self, guard: Expression, cause: str | Exception) -> list[Transition]:
        """A transition that is a violation, or with an exception stops the search; unless its guard never holds."""
        if isinstance(guard, Number) and not guard.value:
            return []
        failing = self.transition(guard, Fail(cause, self.step.offset) if isinstance(cause, str) else Outgrow(cause))
        failing.target, failing.continues = self.source, False
        return [failing]
