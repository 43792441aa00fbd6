"""From settings to the `RunSpec` that a Hive is given, and the result of one that no Hive gets to search."""

from typing import TYPE_CHECKING

from hive_service.settings.models import RunSettings
from protocol.results import Properties, Result
from protocol.runs import RunSpec, Settings
from protocol.subsystem import Subsystem

if TYPE_CHECKING:
    from hive_service.settings.serve import OneRun


def spec_of(
    settings: "RunSettings | OneRun", properties: Properties, strategy: str, subsystem: Subsystem | None
) -> RunSpec:
    """It has no model yet, and nothing of what a probe finds."""
    return RunSpec(
        definitions=list(settings.define) if isinstance(settings, RunSettings) else [],
        settings=Settings(
            properties=properties,
            keep_going=settings.keep_going,
            audit=settings.audit,
            components=subsystem.alphabet.components if subsystem else [],
            memory=settings.memory,
            hunt=settings.seed if isinstance(settings, RunSettings) and settings.hunt else None,
        ),
        strategy=strategy,
        subsystem=subsystem,
        merge=settings.merge,
        selection=settings.selection,
        bitstate=isinstance(settings, RunSettings) and settings.bitstate,
        searches=settings.searches if isinstance(settings, RunSettings) else None,
        seed=settings.seed,
        time_limit=settings.time_limit,
        disk_limit=settings.disk,
    )


def unsearched(spec: RunSpec, reason: str) -> Result:
    """What the preparation has found."""
    if spec.answer is not None:
        return spec.answer
    searched = Result(
        verdict="inconclusive",
        exhaustive=False,
        reason=reason,
        strategy=spec.strategy,
        explored_states=spec.probe_states,
        model=spec.model and spec.model.name,
        properties=spec.settings.properties,
        notes=spec.notes,
    )
    result = spec.standing.concluded(searched, idle_actions=None)
    return result if spec.coverage is None else spec.coverage.added_to(result)
