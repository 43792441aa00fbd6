"""The Hive, and what users call.

`plans`, `server`, `store` and `web` are the Hive, which knows no modelling language. `runs` joins it to the workers,
under the options of `settings`, for the command (`cli`) and the Python API (`api`). `wording`, `traces.py` and
`diagrams` put results into words and pictures.

The names below are the Python API. They load on first use, so that importing this package costs nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "HiveError",
    "InputError",
    "Result",
    "RunError",
    "Simulation",
    "check",
    "check_async",
    "explore",
    "explore_async",
    "fetch_result",
    "fetch_result_async",
    "simulate",
    "simulate_async",
    "submit",
    "submit_async",
]

if TYPE_CHECKING:
    from hive_service.api.calls import (
        check,
        check_async,
        explore,
        explore_async,
        fetch_result,
        fetch_result_async,
        simulate,
        simulate_async,
        submit,
        submit_async,
    )
    from protocol.errors import HiveError, InputError, RunError
    from protocol.results import Result, Simulation
else:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        home = "protocol.errors" if name.endswith("Error") else "hive_service.api.calls"
        return getattr(import_module(home), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
