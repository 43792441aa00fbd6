"""The records from which a run starts again. Its search is dropped, but not its violations or the time it has spent."""

import copy

from hive_service.plans.plan import Plan
from hive_service.store.records import RunRecord
from protocol.release import RELEASE
from protocol.results import Failure, Result
from protocol.runs import RunSpec


def after_failure(record: RunRecord, failure: Failure) -> RunRecord | None:
    """`None` unless starting again mends the failure."""
    spec = record.spec
    if spec.model is not None and failure.room > spec.settings.properties.room:
        return restarted(
            record, _with_room(spec, failure.room), f"started again, with room for {failure.room} processes"
        )
    if record.inherited and failure.exit_code == 2:
        note = "switched to handoff: the subsystem does not fit the model as this release reads it"
        return restarted(record, _without_subsystem(spec), note)
    return None


def restarted(old: RunRecord, spec: RunSpec, note: str, inherited: bool = False) -> RunRecord:
    answer = spec.answer and spec.answer.model_copy(update={"notes": [*spec.answer.notes, note]})
    return RunRecord(
        spec=spec.model_copy(update={"notes": [*spec.notes, note], "answer": answer}),
        submitted=old.submitted,
        seconds=old.seconds,
        model_digest=old.model_digest,
        model_bytes=old.model_bytes,
        release=RELEASE,
        inherited=inherited,
    )


def result_so_far(plan: Plan, reason: str) -> Result | None:
    """What a limit would make of the run, even if it has failed. The plan can still go on."""
    stopped = copy.copy(plan)
    stopped.outcome = plan.outcome if isinstance(plan.outcome, Result) else None
    stopped.stop(reason)
    return stopped.outcome if isinstance(stopped.outcome, Result) else None


def with_findings(record: RunRecord, plan: Plan) -> RunRecord:
    """The record, with the violations that the plan of its run has found, whatever room that had."""
    result = result_so_far(plan, "the run starts again")
    if result is None or result.violation is None:
        return record
    spec, room = record.spec, plan.spec.settings.properties.room
    standing = spec.standing.with_found(reversed(result.violations))
    if spec.settings.keep_going:
        standing = standing.with_listed(result.violations)
    if room != spec.settings.properties.room:
        standing = standing.outgrown(room)
    return record.model_copy(update={"spec": spec.model_copy(update={"standing": standing})})


def _with_room(spec: RunSpec, room: int) -> RunSpec:
    """The states are others now, and so are the names of the components."""
    properties = spec.settings.properties.model_copy(update={"room": room})
    settings = spec.settings.model_copy(update={"properties": properties, "encoding": None})
    standing = spec.standing.outgrown(spec.settings.properties.room)
    spec = spec.model_copy(update={"settings": settings, "standing": standing, "probe_violation": None})
    return _without_subsystem(spec) if settings.components or spec.subsystem else spec


def _without_subsystem(spec: RunSpec) -> RunSpec:
    settings = spec.settings.model_copy(update={"components": [], "named": False})
    no_subsystem: dict[str, object] = {"subsystem": None, "fallback": None, "refinement": []}
    return spec.model_copy(update={"strategy": "handoff", "settings": settings, **no_subsystem})
