"""The options that are in force for a run, spelled as on the command line, by which people tell runs apart."""

import shlex
from collections.abc import Iterator

from hive_service.store.records import RunRecord
from hive_service.wording import printable, shortened, size
from protocol import strategies
from protocol.requirements import NON_PROGRESS
from protocol.results import Properties

# The status of all runs has to fit in one message.
_MOST_OF_A_KIND = 8
_LONGEST_VALUE = 120


def options_of(record: RunRecord) -> list[str]:
    """Defaults are left out, and so is `--disk`, which the Hive fills in."""
    spec = record.spec
    return [
        *_repeated("-D", spec.definitions),
        *_of_properties(spec.settings.properties),
        *_switches({"--keep-going": spec.settings.keep_going}),
        *_of_the_search(record),
        *_valued("--memory", spec.settings.memory and size(spec.settings.memory).replace(" ", "").removesuffix("iB")),
        *_valued("--time-limit", spec.time_limit and f"{spec.time_limit:g}"),
    ]


def _of_properties(properties: Properties) -> Iterator[str]:
    requirements = properties.requirements
    yield from _repeated("--formula", [each.name for each in requirements if each.logic == "modal"])
    temporal = [each.name for each in requirements if each.logic == "ltl"]
    yield from _repeated("--ltl", [name for name in temporal if name != NON_PROGRESS])
    yield from _switches({"--non-progress": NON_PROGRESS in temporal})
    yield from _valued("--action", properties.action)
    yield from _valued("--invariant", properties.invariant)
    has_named_requirements = bool(requirements) and not properties.own
    if properties.deadlock == has_named_requirements:
        yield "--deadlock" if properties.deadlock else "--no-deadlock"
    yield from _switches({"--fair": properties.fair, "--reduce": bool(properties.reduce)})


def _of_the_search(record: RunRecord) -> Iterator[str]:
    spec, settings = record.spec, record.spec.settings
    # A run that came with its answer has `handoff` in its spec, whatever was asked for.
    answer = spec.answer or record.result
    strategy = answer.strategy if answer and spec.strategy == "handoff" else spec.strategy
    if spec.model is not None and not spec.automatic and strategy in strategies.names():
        yield from _valued("--strategy", strategy)
    yield from _valued("--subsystem", ",".join(settings.components) if settings.named else None)
    yield from _valued("--bound", spec.subsystem.bound if spec.subsystem else None)
    yield from _valued("--searches", spec.searches)
    yield from _valued("--selection", None if spec.selection == "random" else spec.selection)
    yield from _valued("--seed", spec.seed or None)
    yield from _switches({"--no-merge": not spec.merge, "--bitstate": spec.bitstate, "--audit": settings.audit})


def _switches(settings: dict[str, bool]) -> list[str]:
    return [flag for flag, is_on in settings.items() if is_on]


def _valued(flag: str, value: object) -> list[str]:
    return [] if value is None else [f"{flag} {shlex.quote(shortened(printable(str(value)), _LONGEST_VALUE))}"]


def _repeated(flag: str, values: list[str]) -> Iterator[str]:
    for value in values[:_MOST_OF_A_KIND]:
        yield from _valued(flag, value)
    if len(values) > _MOST_OF_A_KIND:
        yield f"and {len(values) - _MOST_OF_A_KIND:,} more of {flag}"
