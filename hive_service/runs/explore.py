"""`hive explore`: a plain breadth-first search in this process."""

import time
from functools import partial
from pathlib import Path

from hive_service.runs.output.lts_file import LtsFile
from hive_service.runs.output.progress import ProgressDisplay
from hive_service.runs.output.saving import Show, report
from hive_service.runs.output.search_progress import progress_of
from hive_service.runs.preparing.attempt import Attempt, Steps
from hive_service.runs.preparing.solving import Solvers
from hive_service.settings.models import ExploreSettings
from protocol.controller import RunStep, Searched
from protocol.results import Result
from worker_client.engine.engine import Engine
from worker_client.machine import stop_signals
from worker_client.machine.memory import default_memory
from worker_client.searches.explore import explore as search


@stop_signals.heeded()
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

        attempt = Attempt(
            settings, "explore", time.monotonic(), settings.memory or default_memory(1), to_the_end=path is not None
        )
        result = attempt.run(lambda: _read_and_explore(attempt, output if path else None, display), give_up)
    return conclude(result)


def _read_and_explore(attempt: Attempt, output: LtsFile | None, display: ProgressDisplay) -> Result:
    source, language = attempt.read()
    return attempt.with_enough_room(lambda: _explore(attempt, attempt.load(source, language), output, display))


def _explore(attempt: Attempt, engine: Engine, output: LtsFile | None, display: ProgressDisplay) -> Result:
    engine.tick = progress_of(engine, display)
    if output is not None and not attempt.controller.standing.traits.watches_itself:
        # The LTS is to be the model's, with no observer in its states.
        for number in attempt.controller.standing.observed:
            attempt.controller.take_unobservable(number)

    def search_all(keep_going: bool) -> None:
        attempt.limits.phase = "searching"
        deadlocks, action = attempt.properties.deadlock, attempt.properties.action
        lists = attempt.controller.lists_violations
        search(engine, deadlocks=deadlocks, action=action, keep_going=keep_going, on_start=attempt.follow, lists=lists)

    def end() -> Result:
        notes, exploration = [], attempt.exploration
        if output is not None and exploration is not None and exploration.exhaustive:
            attempt.limits.phase = "writing the LTS"
            notes = output.write(engine, exploration)
        result = attempt.result()
        return result.model_copy(update={"notes": [*result.notes, *notes]})

    solvers = Solvers(attempt)
    solvers.solve_formulas_on_one_graph()
    search_round = partial(attempt.search, search_all, otherwise=Searched.TO_ITS_END)
    steps: Steps[Result] = {RunStep.SEARCH: search_round, RunStep.END: end}
    steps |= dict.fromkeys((RunStep.SOLVE, RunStep.SPREAD), solvers.solve)
    return attempt.take_steps(steps)
