"""Compiles into the cache in a process of its own, so that no search waits and no compile is done twice.

A command that reaches its verdict first leaves that process to finish, for the next check of the model. If the command
ends in any other way, the process ends with it. It learns which from the *lifeline*, a pipe that the command and its
forks hold: it gets a byte, or else the pipe closes.
"""

import contextlib
import functools
import os
import sys
from collections.abc import Callable

# Enough for every process that waits, and too few to fill a pipe.
_PERMITS = bytes(4096)


class Tuning:
    """`build` must be fit to pickle. If it fails, or the system refuses a process, this is just over with no result."""

    def __init__(self, build: Callable[[], object]) -> None:
        # Closes when the process ends. A fork can tell that too, though the process is no child of its own.
        self._ending: int | None = None
        with contextlib.suppress(OSError):
            self._start(build)

    def __del__(self, close: Callable[[int], None] = os.close) -> None:
        if self._ending is not None:
            close(self._ending)

    def is_over(self) -> bool:
        try:
            return self._ending is None or not os.read(self._ending, 1)
        except BlockingIOError:
            return False

    def _start(self, build: Callable[[], object]) -> None:
        import pickle
        import subprocess

        self._ending, held = os.pipe()
        os.set_blocking(self._ending, False)
        with open(held, "wb"):
            reading, writing = os.pipe()
            with open(writing, "wb") as order:
                with open(reading, "rb"):
                    pipes = (reading, _lifeline()[0])
                    # The shell ends at once, so nobody has to wait for the process.
                    words = ["/bin/sh", "-c", '"$@" &', "sh", sys.executable, "-P", "-m", __name__, *map(str, pipes)]
                    null = subprocess.DEVNULL
                    subprocess.call(
                        words, stdin=null, stdout=null, stderr=null, pass_fds=(*pipes, held), process_group=0
                    )
                pickle.dump(build, order)


def let_compiles_finish() -> None:
    """Call when the command has done its work, just before it ends."""
    if _lifeline.cache_info().currsize:
        os.write(_lifeline()[1], _PERMITS)


@functools.cache
def _lifeline() -> tuple[int, int]:
    return os.pipe()


def _share_the_lifeline() -> None:
    """A fork may start the compile, and be gone before the command ends."""
    with contextlib.suppress(OSError):
        _lifeline()


def _main(order: int, lifeline: int) -> None:
    import pickle
    import threading

    def follow_the_command() -> None:
        if not os.read(lifeline, 1):
            # The toolchain's guard then ends the compiler, and removes its files.
            os._exit(1)

    threading.Thread(target=follow_the_command, daemon=True).start()
    with open(order, "rb") as file:
        build = pickle.load(file)
    build()


os.register_at_fork(before=_share_the_lifeline)

if __name__ == "__main__":
    _main(*map(int, sys.argv[1:]))
