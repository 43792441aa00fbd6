"""The entry point: picks the command, and turns errors into messages and exit codes."""

import argparse
import contextlib
import io
import os
import sys
from importlib import import_module
from types import ModuleType

from hive_service.cli.paper import modern_spelling
from hive_service.cli.parsing import add_options
from hive_service.runs import process
from hive_service.settings.option import BadOption, Settings
from worker_client.languages import listed_titles
from worker_client.machine import stop_signals

# Each is a module here. Only the one that is asked for is imported, which keeps start-up short.
COMMANDS = {
    "check": "prove or refute a model, with a Hive and workers on this machine",
    "explore": "search a model breadth-first in one process: exact counts, shortest counterexample",
    "simulate": "run a model at random, or step by step",
    "info": "show a model's components, actions and state width, and rank its subsystems",
    "prepare": "write the three subsystem files of a model",
    "serve": "run the Hive",
    "worker": "run search processes for a Hive",
    "submit": "queue a run on a Hive",
    "status": "show a Hive's runs and workers",
    "result": "print the result of a run",
    "cancel": "stop a run",
    "remove": "delete finished runs from a Hive",
    "launch": "start workers locally, over ssh or as Slurm jobs",
    "replay": "check and show a saved counterexample step by step",
}
BROKEN_PIPE = 141


def main(argv: list[str] | None = None) -> int:
    """Returns the exit code. With no `argv`, it is the process's own command, and ends the process."""
    if argv is None:
        # These two give a result for a signal, also while their modules load.
        is_a_run = sys.argv[1:2] in (["check"], ["explore"])
        with stop_signals.heeded(until_exit=True) if is_a_run else contextlib.nullcontext():
            process.leave(process.concluded(main(sys.argv[1:])))
    process.set_up()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # The help has a µ, which not every locale can print.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        command, arguments = _parse(modern_spelling(argv))
        code: int = command.run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("hive: interrupted", file=sys.stderr)
        return process.INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return BROKEN_PIPE
    except Exception as error:
        if (known := process.explained(error)) is None:
            return process.internal_error()
        if process.is_out_of_space(error):
            _discard_output()
        print(f"hive: {known}", file=sys.stderr)
        return known.exit_code
    return code


def _discard_output() -> None:
    """Python flushes standard output once more as it exits, and a failure there would change the exit code."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        print("hive", import_module("importlib.metadata").version("hive-checker"))
        parser.exit()


def _parse(argv: list[str]) -> tuple[ModuleType, Settings]:
    parser = argparse.ArgumentParser(
        prog="hive",
        description=f"Informed swarm verification of {listed_titles()} models.",
        epilog="example:\n  hive check docs/examples/drm.mcrl2",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "--version", action=_Version, nargs=0, default=argparse.SUPPRESS, help="show the version and exit"
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    # The other commands are needed only for the help, and for the error that lists them.
    for name in argv[:1] if argv and argv[0] in COMMANDS else COMMANDS:
        summary = COMMANDS[name]
        command = commands.add_parser(
            name, help=summary, description=summary, formatter_class=argparse.RawDescriptionHelpFormatter
        )
        if argv[:1] == [name]:
            module = import_module(f"hive_service.cli.{name}")
            add_options(command, module.Arguments)
            command.epilog = f"example:\n  {module.EXAMPLE}"
    given = vars(parser.parse_args(argv))
    try:
        return module, module.Arguments(**given)
    except BadOption as error:
        command.error(str(error))
