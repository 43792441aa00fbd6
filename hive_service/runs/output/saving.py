"""The end of a run: its result is shown, and then saved in the files that the settings name."""

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

from hive_service.diagrams import format_of
from hive_service.runs.process import INTERRUPTED
from hive_service.settings.output import Saving
from hive_service.streams import remark
from hive_service.wording import omission, printable
from worker_client.machine import stop_signals

if TYPE_CHECKING:
    from protocol.results import Result

# How the caller of a run is given its result.
Show = Callable[["Result"], None]


def report(result: "Result", settings: Saving, show: Show) -> int:
    """Returns the exit code. The verdict stands whatever becomes of the files.

    After Ctrl-C only a violation is shown.
    """
    is_interrupted = stop_signals.is_interrupted()
    if is_interrupted:
        remark("interrupted")
        if result.violation is None:
            return INTERRUPTED
    try:
        show(result)
    finally:
        # A reader that closed the pipe early still gets the files.
        for path in settings.save_trace:
            remark(printable(_save_trace(result, path, settings)))
        if settings.junit is not None:
            remark(printable(_save_junit(result, settings.junit, settings)))
    return INTERRUPTED if is_interrupted else result.exit_code


def _save_trace(result: "Result", path: str, settings: Saving) -> str:
    if result.violation is None:
        return f"there is no counterexample, so {path} was not written"
    if result.violation.omitted_steps:
        return f"{path} was not written, since the counterexample is missing: {omission(result.violation)}"
    text = import_module(f"hive_service.diagrams.{format_of(path)}").render(result.violation, short=settings.short)
    return _save("the counterexample", text, path, settings)


def _save_junit(result: "Result", path: str, settings: Saving) -> str:
    from hive_service.runs.output import junit  # XML is slow to import

    return _save("the JUnit report", junit.render(result, settings.short), path, settings)


def _save(what: str, text: str, path: str, settings: Saving) -> str:
    """Says what became of the file."""
    if obstacle := settings.obstacle_to_writing(path):
        return f"cannot write {path}: {obstacle}"
    try:
        with open(path, "w", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        return f"cannot write {path}: {error.strerror}"
    return f"saved {what} as {path}"
