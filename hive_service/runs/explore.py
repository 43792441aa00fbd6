"""`hive explore`: a plain breadth-first search in this process."""

import time
from pathlib import Path

from hive_service.runs.output.lts_file import LtsFile
from hive_service.runs.output.progress import ProgressDisplay
from hive_service.runs.output.saving import Show, report
from hive_service.runs.output.search_progress import progress_of
from hive_service.runs.preparing.attempt import Attempt
from hive_service.settings.models import ExploreSettings
from protocol.results import Result
from worker_client.searches.explore import explore as search


def explore(settings: ExploreSettings, show: Show) -> int:
    path = None if settings.output is None else Path(settings.output)

    def conclude(result: Result) -> int:
        if path is not None and not result.exhaustive:
            note = f"{path} was not written, since the run did not finish"
            result = result.model_copy(update={"notes": [*result.notes, note]})
        return report(result, settings, show)

    with LtsFile(path, Path(settings.model)) as output, ProgressDisplay() as display:

        def give_up(result: Result) -> int:
            output.__exit__()
            display.__exit__()
            return conclude(result)

        attempt = Attempt(settings, "explore", time.monotonic(), give_up)
        result = attempt.run(lambda: _explore(attempt, output if path else None, display))
    return conclude(result)


def _explore(attempt: Attempt, output: LtsFile | None, display: ProgressDisplay) -> Result:
    engine = attempt.load(*attempt.read())
    engine.tick = progress_of(engine, display)
    attempt.limits.phase = "searching"
    exploration = search(
        engine,
        deadlocks=attempt.properties.deadlock,
        action=attempt.properties.action,
        keep_going=attempt.settings.keep_going or output is not None,
        on_start=attempt.follow,
    )
    notes = []
    if output is not None and exploration.exhaustive:
        attempt.limits.phase = "writing the LTS"
        notes = output.write(engine, exploration)
    result = attempt.result()
    return result.model_copy(update={"notes": [*result.notes, *notes]})
