"""What becomes of runs that an earlier release prepared or began, where it may have misread their model.

Nothing can show that two readings of a model agree, short of searching it. So the run's work is never built on,
and a `holds`, which cannot be replayed, is shown with a warning.
"""

from typing import Protocol

from hive_service.server.restarts import restarted
from hive_service.store.records import RunRecord
from protocol.release import RELEASE, is_older
from protocol.results import Result
from protocol.runs import ModelText, RunSpec


class LastCorrection(Protocol):
    """The first release that reads a model, and a question about it, as this one does. Only its language knows."""

    def __call__(self, language: str, text: str, *question: str) -> str: ...


def doubting_all(language: str, text: str, *question: str) -> str:
    """For a Hive that is told nothing of languages."""
    return RELEASE


def is_outdated(record: RunRecord, last_correction: LastCorrection, model: ModelText | None = None) -> bool:
    """`model` has the text that an ended run no longer keeps. A run with no model at all counts."""
    model = model or record.spec.model
    # The first test spares a look at the text for all but old runs.
    return is_older(record.release, RELEASE) and (
        model is None or is_older(record.release, last_correction(model.language, model.text, *_question(record)))
    )


def _question(record: RunRecord) -> list[str]:
    properties = record.spec.settings.properties
    parts = [properties.invariant, *(one.text for one in properties.requirements), "--fair" * properties.fair]
    return [part for part in parts if part]


def shown_result(record: RunRecord, last_correction: LastCorrection) -> Result | None:
    result = record.result
    if result is None or result.verdict != "holds" or not is_outdated(record, last_correction):
        return result
    models = "models in this language" if record.spec.model else "models"
    warning = f"this result is from release {record.release}, which misread some {models}; check the model again"
    return result.model_copy(update={"notes": [*result.notes, warning]})


def begun_again(record: RunRecord, spec: RunSpec | None = None) -> RunRecord:
    """The same question with no work done. `spec` is this release's own preparation, where there is one."""
    inherited = False
    if spec is None:
        settings = record.spec.settings.model_copy(update={"encoding": None, "full_changes": True})
        # A violation of the misread model may be none of the real one.
        unprobed = {"answer": None, "probe_states": 0, "probe_violation": None}
        spec = record.spec.model_copy(
            update={"settings": settings, "standing": record.spec.standing.reopened(), **unprobed}
        )
        inherited = spec.model is not None and bool(spec.subsystem or settings.components)
    note = f"the run was started again: release {record.release}, which began it, may have misread the model"
    return restarted(record, spec, note, inherited)
