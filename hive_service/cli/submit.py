"""`hive submit`: prepare a run here, and queue it on a Hive."""

import argparse
import json
import time

from hive_service.cli import access, options
from hive_service.cli.result import result_of
from hive_service.cli.terminal import ProgressDisplay, add_output, report
from hive_service.runs.preparation import confirmed, prepare_run
from hive_service.runs.remote import Remote
from hive_service.runs.transfer import submit_run
from protocol.endpoint import Unreachable
from protocol.requests import HiveReply, Survey
from worker_client.subsystem.speed import Crew

EXAMPLE = "hive submit docs/examples/drm.mcrl2 --hive head:7433 --token-file token --wait"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_run(parser)
    parser.add_argument("--wait", action="store_true", help="wait for the result, and print it")
    add_output(parser)
    access.add_hive(parser)


def run(arguments: argparse.Namespace) -> int:
    started = time.monotonic()
    with Remote(access.hive_endpoint(arguments)) as remote:
        prepared = prepare_run(arguments, None, started, crew=_crew_of(remote))
        reply = submit_run(remote, prepared.spec, time.monotonic() - started)
        name = reply.status.run
        if not arguments.wait:
            print(json.dumps({"run": name}) if arguments.json else name)
            return 0
        with ProgressDisplay() as display:
            display.note(f"submitted as run {name}; Ctrl-C leaves it running")
            result = result_of(remote.wait(reply, display).status)
    return report(confirmed(prepared, result), arguments)


def _crew_of(remote: Remote) -> Crew:
    """A Hive that cannot be reached is reported later, so that a bad model is named first."""
    try:
        hive = remote.ask(Survey(), HiveReply).status
    except Unreachable:
        return Crew(None)
    finally:
        # The Hive drops a connection that is silent for as long as preparing a run may take.
        remote.close()
    return Crew(len(hive.workers) or None, hive.has_data_directory)
