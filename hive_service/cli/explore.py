"""`hive explore`: a plain breadth-first search in this process."""

import argparse
import time
from pathlib import Path

from hive_service.cli import options, terminal
from hive_service.cli.lts_file import LtsFile
from hive_service.cli.models import engine_of, properties_of
from hive_service.cli.near_misses import with_near_miss
from protocol.status import Progress
from worker_client.memory import default_memory, resident_bytes
from worker_client.searches.explore import explore
from worker_client.searches.plain import plain_result

EXAMPLE = "hive explore docs/examples/peterson.dve -o peterson.aut"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("-o", "--output", type=Path, metavar="FILE.aut", help="write the whole LTS")
    options.add_properties(parser)
    options.add_time_limit(parser)
    options.add_memory(parser)
    terminal.add_output(parser)


def run(arguments: argparse.Namespace) -> int:
    started = time.monotonic()
    engine = engine_of(arguments, arguments.invariant)
    engine.limit_memory(arguments.memory or default_memory(1))
    properties = properties_of(arguments)
    notes = []
    with LtsFile(arguments.output, Path(arguments.model)) as output, terminal.ProgressDisplay() as display:

        def show_progress() -> None:
            count, memory = engine.expansions, resident_bytes()
            display.update(
                Progress(strategy="explore", states=count, explored_states=count, workers=1, peak_worker_bytes=memory)
            )

        engine.tick = show_progress
        exploration = explore(
            engine,
            deadlocks=properties.deadlock,
            action=properties.action,
            keep_going=arguments.keep_going or arguments.output is not None,
            deadline=arguments.time_limit and started + arguments.time_limit,
        )
        result = plain_result(engine, exploration, properties, "explore")
        if arguments.output and exploration.exhaustive:
            output.write(engine, exploration)
        elif arguments.output:
            notes.append(f"{arguments.output} was not written, since the search did not finish")
    facts = {"seconds": time.monotonic() - started, "model": arguments.model, "notes": [*result.notes, *notes]}
    return terminal.report(with_near_miss(result.model_copy(update=facts), engine.model), arguments)
