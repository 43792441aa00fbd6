"""The functions of the API. `docs/api.md` lists their options.

All raise `InputError` for a bad model or option, and `RunError` when the run cannot go on. A violation is a result,
not an error.
"""

import json
from typing import Unpack

from hive_service.api.command import Ending, run, run_async
from hive_service.api.options import CheckOptions, ExploreOptions, FetchOptions, FilePath, SubmitOptions, command_line
from protocol.results import Result


def check(model: FilePath, **options: Unpack[CheckOptions]) -> Result:
    """Proves or refutes the model in a file with a Hive and workers on this machine, as `hive check` does."""
    return _result(run(command_line("check", model, options, CheckOptions), options.get("progress", False)))


async def check_async(model: FilePath, **options: Unpack[CheckOptions]) -> Result:
    """`check`, for an event loop. Cancelling it ends every process that it started."""
    words = command_line("check", model, options, CheckOptions)
    return _result(await run_async(words, options.get("progress", False)))


def explore(model: FilePath, **options: Unpack[ExploreOptions]) -> Result:
    """Searches breadth-first in one process, as `hive explore` does: exact counts, shortest counterexample."""
    return _result(run(command_line("explore", model, options, ExploreOptions), options.get("progress", False)))


async def explore_async(model: FilePath, **options: Unpack[ExploreOptions]) -> Result:
    """`explore`, for an event loop. Cancelling it ends the search."""
    words = command_line("explore", model, options, ExploreOptions)
    return _result(await run_async(words, options.get("progress", False)))


def submit(model: FilePath, **options: Unpack[SubmitOptions]) -> str:
    """Queues a run on a Hive, and returns its ID for `fetch_result`."""
    return _run_id(run(command_line("submit", model, options, SubmitOptions)))


async def submit_async(model: FilePath, **options: Unpack[SubmitOptions]) -> str:
    """`submit`, for an event loop."""
    return _run_id(await run_async(command_line("submit", model, options, SubmitOptions)))


def fetch_result(run_id: str, **options: Unpack[FetchOptions]) -> Result:
    """The result of a run on a Hive. Waits for the run to end, unless `wait` is false."""
    words = _fetch_words(run_id, options)
    return _result(run(words, options.get("progress", False)))


async def fetch_result_async(run_id: str, **options: Unpack[FetchOptions]) -> Result:
    """`fetch_result`, for an event loop. Cancelling it stops the waiting, not the run."""
    words = _fetch_words(run_id, options)
    return _result(await run_async(words, options.get("progress", False)))


def _fetch_words(run_id: str, options: FetchOptions) -> list[str]:
    wait = options.get("wait")
    return command_line("result", run_id, {**options, "wait": True if wait is None else wait}, FetchOptions)


def _result(ending: Ending) -> Result:
    try:
        result = Result.model_validate(json.loads(ending.output))
    except ValueError:
        raise ending.error() from None
    if result.exit_code != ending.code:
        raise ending.error()
    return result


def _run_id(ending: Ending) -> str:
    if ending.code != 0:
        raise ending.error()
    return str(json.loads(ending.output)["run"])
