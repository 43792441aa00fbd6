"""`hive check` with no Hive: threads go on from the probe, for as long as the states fit in one process.

That process is a child. So the command's own stays small for the Hive that may follow, and outlives a kill for memory.
"""

import contextlib
import os
import signal
import sys
from typing import BinaryIO

from hive_service import wording
from hive_service.runs.output.progress import ProgressDisplay
from hive_service.runs.output.search_progress import progress_of
from hive_service.runs.preparing.attempt import Attempt
from hive_service.runs.process import exit_after
from protocol.errors import HiveError, RunError
from protocol.record import Count, Record
from protocol.results import Failure, Result, Violation
from protocol.standing import Standing
from worker_client.engine.engine import Engine, OutOfMemory
from worker_client.limits import uninterrupted
from worker_client.machine import stop_signals
from worker_client.searches import findings
from worker_client.searches.explore import Exploration, finish


class _Answer(Record):
    """One line from the child. Those before the last have only `found`."""

    found: Violation | None = None
    result: Result | None = None
    # Whether the result is only what was found before the states outgrew the process.
    outgrown: bool = False
    failure: Failure | None = None
    # In place of a result, where the round has ended so that another has to follow.
    standing: Standing | None = None
    expansions: Count = 0


def search_with_threads(attempt: Attempt, engine: Engine, threads: int) -> Result | None:
    """Go on with the attempt's probe.

    `None` if the attempt stands at a new round, or else if workers have to divide the states. It then has what the
    threads found, and a note.
    """
    probed = attempt.exploration
    assert probed is not None
    if isinstance(probed.obstacle, OutOfMemory):
        return None
    attempt.strategy, attempt.limits.phase = "handoff", "searching"
    with attempt.limits.delegated():
        _take(_ask_a_child(attempt, engine, probed, threads), attempt, engine)
    attempt.limits.check_stop()
    return attempt.delivered


def _take(answer: _Answer, attempt: Attempt, engine: Engine) -> None:
    if answer.failure is not None:
        raise answer.failure.exception()
    if answer.standing is not None:
        attempt.standing, engine.native.expansions = answer.standing, answer.expansions
    elif answer.result is None:
        attempt.notes = ["the process that held all states was killed, so workers divide them"]
    elif answer.outgrown:
        found = answer.result
        engine.native.expansions = found.explored_states
        attempt.notes = [
            f"one process had no room for more than {found.max_job_states:,} states, so workers divide them"
        ]
    else:
        attempt.delivered = answer.result


def _ask_a_child(attempt: Attempt, engine: Engine, probed: Exploration, threads: int) -> _Answer:
    """The child keeps to the limits itself, and is told of a request to stop."""
    parent, child = os.getpid(), 0

    def pass_on(*_: object) -> None:
        if child:
            os.kill(child, signal.SIGTERM)

    with contextlib.ExitStack() as stack:
        stack.enter_context(stop_signals.heeded(pass_on))
        try:
            reading, writing = os.pipe()
            pipe = stack.enter_context(open(reading, "rb"))
            with open(writing, "wb") as answers:
                if (child := os.fork()) == 0:
                    exit_after(lambda: _live(attempt, engine, probed, threads, parent, answers))
        except OSError as error:
            raise RunError(f"cannot start a search process: {error.strerror}") from None
        try:
            if stop_signals.is_requested():
                pass_on()
            return _listen(pipe, attempt)
        finally:
            os.kill(child, signal.SIGKILL)
            ended, child = child, 0
            os.waitpid(ended, 0)


def _listen(pipe: BinaryIO, attempt: Attempt) -> _Answer:
    """Gives an empty answer if the child is killed. What it has found until then is kept."""
    for line in pipe:
        # A whole answer ends its line.
        if line.endswith(b"\n"):
            if (answer := _Answer.model_validate_json(line)).found is None:
                return answer
            attempt.keep(answer.found)
    return _Answer()


def _live(attempt: Attempt, engine: Engine, probed: Exploration, threads: int, parent: int, answers: BinaryIO) -> int:
    """The whole life of the child."""
    display = ProgressDisplay()
    show_progress = progress_of(engine, display)

    def send(answer: _Answer) -> int:
        display.__exit__()
        answers.write(answer.model_dump_json().encode() + b"\n")
        answers.flush()
        return 0

    def share(violation: Violation) -> None:
        attempt.keep(violation)
        with uninterrupted():
            send(_Answer(found=violation))

    def tick() -> None:
        if os.getppid() != parent:
            os._exit(HiveError.exit_code)
        show_progress()
        # The model's tables grow too. The states must give way before the process meets its limit.
        engine.rebudget()
        if engine.native.used > engine.room:
            raise OutOfMemory

    @findings.heard_by(share)
    def search() -> _Answer:
        if attempt.search_round(lambda keep_going: finish(engine, probed, attempt.properties, keep_going, threads)):
            return _Answer(standing=attempt.standing, expansions=engine.expansions)
        is_settled = attempt.is_settled()
        if not is_settled:
            attempt.stop_if_tables_are_full()
        return _Answer(result=attempt.result(), outgrown=not is_settled)

    attempt.notes = [f"kept all states in one region, searched by {wording.counted(threads, 'thread')} with no Hive"]
    engine.tick, attempt.give_up = tick, lambda result: send(_Answer(result=result))
    try:
        outcome = attempt.run(search)
    except KeyboardInterrupt:
        display.__exit__()
        return 0
    except HiveError as error:
        return send(_Answer(failure=Failure.of(error)))
    except Exception as error:
        sys.excepthook(*sys.exc_info())
        return send(_Answer(failure=Failure(error=f"internal error; please report it with the lines above: {error!r}")))
    return send(_Answer(result=outcome) if isinstance(outcome, Result) else outcome)
