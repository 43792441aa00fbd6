"""`hive check` with no Hive: threads go on from the probe, for as long as the states fit in one process.

That process is a child. So the command's own stays small for the Hive that may follow, and outlives a kill for memory.
If the states outgrow the child, it keeps them, and lives on as that Hive's first search process.
"""

import os
import signal
import socket
import sys
from typing import NoReturn

from hive_service import wording
from hive_service.runs.output.progress import ProgressDisplay
from hive_service.runs.output.search_progress import progress_of
from hive_service.runs.preparing.attempt import Attempt
from hive_service.runs.preparing.handover import Handover
from hive_service.runs.preparing.hunting import Hunting
from hive_service.runs.preparing.models import ReadModel
from hive_service.runs.process import exit_after
from protocol.controller import Searched
from protocol.errors import HiveError, RunError
from protocol.record import Count, Record
from protocol.results import Failure, Result, Violation
from protocol.standing import Standing
from worker_client.engine.engine import OutOfMemory
from worker_client.limits import uninterrupted
from worker_client.machine import stop_signals
from worker_client.model import Unwatchable
from worker_client.pool.head_start import HeadStart
from worker_client.pool.lifetime import SearchProcess, live, socket_pair
from worker_client.searches import findings
from worker_client.searches.explore import finish

# Kept free for what a search process imports and sets up beyond a plain search.
_HANDOVER_BYTES = 16 << 20


class _Answer(Record):
    """One line from the child. Those before the last have only `found`."""

    found: Violation | None = None
    failure: Failure | None = None
    # A result alone ends the run, and a standing alone begins a new round. Both together are a handover.
    result: Result | None = None
    standing: Standing | None = None
    expansions: Count = 0


def search_with_threads(attempt: Attempt, hunting: Hunting, model: ReadModel, threads: int) -> Result | Handover | None:
    """Go on with the attempt's probe. Call while the limits are `delegated`.

    `None` if the attempt stands at a new round, or else if the child was killed. It then has what the threads found.
    """
    child = _fork(attempt, hunting, model, threads)
    outcome = None
    try:
        outcome = _take(_answer_of(child, attempt), attempt, child)
        return outcome
    finally:
        if not isinstance(outcome, Handover):
            child.end()


def _fork(attempt: Attempt, hunting: Hunting, model: ReadModel, threads: int) -> SearchProcess:
    """Unlike a search process, it stays in the command's process group, so that the terminal can suspend it."""
    parent = os.getpid()
    try:
        ours, theirs = socket_pair()
        with theirs:
            if (pid := stop_signals.fork()) == 0:
                ours.close()
                exit_after(lambda: _Child(attempt, hunting, model, threads, parent, theirs).live())
    except OSError as error:
        raise RunError(f"cannot start a search process: {error.strerror}") from None
    return SearchProcess(pid, ours)


def _answer_of(child: SearchProcess, attempt: Attempt) -> _Answer:
    """An empty one if the child is killed. It keeps to the limits itself, and is told of a request to stop."""
    with stop_signals.heeded(lambda _: os.kill(child.pid, signal.SIGTERM)), child.socket.makefile("rb") as lines:
        for line in lines:
            # A whole answer ends its line.
            if line.endswith(b"\n"):
                if (answer := _Answer.model_validate_json(line)).found is None:
                    return answer
                attempt.keep(answer.found)
    return _Answer()


def _take(answer: _Answer, attempt: Attempt, child: SearchProcess) -> Result | Handover | None:
    if answer.failure is not None:
        raise answer.failure.exception()
    if answer.standing is None:
        if answer.result is not None:
            return attempt.deliver(answer.result)
        attempt.describe("handoff", "the process that held all states was killed, so a Hive starts again")
        return None
    attempt.controller.resume(answer.standing)
    attempt.engine.native.expansions = answer.expansions
    if answer.result is None:
        return None
    most = answer.result.max_job_states
    attempt.describe(
        "handoff", f"one set had no room for more than {most:,} states, so they were handed over to a Hive"
    )
    assert attempt.limits.memory is not None
    return Handover(child, answer.result, attempt.limits.memory)


class _Child:
    def __init__(
        self, attempt: Attempt, hunting: Hunting, model: ReadModel, threads: int, parent: int, channel: socket.socket
    ) -> None:
        assert attempt.exploration is not None
        assert attempt.limits.memory is not None
        self._attempt, self._model, self._parent, self._channel = attempt, model, parent, channel
        self._hunting = hunting
        self._search = HeadStart(attempt.exploration, attempt.controller.round, attempt.limits.memory, threads)
        self._display = ProgressDisplay()
        self._show_progress = progress_of(attempt.engine, self._display)

    # With a listener, a second Ctrl-C does not cost the answer.
    @stop_signals.heeded(lambda _: None)
    def live(self) -> int:
        try:
            outcome = self._attempt.run(self._go_on, give_up=lambda result: self._send(_Answer(result=result)))
        except HiveError as error:
            return self._send(_Answer(failure=Failure.of(error)))
        except Exception as error:
            sys.excepthook(*sys.exc_info())
            failure = Failure(error=f"internal error; please report it with the lines above: {error!r}")
            return self._send(_Answer(failure=failure))
        if isinstance(outcome, Result):
            return self._send(_Answer(result=outcome))
        if outcome.result is not None and outcome.standing is not None:
            self._hand_over(outcome)
        return self._send(outcome)

    def _go_on(self) -> _Answer:
        attempt, engine, controller = self._attempt, self._attempt.engine, self._attempt.controller
        threads = wording.counted(self._search.threads, "thread")
        attempt.describe("handoff", f"kept all states in one region, searched by {threads} with no Hive")
        engine.tick = self._tick
        engine.rebudget()
        if engine.native.used + _HANDOVER_BYTES < engine.room:
            engine.limit_memory(self._search.memory - _HANDOVER_BYTES)
        try:
            with findings.heard_by(self._share), self._hunting.beside():
                attempt.search(self._finish, otherwise=Searched.PARTLY)
        except Unwatchable as limit:
            controller.take_unobservable(limit.requirement)
        if controller.searched is Searched.NOTHING:
            return _Answer(standing=controller.standing, expansions=engine.expansions)
        if not controller.is_search_due():
            return _Answer(result=attempt.result())
        attempt.stop_if_tables_are_full()
        return _Answer(result=attempt.result(), standing=controller.standing, expansions=engine.expansions)

    def _finish(self, keep_going: bool) -> None:
        attempt = self._attempt
        finish(attempt.engine, self._search.exploration, attempt.properties, keep_going, self._search.threads)

    def _tick(self) -> None:
        if os.getppid() != self._parent:
            os._exit(HiveError.exit_code)
        self._show_progress()
        # The model's tables grow too. The states must give way before the process meets its limit.
        engine = self._attempt.engine
        engine.rebudget()
        if engine.native.used > engine.room:
            raise OutOfMemory

    def _share(self, violation: Violation) -> None:
        self._attempt.keep(violation)
        with uninterrupted():
            self._send(_Answer(found=violation))

    def _send(self, answer: _Answer) -> int:
        self._display.__exit__()
        self._channel.sendall(answer.model_dump_json().encode() + b"\n")
        return 0

    def _hand_over(self, answer: _Answer) -> NoReturn:
        os.setpgid(0, 0)
        self._send(answer)
        from worker_client.pool.search_loop import Loaded

        self._attempt.engine.tick = lambda: None
        live(self._channel, self._parent, Loaded(self._model.text.digest, self._attempt.subject), self._search)
