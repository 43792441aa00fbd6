"""`hive explore`: a plain breadth-first search in this process."""

import argparse
import time
from pathlib import Path

from hive_service.cli import options, terminal
from hive_service.runs.attempt import Attempt
from hive_service.runs.lts_file import LtsFile
from hive_service.runs.search_progress import progress_of
from protocol.results import Result
from worker_client.searches.explore import explore

EXAMPLE = "hive explore docs/examples/peterson.dve -o peterson.aut"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="FILE.aut", help="write the whole LTS; .aut.gz compresses")
    options.add_properties(parser)
    options.add_time_limit(parser)
    options.add_memory(parser)
    terminal.add_output(parser)


def run(arguments: argparse.Namespace) -> int:
    attempt = Attempt(arguments, "explore", time.monotonic())
    with LtsFile(arguments.output, Path(arguments.model)) as output, terminal.ProgressDisplay() as display:

        def give_up(result: Result) -> int:
            output.__exit__()
            display.__exit__()
            return _report(result, arguments)

        attempt.give_up = give_up
        result = attempt.run(lambda: _explore(attempt, output, display))
    return _report(result, arguments)


def _explore(attempt: Attempt, output: LtsFile, display: terminal.ProgressDisplay) -> Result:
    arguments, engine = attempt.arguments, attempt.load(*attempt.read())
    engine.tick = progress_of(engine, display)
    attempt.limits.phase = "searching"
    exploration = explore(
        engine,
        deadlocks=attempt.properties.deadlock,
        action=attempt.properties.action,
        keep_going=arguments.keep_going or arguments.output is not None,
        on_start=attempt.follow,
    )
    notes = []
    if arguments.output and exploration.exhaustive:
        attempt.limits.phase = "writing the LTS"
        notes = output.write(engine, exploration)
    result = attempt.result()
    return result.model_copy(update={"notes": [*result.notes, *notes]})


def _report(result: Result, arguments: argparse.Namespace) -> int:
    if arguments.output and not result.exhaustive:
        note = f"{arguments.output} was not written, since the run did not finish"
        result = result.model_copy(update={"notes": [*result.notes, note]})
    return terminal.report(result, arguments)
