"""`hive submit`: prepare a run here, and queue it on a Hive."""

import time
from collections.abc import Callable

from hive_service.runs.endpoints import hive_endpoint
from hive_service.runs.output.progress import ProgressDisplay
from hive_service.runs.output.saving import Show, report
from hive_service.runs.preparing.confirmation import confirmed
from hive_service.runs.preparing.preparation import prepare_run
from hive_service.runs.preparing.spec import unsearched
from hive_service.runs.remote.connection import Remote, result_of
from hive_service.runs.remote.transfer import submit_run
from hive_service.settings.models import SubmitSettings
from protocol.endpoint import Unreachable
from protocol.requests import HiveReply, Survey
from worker_client.limits import LimitMet, Limits
from worker_client.machine import stop_signals
from worker_client.subsystem.speed import Cluster


def submit(settings: SubmitSettings, show: Show, on_queued: Callable[[str], None]) -> int:
    """`on_queued` is given the run's ID. A signal before then queues nothing, and shows a violation if there is one."""
    started = time.monotonic()
    with Remote(hive_endpoint(settings)) as remote:
        cluster = _cluster_of(remote)
        with stop_signals.heeded():
            prepared = prepare_run(settings, show, None, started, cluster=cluster)
            spec, sending = prepared.spec, Limits(None)
            try:
                sending.check_stop()
                reply = sending.enforce(lambda: submit_run(remote, spec, time.monotonic() - started))
            except LimitMet as stop:
                if (result := unsearched(spec, str(stop))).violation is None:
                    stop_signals.obey()
                return report(confirmed(prepared.subject, prepared.limits, result), settings, show)
            name = reply.status.run
            on_queued(name)
            if settings.wait:
                stop_signals.obey()
        if not settings.wait:
            return 0
        with ProgressDisplay() as display:
            display.note(f"submitted as run {name}; Ctrl-C leaves it running")
            result = result_of(remote.wait(reply, display).status)
    with stop_signals.heeded():
        return report(confirmed(prepared.subject, prepared.limits, result), settings, show)


def _cluster_of(remote: Remote) -> Cluster:
    """A Hive that cannot be reached is reported later, so that a bad model is named first."""
    try:
        hive = remote.ask(Survey(), HiveReply).status
    except Unreachable:
        return Cluster(None)
    finally:
        # The Hive drops a connection that is silent for as long as preparing a run may take.
        remote.close()
    return Cluster(sum(worker.threads for worker in hive.workers) or None, hive.has_data_directory)
