"""The entry point: picks the command, and turns errors into messages and exit codes."""

import argparse
import atexit
import errno
import gc
import io
import os
import sys
from importlib import import_module

from hive_service.cli.paper import modern_spelling
from protocol.errors import HiveError

# Each command is a module here with `EXAMPLE`, `add_arguments(parser)` and `run(arguments) -> int`.
# Only the one that is asked for is imported, which keeps start-up short.
COMMANDS = {
    "check": "prove or refute a model, with a Hive and workers on this machine",
    "explore": "search a model breadth-first in one process: exact counts, shortest counterexample",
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
INTERRUPTED = 130
BROKEN_PIPE = 141


def main(argv: list[str] | None = None) -> int:
    # Imports, tables and plans make many objects that last, and few cycles.
    gc.set_threshold(100_000)
    # Taking a model's tables apart at exit can last seconds, which would come after the time limit.
    atexit.register(gc.freeze)
    # Looking for plug-ins reads the metadata of every installed package, at every start.
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # The help has a µ, which not every locale can print.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        arguments = _parse(modern_spelling(sys.argv[1:] if argv is None else argv))
        code: int = arguments.command.run(arguments)
        sys.stdout.flush()
    except HiveError as error:
        lines = ("".join(c if c.isprintable() else " " for c in line) for line in str(error).split("\n"))
        print("hive: " + "\n".join(lines), file=sys.stderr)
        return error.exit_code
    except KeyboardInterrupt:
        print("hive: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        _discard_output()
        return BROKEN_PIPE
    except MemoryError:
        print("hive: out of memory", file=sys.stderr)
        return HiveError.exit_code
    except Exception as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            _discard_output()
            print(f"hive: cannot write {error.filename or 'the output'}: {error.strerror}", file=sys.stderr)
            return HiveError.exit_code
        # Python's own exit code for this is 1, which scripts would read as "violated".
        sys.excepthook(*sys.exc_info())
        print("hive: internal error; please report it with the lines above", file=sys.stderr)
        return HiveError.exit_code
    return code


def _discard_output() -> None:
    """Python flushes standard output once more as it exits, and a failure there would change the exit code."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        print("hive", import_module("importlib.metadata").version("hive-checker"))
        parser.exit()


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="hive",
        description="Informed swarm verification of mCRL2, µCRL and DVE models.",
        epilog="example:\n  hive check docs/examples/drm.mcrl2",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name, help=summary, description=summary, formatter_class=argparse.RawDescriptionHelpFormatter
        )
        if argv[:1] == [name]:
            module = import_module(f"hive_service.cli.{name}")
            module.add_arguments(command)
            command.epilog = f"example:\n  {module.EXAMPLE}"
            command.set_defaults(command=module)
    return parser.parse_args(argv)
