"""The records from which a run starts again, with none of its work kept."""

from hive_service.store.records import RunRecord
from protocol.release import RELEASE
from protocol.results import Failure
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
        model_digest=old.model_digest,
        model_bytes=old.model_bytes,
        release=RELEASE,
        inherited=inherited,
    )


def _with_room(spec: RunSpec, room: int) -> RunSpec:
    """The states are others now, and so are the names of the components."""
    properties = spec.settings.properties.model_copy(update={"room": room})
    settings = spec.settings.model_copy(update={"properties": properties, "encoding": None})
    spec = spec.model_copy(update={"settings": settings, "standing": spec.standing.reopened(), "probe_violation": None})
    return _without_subsystem(spec) if settings.components or spec.subsystem else spec


def _without_subsystem(spec: RunSpec) -> RunSpec:
    settings = spec.settings.model_copy(update={"components": [], "named": False})
    no_subsystem: dict[str, object] = {"subsystem": None, "fallback": None, "refinement": []}
    return spec.model_copy(update={"strategy": "handoff", "settings": settings, **no_subsystem})
