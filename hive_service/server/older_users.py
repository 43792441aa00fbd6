"""Replies in the terms of release 0.1.0, whose commands know no requirements and cannot replay today's traces."""

from protocol.record import Record
from protocol.requests import HiveReply, RunReply
from protocol.results import Decision, Result
from protocol.status import RunStatus


def for_first_release(reply: Record) -> Record:
    """Its commands replay a counterexample only if they are given the model."""
    if isinstance(reply, RunReply):
        return RunReply(status=_status(reply.status))
    if isinstance(reply, HiveReply):
        runs = [_status(run) for run in reply.status.runs]
        return HiveReply(status=reply.status.model_copy(update={"runs": runs}))
    return reply


def _status(status: RunStatus) -> RunStatus:
    return status.model_copy(update={"result": status.result and _result(status.result)})


def _result(result: Result) -> Result:
    """A requirement's violation passes for a failed assertion, and the table of requirements becomes notes."""
    violation = result.violation
    if violation is not None and violation.requirement is not None:
        detail = f"{violation.requirement}: {violation.detail}"
        if violation.loop_start is not None:
            detail += f"; what follows step {violation.loop_start} repeats forever"
        violation = violation.model_copy(update={"kind": "assertion", "detail": detail})
    if violation is not None and violation.omitted_steps:
        detail = f"{violation.detail}; its {violation.omitted_steps:,} steps are left out"
        violation = violation.model_copy(update={"detail": detail})
    notes = [*result.notes, *map(_note_on, result.requirements)]
    return result.model_copy(update={"violation": violation, "notes": notes, "requirements": []})


def _note_on(decision: Decision) -> str:
    reason = "" if decision.reason is None else f" ({decision.reason})"
    return f"requirement {decision.name}: {decision.verdict}{reason}"
