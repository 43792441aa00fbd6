"""Running one `hive` command in a process group of its own, and leaving none of that group behind."""

import asyncio
import contextlib
import os
import re
import signal
import subprocess
import sys
import sysconfig
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from hive_service.api.child import GRACE_SECONDS
from protocol.errors import HiveError, InputError, RunError

_POLL_SECONDS = 0.01
_MESSAGE_START = re.compile(r"^hive(?:: |(?: \w+)?: error: )(?:error: )?", re.MULTILINE)
_LOG_TAIL = 4000


@dataclass(frozen=True)
class Ending:
    code: int
    output: str
    log: str

    def error(self) -> HiveError:
        """What to raise where the command gave no answer. Its message is the last one in its log."""
        *before, message = _MESSAGE_START.split(self.log)
        if before and self.code in (2, 4) and not message.startswith("internal error"):
            return (InputError if self.code == 2 else RunError)(message.rstrip())
        how = f"was ended by signal {-self.code}" if self.code < 0 else f"failed with exit code {self.code}"
        return RunError(f"the hive process {how}\n{self.log[-_LOG_TAIL:]}".rstrip())


def run(words: list[str], progress: bool = False) -> Ending:
    with contextlib.closing(_Command(words, progress)) as command:
        try:
            while command.is_running():
                time.sleep(_POLL_SECONDS)
        finally:
            while command.is_stopping():
                time.sleep(_POLL_SECONDS)
        return command.ending()


async def run_async(words: list[str], progress: bool = False) -> Ending:
    # Polling needs no child watcher and no thread, so it works on any loop in any thread.
    with contextlib.closing(_Command(words, progress)) as command:
        try:
            while command.is_running():  # noqa: ASYNC110
                await asyncio.sleep(_POLL_SECONDS)
        except asyncio.CancelledError:
            while command.is_stopping():  # noqa: ASYNC110
                await asyncio.sleep(_POLL_SECONDS)
            raise
        return command.ending()


class _Command:
    def __init__(self, words: list[str], progress: bool) -> None:
        self._progress = progress
        self._relayed = 0
        self._deadline: float | None = None
        try:
            with contextlib.ExitStack() as stack:
                # Files never fill up as pipes do, so nothing has to read while the command runs.
                self._output = stack.enter_context(tempfile.TemporaryFile())
                self._log = stack.enter_context(tempfile.TemporaryFile())
                process = subprocess.Popen(
                    [sys.executable, "-m", "hive_service.api.child", *words],
                    stdin=subprocess.PIPE,
                    stdout=self._output,
                    stderr=self._log,
                    env=_environment(),
                    start_new_session=True,
                )
                self._process = stack.enter_context(process)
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
        """The first call interrupts a command that still runs, as Ctrl-C would, so that it can tidy up."""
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
        return Ending(self._process.returncode, output, log)

    def close(self) -> None:
        if self._deadline is not None or self._process.returncode not in (0, 1, 3):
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
