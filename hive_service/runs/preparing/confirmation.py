"""Replays a result's counterexample on the model, before anyone sees it."""

import time

from protocol.errors import InputError, RunError
from protocol.results import Result
from worker_client.limits import LimitMet, Limits
from worker_client.memory import resident_bytes
from worker_client.requirements.subject import Subject

# A run that has used up its limits still gets this much to replay its counterexample.
_REPLAY_SECONDS = 1.0
_REPLAY_BYTES = 8 << 20


def confirm(subject: Subject, result: Result) -> None:
    try:
        if result.violation is not None:
            if subject.reload is not None and result.properties.room != subject.properties.room:
                subject = subject.reload(result.properties)
            subject.engine.limit_memory(None)
            subject.replay(result)
    except InputError as error:
        raise RunError(f"a worker sent a counterexample that does not replay: {error}") from None


def confirmed(subject: Subject | None, spent: Limits, result: Result) -> Result:
    """`confirm`, within the run's limits. The search checked each step too, so the violation stands if they end it."""
    if subject is None or result.violation is None:
        return result
    now = time.monotonic()
    seconds = None if spent.deadline is None else max(spent.deadline - now, _REPLAY_SECONDS)
    memory = spent.memory and max(spent.memory, resident_bytes() + _REPLAY_BYTES)
    try:
        Limits(memory, seconds, now).enforce(lambda: confirm(subject, result))
    except LimitMet:
        note = "the run's limits cut the replay of the counterexample short; `hive replay` checks all of it"
        return result.model_copy(update={"notes": [*result.notes, note]})
    return result
