"""The functions of the API. `docs/reference/api.md` lists their options.

All raise `InputError` for a bad model or option, and `RunError` when the run cannot go on. A violation is a result,
not an error.
"""

import asyncio
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from hive_service.api.keywords import CheckCall, ExploreCall, FetchCall, SimulateCall, SubmitCall
from hive_service.api.process import run, run_async
from hive_service.settings.option import FilePath
from protocol.results import Result, Simulation

Keywords = ParamSpec("Keywords")
Answer = TypeVar("Answer")


def _takes(settings: Callable[Keywords, object]) -> Callable[[Callable[..., Answer]], Callable[Keywords, Answer]]:
    """Tells type checkers and editors that a function has the parameters of a class of settings."""
    return lambda function: function


@_takes(CheckCall)
def check(model: FilePath, **options: Any) -> Result:
    """Proves or refutes the model in a file with a Hive and workers on this machine, as `hive check` does."""
    return run(CheckCall(model, **options)).result()


@_takes(CheckCall)
async def check_async(model: FilePath, **options: Any) -> Result:
    """`check`, for an event loop. Cancelling it ends every process that it started."""
    return (await run_async(CheckCall(model, **options))).result()


@_takes(ExploreCall)
def explore(model: FilePath, **options: Any) -> Result:
    """Searches breadth-first in one process, as `hive explore` does: exact counts, shortest counterexample."""
    return run(ExploreCall(model, **options)).result()


@_takes(ExploreCall)
async def explore_async(model: FilePath, **options: Any) -> Result:
    """`explore`, for an event loop. Cancelling it ends the search."""
    return (await run_async(ExploreCall(model, **options))).result()


@_takes(SimulateCall)
def simulate(model: FilePath, **options: Any) -> Simulation:
    """Runs the model at random, as `hive simulate` does. With `interactive`, it reads this process's standard input."""
    settings = SimulateCall(model, **options)
    return _steered(settings) if settings.interactive else run(settings).simulation()


@_takes(SimulateCall)
async def simulate_async(model: FilePath, **options: Any) -> Simulation:
    """`simulate`, for an event loop. Cancelling it ends a random run."""
    settings = SimulateCall(model, **options)
    return (
        await asyncio.to_thread(_steered, settings)
        if settings.interactive
        else (await run_async(settings)).simulation()
    )


def _steered(settings: SimulateCall) -> Simulation:
    from hive_service.runs import simulate

    shown: list[Simulation] = []
    simulate.simulate(settings, shown.append)
    return shown[0]


@_takes(SubmitCall)
def submit(model: FilePath, **options: Any) -> str:
    """Queues a run on a Hive, and returns its ID for `fetch_result`."""
    return run(SubmitCall(model, **options)).run_id()


@_takes(SubmitCall)
async def submit_async(model: FilePath, **options: Any) -> str:
    """`submit`, for an event loop."""
    return (await run_async(SubmitCall(model, **options))).run_id()


@_takes(FetchCall)
def fetch_result(run_id: str, **options: Any) -> Result:
    """The result of a run on a Hive. Waits for the run to end, unless `wait` is false."""
    return run(FetchCall(run_id, **options)).result()


@_takes(FetchCall)
async def fetch_result_async(run_id: str, **options: Any) -> Result:
    """`fetch_result`, for an event loop. Cancelling it stops the waiting, not the run."""
    return (await run_async(FetchCall(run_id, **options))).result()
