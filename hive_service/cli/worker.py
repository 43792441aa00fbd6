"""`hive worker`: a pool of search processes for a Hive."""

import argparse
import contextlib
import os
import signal
import socket
import threading

from hive_service.cli import access, options
from hive_service.runs.logs import add_logging, open_log
from hive_service.runs.loop import Interrupted, handling_signals, run_loop
from protocol.errors import InputError
from protocol.messages import Terms
from protocol.release import FIRST_RELEASE, last_correction
from protocol.subsystem_files import read_alphabet
from worker_client.budget import fit_budget
from worker_client.client import FIRST_PATIENCE_SECONDS, Client
from worker_client.pool.setup import Setup

EXAMPLE = "hive worker --hive head:7433 --token-file token --memory 4G"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser, optional=True)
    parser.add_argument("--swarm", metavar="SUB", help="serve only a run with the actions of SUB.swh")
    parser.add_argument(
        "--workers",
        type=options.integer(1, 4096),
        metavar="N",
        default=access.setting("WORKERS"),
        help="search processes (default: $HIVE_WORKERS, or the usable cores)",
    )
    options.add_memory(parser)
    parser.set_defaults(memory=access.setting("MEMORY"))
    parser.add_argument(
        "--data-dir",
        type=os.path.abspath,
        metavar="DIR",
        default=access.setting("DATA_DIR"),
        help="where this machine has the Hive's data directory (default: $HIVE_DATA_DIR, or the Hive's own path)",
    )
    parser.add_argument("--run", type=access.run_name, metavar="RUN", help="serve only this run, and end with it")
    parser.add_argument("--until-idle", action="store_true", help="end when the Hive has no unfinished run")
    parser.add_argument("--until-eof", action="store_true", help="end as on SIGTERM when standard input closes")
    parser.add_argument(
        "--sigterm-code",
        type=options.integer(0, 255),
        metavar="N",
        default=0,
        help="the exit code after SIGTERM, for a script to tell that from the end of the work (default: 0)",
    )
    parser.add_argument(
        "--patience",
        type=options.seconds,
        metavar="SECONDS",
        default=access.setting("PATIENCE"),
        help="give up when the Hive cannot be reached for this long "
        f"(default: $HIVE_PATIENCE, or {FIRST_PATIENCE_SECONDS:g} at the start and never after that)",
    )
    add_logging(parser)
    access.add_hive(parser)


def run(arguments: argparse.Namespace) -> int:
    endpoint = access.hive_endpoint(arguments)
    model = None
    if arguments.model is not None:
        from hive_service.runs.preparation import read_model

        model = read_model(arguments)
    elif arguments.swarm is not None:
        raise InputError("--swarm needs the MODEL")
    terms = Terms(
        name=f"{socket.gethostname()[:200]}:{os.getpid()}",
        model=model and model.digest,
        corrected=last_correction(model.language, model.text) if model else FIRST_RELEASE,
        alphabet=arguments.swarm and read_alphabet(arguments.swarm).digest,
        run=arguments.run,
        until_idle=arguments.until_idle,
    )
    log = open_log(arguments.log_format)
    budget = fit_budget(arguments.workers, arguments.memory)
    for reason in budget.lowered:
        log.warning("budget lowered", reason=reason)
    log.info("budget", processes=budget.processes, memory=budget.memory)
    setup = Setup(memory=budget.memory, model=model, data_dir=arguments.data_dir)
    client = Client(endpoint, terms, setup, log, arguments.patience)
    terminated = run_loop(_work(client, budget.processes, arguments.until_eof))
    return arguments.sigterm_code if terminated else 0


async def _work(client: Client, size: int, until_eof: bool) -> bool:
    """True if SIGTERM ended it."""
    signals: set[int] = set()

    def signalled(number: int) -> None:
        if number == signal.SIGINT:
            client.stop()
        elif not signals:
            # One request to stop can arrive twice: from a scheduler, and passed on by a script or a launcher.
            client.drain()
        signals.add(number)

    with handling_signals(signalled):
        if until_eof:
            threading.Thread(target=_terminate_at_eof, daemon=True).start()
        await client.run(size)
    # The work is over, and a late SIGTERM must not change the exit code.
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    if signal.SIGINT in signals:
        raise Interrupted
    return signal.SIGTERM in signals


def _terminate_at_eof() -> None:
    with contextlib.suppress(OSError):
        while os.read(0, 4096):
            pass
    os.kill(os.getpid(), signal.SIGTERM)
