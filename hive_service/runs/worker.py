"""`hive worker`: a pool of search processes for a Hive."""

import contextlib
import os
import signal
import socket
import threading

from hive_service.runs.endpoints import hive_endpoint
from hive_service.runs.hosting.logs import open_log
from hive_service.runs.hosting.loop import Interrupted, handling_signals, run_loop
from hive_service.settings.workers import WorkerSettings
from protocol.messages import Terms
from protocol.release import FIRST_RELEASE
from protocol.subsystem_files import read_alphabet
from worker_client.languages import last_correction
from worker_client.machine.budget import fit_budget
from worker_client.pool.client import Client
from worker_client.pool.setup import Setup, Shape, shapes_of


def work(settings: WorkerSettings) -> int:
    endpoint = hive_endpoint(settings)
    model = None
    if settings.model is not None:
        from hive_service.runs.preparing.models import source_of
        from worker_client.text.model_text import model_text

        model = model_text(*source_of(settings.model, settings))
    budget = fit_budget(settings.workers, settings.memory, settings.threads)
    terms = Terms(
        name=f"{socket.gethostname()[:200]}:{os.getpid()}",
        model=model and model.digest,
        corrected=last_correction(model.language, model.text) if model else FIRST_RELEASE,
        alphabet=settings.swarm and read_alphabet(settings.swarm).digest,
        run=settings.run,
        until_idle=settings.until_idle,
    )
    log = open_log(settings.log_format)
    for reason in budget.lowered:
        log.warning("budget lowered", reason=reason)
    if settings.memory and budget.shares > 1:
        log.info("--memory counts for each core", cores=budget.shares, memory=settings.memory)
    log.info("budget", processes=budget.processes, threads=budget.threads, memory=budget.memory)
    shape, divided = shapes_of(budget, Setup(memory=0, model=model, data_dir=settings.data_dir))
    client = Client(endpoint, terms, shape.setup, log, settings.patience)
    terminated = run_loop(_work(client, shape.processes, divided, settings.until_eof))
    return settings.sigterm_code if terminated else 0


async def _work(client: Client, size: int, divided: Shape | None, until_eof: bool) -> bool:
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
        await client.run(size, divided=divided)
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
