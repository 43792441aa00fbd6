"""Running one call of the API in a process group of its own, and leaving none of that group behind."""

import asyncio
import contextlib
import json
import os
import pickle
import signal
import subprocess
import sys
import sysconfig
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hive_service.api.child import GRACE_SECONDS
from hive_service.api.keywords import Call
from protocol.errors import HiveError, RunError
from protocol.results import Failure, Result, Simulation

_POLL_SECONDS = 0.01
_LOG_TAIL = 4000


@dataclass(frozen=True)
class Ending:
    """An answer stands whatever the exit code: a caller that ignores SIGCHLD, or reaps all children, is given 0."""

    code: int
    # What the child has told.
    answers: dict[str, Any]
    log: str

    def result(self) -> Result:
        if "result" not in self.answers:
            raise self._error()
        return Result.model_validate(self.answers["result"])

    def simulation(self) -> Simulation:
        if "result" not in self.answers:
            raise self._error()
        return Simulation.model_validate(self.answers["result"])

    def run_id(self) -> str:
        if "run" not in self.answers:
            raise self._error()
        return str(self.answers["run"])

    def _error(self) -> HiveError:
        if "failure" in self.answers:
            return Failure.model_validate(self.answers["failure"]).exception()
        how = f"was ended by signal {-self.code}" if self.code < 0 else f"failed with exit code {self.code}"
        how = how if self.code else "ended with no answer"
        return RunError(f"the hive process {how}\n{self.log[-_LOG_TAIL:]}".rstrip())


def run(settings: Call) -> Ending:
    with contextlib.closing(_Child(settings)) as child:
        try:
            while child.is_running():
                time.sleep(_POLL_SECONDS)
        finally:
            while child.is_stopping():
                time.sleep(_POLL_SECONDS)
        return child.ending()


async def run_async(settings: Call) -> Ending:
    # Polling needs no child watcher and no thread, so it works on any loop in any thread.
    with contextlib.closing(_Child(settings)) as child:
        try:
            while child.is_running():  # noqa: ASYNC110
                await asyncio.sleep(_POLL_SECONDS)
        except asyncio.CancelledError:
            while child.is_stopping():  # noqa: ASYNC110
                await asyncio.sleep(_POLL_SECONDS)
            raise
        return child.ending()


class _Child:
    def __init__(self, settings: Call) -> None:
        self._progress = settings.progress
        self._relayed = 0
        self._has_answered = False
        self._deadline: float | None = None
        try:
            with contextlib.ExitStack() as stack:
                # Files never fill up as pipes do, so nothing has to read while the child runs.
                self._output = stack.enter_context(tempfile.TemporaryFile())
                self._log = stack.enter_context(tempfile.TemporaryFile())
                process = subprocess.Popen(
                    [sys.executable, "-m", "hive_service.api.child"],
                    stdin=subprocess.PIPE,
                    stdout=self._output,
                    stderr=self._log,
                    env=_environment(),
                    start_new_session=True,
                )
                self._process = stack.enter_context(process)
                assert process.stdin is not None
                pickle.dump(settings, process.stdin)
                process.stdin.flush()
                self._resources = stack.pop_all()
        except OSError as error:
            raise RunError(f"cannot start the hive process: {error}") from None

    def is_running(self) -> bool:
        running = self._process.poll() is None
        if self._progress:
            lines, newline, _ = os.pread(self._log.fileno(), 1 << 20, self._relayed).rpartition(b"\n")
            self._relayed += len(lines + newline)
            if newline:
                print(lines.decode(errors="replace"), file=sys.stderr, flush=True)
        return running

    def is_stopping(self) -> bool:
        """The first call interrupts a child that still runs, as Ctrl-C would, so that it can tidy up."""
        if self._process.poll() is not None:
            return False
        if self._deadline is None:
            self._deadline = time.monotonic() + GRACE_SECONDS
            self._signal(signal.SIGINT)
        return time.monotonic() < self._deadline

    def ending(self) -> Ending:
        self._output.seek(0)
        self._log.seek(0)
        output, log = (file.read().decode(errors="replace") for file in (self._output, self._log))
        answers: dict[str, Any] = {}
        for line in output.splitlines():
            # A child that was killed may have left half a line.
            with contextlib.suppress(ValueError):
                answers |= json.loads(line)
        self._has_answered = "result" in answers or "run" in answers
        return Ending(self._process.returncode, answers, log)

    def close(self) -> None:
        if self._deadline is not None or not self._has_answered:
            self._signal(signal.SIGKILL)
        self._resources.close()

    def _signal(self, number: int) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._process.pid, number)


def _environment() -> dict[str, str]:
    """The child has to import this very package, and nothing from the caller's working directory."""
    environment = {**os.environ, "PYTHONSAFEPATH": "1", "PYTHONIOENCODING": "utf-8"}
    root = str(Path(__file__).parents[2])
    if root != sysconfig.get_path("purelib"):
        environment["PYTHONPATH"] = os.pathsep.join(filter(None, [root, os.environ.get("PYTHONPATH")]))
    return environment
