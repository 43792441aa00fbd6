"""From settings to what a run looks for. The formulas are read here, so a Hive and its workers get only their text."""

import os
from collections.abc import Iterable

from hive_service.settings.groups import Violations
from hive_service.settings.models import RunSettings, SearchSettings
from hive_service.wording import shortened, size
from protocol.errors import InputError
from protocol.requirements import MAX_REQUIREMENT_BYTES, MAX_REQUIREMENTS, NON_PROGRESS, Requirement
from protocol.results import LATEST_REDUCTION, Properties
from worker_client.text.source import read_source

_FORMULA_ENDINGS = (".mcf", ".mcf.gz")
_LONGEST_LTL_NAME = 1000
# They travel in one frame with the model.
_MAX_BYTES_TOGETHER = 8 << 20


def violations_of(settings: Violations) -> Properties:
    """For a run that has no requirements."""
    return Properties(deadlock=settings.deadlock is not False, action=settings.action, invariant=settings.invariant)


def properties_of(settings: SearchSettings) -> Properties:
    requirements = _requirements_of(settings)
    # `explore` is for exact counts, so it checks only what is named, and skips no state unless told to.
    is_a_run = isinstance(settings, RunSettings)
    return Properties(
        deadlock=not requirements if settings.deadlock is None else settings.deadlock,
        deadlock_is_default=settings.deadlock is None,
        action=settings.action,
        invariant=settings.invariant,
        requirements=requirements,
        own=is_a_run and not (settings.ltl or settings.non_progress or settings.no_ltl),
        fair=settings.fair,
        reduce=settings.reduce if is_a_run else bool(settings.reduce),
        reduction=LATEST_REDUCTION,
        coverage=settings.coverage,
    )


def _requirements_of(settings: SearchSettings) -> list[Requirement]:
    files = [file for path in settings.formula for file in _formula_files(path)]
    temporal = [*settings.ltl, *[NON_PROGRESS] * settings.non_progress]
    if (count := len(files) + len(temporal)) > MAX_REQUIREMENTS:
        raise InputError(f"a run takes at most {MAX_REQUIREMENTS:,} requirements, and this one has {count:,}")
    requirements = [*map(_modal_requirement, files), *map(_ltl_requirement, temporal)]
    if sum(len(requirement.text.encode()) for requirement in requirements) > _MAX_BYTES_TOGETHER:
        raise InputError(f"the requirements of a run may have {size(_MAX_BYTES_TOGETHER)} together; give fewer at once")
    return _named_apart(requirements)


def _formula_files(path: str) -> list[str]:
    """Those of a folder come in the order of their names."""
    if not os.path.isdir(path):
        return [path]
    try:
        names = sorted(os.listdir(path))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    # Editors and archivers leave hidden files that are named after the real ones.
    formulas = [name for name in names if name.lower().endswith(_FORMULA_ENDINGS) and not name.startswith(".")]
    if not formulas:
        raise InputError(f"the folder {path} has no .mcf file, so --formula would check nothing")
    return [os.path.join(path, name) for name in formulas]


def _modal_requirement(path: str) -> Requirement:
    source = read_source(path)
    _refuse_if_long(path, source.text)
    return Requirement(name=source.name, logic="modal", text=source.text)


def _ltl_requirement(text: str) -> Requirement:
    _refuse_if_long("--ltl", text)
    return Requirement(name=shortened(" ".join(text.split()), _LONGEST_LTL_NAME), logic="ltl", text=text)


def _refuse_if_long(name: str, text: str) -> None:
    if len(text.encode()) > MAX_REQUIREMENT_BYTES:
        raise InputError(f"{name} has more than {size(MAX_REQUIREMENT_BYTES)}, which is the limit for a formula")


def _named_apart(requirements: Iterable[Requirement]) -> list[Requirement]:
    """A name that was already taken gets a number."""
    by_name: dict[str, Requirement] = {}
    for requirement in requirements:
        name, number = requirement.name, 1
        while name in by_name:
            number += 1
            name = f"{requirement.name} ({number})"
        by_name[name] = requirement.model_copy(update={"name": name})
    return list(by_name.values())
