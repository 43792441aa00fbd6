"""`hive result`: the result of a run on a Hive."""

from functools import partial

from hive_service.runs.endpoints import hive_endpoint
from hive_service.runs.output.progress import ProgressDisplay
from hive_service.runs.output.saving import Show, report
from hive_service.runs.remote.connection import Remote, result_of
from hive_service.settings.remote import FetchSettings
from protocol.errors import HiveError
from protocol.requests import Inquire, RunReply
from protocol.results import Result


def fetch_result(settings: FetchSettings, show: Show) -> int:
    with Remote(hive_endpoint(settings)) as remote:
        reply = remote.ask(Inquire(run=settings.run_id), RunReply)
        if settings.wait:
            with ProgressDisplay() as display:
                reply = remote.wait(reply, display)
        result = _replayed(remote, reply)
    return report(result, settings, show)


def _replayed(remote: Remote, reply: RunReply) -> Result:
    result, model = result_of(reply.status), reply.model or reply.streamed_model
    if model is None:
        return result
    # Only a counterexample needs the engine, which is slow to import.
    from hive_service.runs.preparing.confirmation import confirm
    from hive_service.runs.remote.transfer import downloader
    from worker_client.requirements.subject import load_subject
    from worker_client.text.model_text import source_for

    source = source_for(model, downloader(remote, reply.status.run))
    try:
        confirm(partial(load_subject, source, model.language), result)
    except HiveError:
        if reply.misread_by is None:
            raise
        note = f"this counterexample from release {reply.misread_by} does not replay in this one; check the model again"
        return result.model_copy(update={"notes": [*result.notes, note]})
    return result
