"""`hive replay`: checks a saved counterexample on the model, and shows it."""

from functools import partial

from pydantic import ValidationError

from hive_service.runs.output.saving import Show, report
from hive_service.runs.preparing.confirmation import replay_all
from hive_service.runs.preparing.models import source_of
from hive_service.settings.models import ReplaySettings
from hive_service.wording import omission
from protocol.errors import InputError
from protocol.results import Result
from worker_client.requirements.subject import load_subject
from worker_client.text.source import read_source


def saved_result(path: str) -> Result:
    """One that has a violation."""
    try:
        result = Result.model_validate_json(read_source(path).text)
    except ValidationError as error:
        problem = error.errors()[0]
        place = "".join(f"{key}: " for key in problem["loc"])
        raise InputError(f"{path} is not a result of Hive ({place}{problem['msg']})") from None
    if result.violation is None:
        raise InputError(f"{path} has no counterexample: its verdict is {result.verdict}")
    return result


def replay_result(settings: ReplaySettings, show: Show) -> int:
    result = saved_result(settings.result)
    assert result.violation is not None
    if all(violation.omitted_steps for violation in result.violations):
        raise InputError(f"{settings.result} lacks its counterexample: {omission(result.violation)}")
    source, language = source_of(settings.model, settings)
    replay_all(partial(load_subject, source, language), result)
    return report(result, settings, show)
