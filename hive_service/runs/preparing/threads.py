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
from protocol.controller import Searched
from protocol.errors import HiveError, RunError
from protocol.record import Count, Record
from protocol.results import Failure, Result, Violation
from protocol.standing import Standing
from worker_client.engine.engine import Engine, OutOfMemory
from worker_client.limits import uninterrupted
from worker_client.machine import stop_signals
from worker_client.model import Unwatchable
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


def search_with_threads(attempt: Attempt, threads: int) -> Result | None:
    """Go on with the attempt's probe.

    `None` if the attempt stands at a new round, or else if workers have to divide the states. It then has what the
    threads found, and a note.
    """
    engine, probed = attempt.engine, attempt.exploration
    assert probed is not None
    if isinstance(probed.obstacle, OutOfMemory):
        return None
    attempt.describe("handoff")
    attempt.limits.phase = "searching"
    with attempt.limits.delegated():
        result = _take(_ask_a_child(attempt, engine, probed, threads), attempt, engine)
    attempt.limits.check_stop()
    return result


def _take(answer: _Answer, attempt: Attempt, engine: Engine) -> Result | None:
    if answer.failure is not None:
        raise answer.failure.exception()
    if answer.standing is not None:
        attempt.controller.resume(answer.standing)
        engine.native.expansions = answer.expansions
    elif answer.result is None:
        attempt.describe("handoff", "the process that held all states was killed, so workers divide them")
    elif answer.outgrown:
        engine.native.expansions, most = answer.result.explored_states, answer.result.max_job_states
        attempt.describe("handoff", f"one process had no room for more than {most:,} states, so workers divide them")
    else:
        return attempt.deliver(answer.result)
    return None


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

    def go_on(keep_going: bool) -> None:
        finish(engine, probed, attempt.properties, keep_going, threads)

    @findings.heard_by(share)
    def search() -> _Answer:
        controller = attempt.controller
        try:
            attempt.search(go_on, otherwise=Searched.PARTLY)
        except Unwatchable as limit:
            controller.take_unobservable(limit.requirement)
        if controller.searched is Searched.NOTHING:
            return _Answer(standing=controller.standing, expansions=engine.expansions)
        if controller.is_search_due():
            attempt.stop_if_tables_are_full()
        return _Answer(result=attempt.result(), outgrown=controller.is_search_due())

    note = f"kept all states in one region, searched by {wording.counted(threads, 'thread')} with no Hive"
    attempt.describe("handoff", note)
    engine.tick = tick
    try:
        outcome = attempt.run(search, give_up=lambda result: send(_Answer(result=result)))
    except KeyboardInterrupt:
        display.__exit__()
        return 0
    except HiveError as error:
        return send(_Answer(failure=Failure.of(error)))
    except Exception as error:
        sys.excepthook(*sys.exc_info())
        return send(_Answer(failure=Failure(error=f"internal error; please report it with the lines above: {error!r}")))
    return send(_Answer(result=outcome) if isinstance(outcome, Result) else outcome)
