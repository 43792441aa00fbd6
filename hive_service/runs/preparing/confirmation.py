"""Replays a result's counterexamples on the model, before anyone sees them."""

import time
from collections.abc import Callable

from protocol.errors import InputError, RunError
from protocol.results import Properties, Result
from worker_client.limits import LimitMet, Limits
from worker_client.machine.memory import resident_bytes
from worker_client.requirements.subject import Subject

# A run that has used up its limits, or is told to stop, still gets this much to replay its counterexample.
_REPLAY_SECONDS = 1.0
_REPLAY_BYTES = 8 << 20


def replay_all(load: Callable[[Properties], Subject], result: Result) -> None:
    """Each on the model with the room that it was found with. Raises `InputError` where one disagrees with it.

    No component has slots there, so the evaluator in Python checks what the machine has found.
    """
    subjects: dict[int, Subject] = {}
    for violation in result.violations:
        if not violation.omitted_steps:
            properties = result.properties_for(violation).model_copy(update={"slots": 0})
            subject = subjects[properties.room] = subjects.get(properties.room) or load(properties)
            subject.engine.limit_memory(None)
            subject.replay(
                result.model_copy(update={"violation": violation, "requirements": [], "further_violations": []})
            )


def confirm(load: Callable[[Properties], Subject], result: Result) -> None:
    try:
        replay_all(load, result)
    except InputError as error:
        raise RunError(f"a worker sent a counterexample that does not replay: {error}") from None


def confirmed(subject: Subject | None, spent: Limits, result: Result) -> Result:
    """`confirm`, within the run's limits. The search checked each step too, so the violation stands if they end it."""
    if subject is None or result.violation is None:
        return result

    def load(properties: Properties) -> Subject:
        is_at_hand = all(
            getattr(properties, name) == getattr(subject.properties, name) for name in ("room", "slots", "reduction")
        )
        return subject if is_at_hand or subject.reload is None else subject.reload(properties)

    now = time.monotonic()
    seconds = None if spent.deadline is None else max(spent.deadline - now, _REPLAY_SECONDS)
    memory = spent.memory and max(spent.memory, resident_bytes() + _REPLAY_BYTES)
    limits = Limits(memory, seconds, now)
    limits.stops_from = now + _REPLAY_SECONDS
    try:
        limits.enforce(lambda: confirm(load, result))
    except LimitMet:
        note = "a limit or a signal cut the replay of the counterexample short; `hive replay` checks all of it"
        return result.model_copy(update={"notes": [*result.notes, note]})
    return result
