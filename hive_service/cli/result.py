"""`hive result`: print the result of a run on a Hive."""

import argparse

from hive_service.cli import access
from hive_service.cli.terminal import ProgressDisplay, add_output, report
from hive_service.runs.remote import Remote
from protocol.errors import HiveError, RunError
from protocol.requests import Inquire, RunReply
from protocol.results import Result
from protocol.status import RunStatus

EXAMPLE = "hive result 5f0c2a91 --hive head:7433 --token-file token --wait"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("run", type=access.run_name, metavar="RUN", help="as printed by `hive submit`")
    parser.add_argument("--wait", action="store_true", help="wait for the run to end")
    add_output(parser)
    access.add_hive(parser)


def run(arguments: argparse.Namespace) -> int:
    with Remote(access.hive_endpoint(arguments)) as remote:
        reply = remote.ask(Inquire(run=arguments.run), RunReply)
        if arguments.wait:
            with ProgressDisplay() as display:
                reply = remote.wait(reply, display)
        result = _replayed(remote, reply)
    return report(result, arguments)


def _replayed(remote: Remote, reply: RunReply) -> Result:
    result, model = result_of(reply.status), reply.model or reply.streamed_model
    if model is None:
        return result
    # Only a counterexample needs the engine, which is slow to import.
    from hive_service.runs.preparation import confirm
    from hive_service.runs.transfer import downloader
    from worker_client.engine.engine import Engine
    from worker_client.languages import load
    from worker_client.model_text import source_for

    source = source_for(model, downloader(remote, reply.status.run))
    try:
        confirm(Engine(load(source, model.language, result.properties.invariant)), result)
    except HiveError:
        if reply.misread_by is None:
            raise
        note = f"this counterexample from release {reply.misread_by} does not replay in this one; check the model again"
        return result.model_copy(update={"notes": [*result.notes, note]})
    return result


def result_of(status: RunStatus) -> Result:
    if status.failure is not None:
        raise status.failure.exception()
    if status.result is None:
        raise RunError(f"run {status.run} is still {status.state}; --wait waits for its result")
    return status.result
