"""`hive check`: the whole of a run on this machine."""

import time

from hive_service.runs.endpoints import guarded_endpoint
from hive_service.runs.output.saving import Show, report
from hive_service.runs.preparing.confirmation import confirmed
from hive_service.runs.preparing.preparation import prepare_run
from hive_service.settings.models import CheckSettings
from protocol.results import Result
from worker_client.machine import stop_signals
from worker_client.machine.memory import usable_cores


@stop_signals.heeded()
def check(settings: CheckSettings, show: Show) -> int:
    # The interpreter has spent all of its life so far on the processor.
    started = time.monotonic() - time.process_time()
    page = settings.http and guarded_endpoint(settings, settings.http)
    workers = settings.workers or usable_cores()
    for_a_hive = (settings.state_dir, settings.data_dir, settings.disk, settings.http)
    alone = not settings.audit and all(option is None for option in for_a_hive)
    prepared = prepare_run(settings, show, workers, started, alone)

    def conclude(result: Result) -> int:
        if prepared.handover is not None:
            result = prepared.handover.added_to(result)
        result = confirmed(prepared.subject, prepared.limits, result)
        return report(result.model_copy(update={"seconds": time.monotonic() - started}), settings, show)

    needs_a_hive = settings.state_dir is not None or settings.linger
    # What a limit cut short is not stored, so that the next sitting starts the run with its own limits.
    if isinstance(prepared.outcome, Result) and (prepared.subject is None or not needs_a_hive):
        return conclude(prepared.outcome)
    assert prepared.subject is not None

    from hive_service.runs.hosting.crew import forked_crew

    with forked_crew(prepared.spec, prepared.subject, settings, prepared.handover) as crew:
        # Only now: what is imported before the fork counts against the memory of every search process.
        from hive_service.runs.hosting.local import check_locally

        return check_locally(prepared.spec, crew, conclude, started, settings, page)
