"""The end of a run: the verdict, the summary and the counterexample, printed and saved."""

from __future__ import annotations

import argparse
import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

from hive_service import wording
from hive_service.cli import options
from hive_service.streams import remark, say, say_json, say_table

if TYPE_CHECKING:
    from protocol.results import Result, Step, Violation

# Extension, and the module of `hive_service.diagrams` that writes it.
_FORMATS = {".svg": "svg", ".mmd": "mermaid", ".mermaid": "mermaid", ".aut": "aut"}
_STEPS_ON_A_SCREEN = 20
_WIDEST_TABLE = 120


def add_output(parser: argparse.ArgumentParser) -> None:
    options.add_json(parser)
    parser.add_argument(
        "--save-trace",
        action=_SaveTrace,
        default=[],
        metavar="FILE",
        help="save the counterexample as a sequence diagram (.svg, or .mmd for Mermaid) or as .aut; may be repeated",
    )


def report(result: Result, arguments: argparse.Namespace) -> int:
    """Prints the result, saves what was asked for, and returns the exit code."""
    try:
        if arguments.json:
            say_json(result)
        else:
            print_result(result)
    finally:
        # A reader that closed the pipe early still gets the files.
        for path in arguments.save_trace:
            remark(wording.printable(_save(result.violation, path, arguments)))
    return result.exit_code


def print_result(result: Result) -> None:
    say(wording.sentence(result), result.verdict)
    say_table(wording.summary(result) + [("note", wording.printable(note)) for note in result.notes], heading=False)
    if result.violation is not None:
        say()
        print_trace(result.violation)
        if len(result.violation.trace) > _STEPS_ON_A_SCREEN:
            say()
            say(wording.sentence(result), result.verdict)


def print_trace(violation: Violation) -> None:
    say("Counterexample:")
    if violation.trace:
        _print_steps(violation.trace)
    say(f"  {'then' if violation.trace else 'in the initial state:'}  {wording.ending(violation)}")


def _print_steps(trace: list[Step]) -> None:
    rows = [
        (str(number), wording.action_of(step), wording.printable(", ".join(step.components)))
        for number, step in enumerate(trace, 1)
    ]
    changes = [wording.changes_of(step) for step in trace]
    table = [(*row, ", ".join(own)) for row, own in zip(rows, changes, strict=True)]
    if sum(max(map(len, column)) + 2 for column in zip(*table, strict=True)) <= _WIDEST_TABLE:
        say_table([("step", "action", "components", "changes"), *table], numbers={0})
        return
    # Rows that wrap are unreadable, so each change gets a line below its step.
    width = max(len("step"), len(str(len(trace))))
    for (number, action, components), own in zip(rows, changes, strict=True):
        say(f"  {number:>{width}}  {action}  [{components}]")
        for change in own:
            say(f"  {'':>{width}}      {change}", "faint")


class _SaveTrace(argparse.Action):
    """Refuses a target before the run, when nothing is lost by it."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, path: Any, option_string: Any = None) -> None:
        if obstacle := _obstacle(path, namespace):
            raise argparse.ArgumentError(self, f"cannot write {path!r}: {obstacle}")
        namespace.save_trace = [*namespace.save_trace, path]


def _format_of(path: str) -> str | None:
    return _FORMATS.get(os.path.splitext(path)[1].lower())


def _obstacle(path: str, arguments: argparse.Namespace) -> str | None:
    if _format_of(path) is None:
        return "the name must end in .svg, .mmd (Mermaid) or .aut"
    if os.path.isdir(path):
        return "it is a directory"
    if os.path.exists(path):
        model = getattr(arguments, "model", None)
        if model is not None and os.path.exists(model) and os.path.samefile(model, path):
            return "it is the model"
        return None if os.access(path, os.W_OK) else "permission denied"
    folder = os.path.dirname(path) or "."
    if not os.path.isdir(folder):
        return "no such directory"
    return None if os.access(folder, os.W_OK | os.X_OK) else "permission denied"


def _save(violation: Violation | None, path: str, arguments: argparse.Namespace) -> str:
    """Says what became of the file. The verdict stands either way."""
    if violation is None:
        return f"there is no counterexample, so {path} was not written"
    if obstacle := _obstacle(path, arguments):
        return f"cannot write {path}: {obstacle}"
    text = import_module(f"hive_service.diagrams.{_format_of(path)}").render(violation)
    try:
        with open(path, "w", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        return f"cannot write {path}: {error.strerror}"
    return f"saved the counterexample as {path}"
