"""`hive check`: the whole of a run on this machine."""

import argparse
import time
from pathlib import Path

from hive_service.cli import access, options
from hive_service.cli.terminal import add_output, report
from hive_service.runs.preparation import confirmed, prepare_run
from protocol.errors import InputError
from protocol.results import Result
from worker_client.memory import usable_cores

EXAMPLE = "hive check docs/examples/drm.mcrl2 --workers 4"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_run(parser)
    group = parser.add_argument_group("how to run")
    group.add_argument(
        "--workers",
        type=options.integer(1, 4096),
        metavar="N",
        help="threads or search processes (default: the usable cores)",
    )
    group.add_argument("--state-dir", metavar="DIR", help="keep the run there, and resume it when run again")
    group.add_argument(
        "--data-dir", type=Path, metavar="DIR", help="for stored states (default: in --state-dir, or else in $TMPDIR)"
    )
    page = parser.add_argument_group("status page")
    page.add_argument("--http", type=access.address, metavar="HOST:PORT", help="serve the status page there")
    page.add_argument("--linger", action="store_true", help="keep serving it after the verdict, until Ctrl-C")
    access.add_guards(page)
    add_output(parser)


def run(arguments: argparse.Namespace) -> int:
    # The interpreter has spent all of its life so far on the processor.
    started = time.monotonic() - time.process_time()
    if arguments.linger and arguments.http is None:
        raise InputError("--linger needs --http")
    page = arguments.http and access.guarded_endpoint(arguments, arguments.http)
    workers = arguments.workers or usable_cores()
    for_a_hive = (arguments.state_dir, arguments.data_dir, arguments.disk, arguments.http)
    alone = not arguments.audit and all(option is None for option in for_a_hive)
    prepared = prepare_run(arguments, workers, started, alone)

    def conclude(result: Result) -> int:
        result = confirmed(prepared, result)
        return report(result.model_copy(update={"seconds": time.monotonic() - started}), arguments)

    needs_a_hive = arguments.state_dir is not None or arguments.linger
    # What a limit cut short is not stored, so that the next sitting starts the run with its own limits.
    if isinstance(prepared.outcome, Result) and (prepared.engine is None or not needs_a_hive):
        return conclude(prepared.outcome)
    assert prepared.engine is not None

    from hive_service.runs.crew import forked_crew

    with forked_crew(prepared.spec, prepared.engine, workers) as crew:
        # Only now: what is imported before the fork counts against the memory of every search process.
        from hive_service.runs.local import check_locally

        return check_locally(
            prepared.spec, crew, conclude, started, arguments.state_dir, page, arguments.linger, arguments.data_dir
        )
