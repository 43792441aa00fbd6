"""The process that runs one call of the API. It ends when its caller does, however the caller ends.

It reads the pickled settings from standard input. Each line of its standard output is a JSON object with one key:
`run`, `result` or `failure`.
"""

import contextlib
import json
import os
import pickle
import signal
import sys
import threading
import time
from typing import TYPE_CHECKING

from hive_service.api.keywords import Call, CheckCall, ExploreCall, FetchCall, SimulateCall, SubmitCall
from hive_service.runs import process
from worker_client.machine import stop_signals

if TYPE_CHECKING:
    from protocol.results import Result, Simulation

GRACE_SECONDS = 5.0


def _main() -> int:
    # A caller that was started in the background passes on an ignored SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    process.set_up()
    settings = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_follow_caller, daemon=True).start()
    try:
        # These two give a result for a signal, also while their modules load.
        with stop_signals.heeded() if isinstance(settings, CheckCall | ExploreCall) else contextlib.nullcontext():
            return process.concluded(_carry_out(settings))
    except KeyboardInterrupt:
        return process.INTERRUPTED
    except Exception as error:
        if (known := process.explained(error)) is None:
            return process.internal_error()
        _tell(failure={"error": str(known), "exit_code": known.exit_code})
        return known.exit_code


def _follow_caller() -> None:
    """The caller holds the other end of standard input, and writes no more to it."""
    group = os.getpid()
    os.read(0, 1)
    os.killpg(group, signal.SIGINT)
    time.sleep(GRACE_SECONDS)
    os.killpg(group, signal.SIGKILL)


def _carry_out(settings: Call) -> int:
    """Imports only what the call needs."""
    if isinstance(settings, CheckCall):
        from hive_service.runs.check import check

        return check(settings, _tell_result)
    if isinstance(settings, ExploreCall):
        from hive_service.runs.explore import explore

        return explore(settings, _tell_result)
    if isinstance(settings, SimulateCall):
        from hive_service.runs.simulate import simulate

        return simulate(settings, _tell_result)
    if isinstance(settings, SubmitCall):
        from hive_service.runs.submit import submit

        return submit(settings, _tell_result, lambda run_id: _tell(run=run_id))
    assert isinstance(settings, FetchCall)
    from hive_service.runs.fetch import fetch_result

    return fetch_result(settings, _tell_result)


def _tell_result(result: "Result | Simulation") -> None:
    _tell(result=result.model_dump(mode="json"))


def _tell(**answer: object) -> None:
    print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    sys.exit(_main())
