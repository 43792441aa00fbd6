"""Starting and ending search processes. None outlives its parent, even if that is killed."""

import contextlib
import ctypes
import gc
import os
import signal
import socket
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, NoReturn

from protocol.errors import RunError
from worker_client.machine import stop_signals
from worker_client.pool.stall import StallWatch

if TYPE_CHECKING:
    from worker_client.pool.head_start import HeadStart
    from worker_client.pool.search_loop import Loaded

_PR_SET_PDEATHSIG = 1
_BUFFER_BYTES = 4 << 20


class SearchProcess:
    """The parent's handle. Each process leads a group of its own, out of reach of the terminal's Ctrl-C."""

    def __init__(self, pid: int, channel: socket.socket) -> None:
        self.pid, self.socket = pid, channel
        self._status: int | None = None
        self._stalls = StallWatch(pid)

    @classmethod
    def spawn(cls) -> "SearchProcess":
        """Call from the main thread: the process dies with the thread that started it."""
        try:
            ours, theirs = socket_pair()
            with theirs:
                theirs.set_inheritable(True)
                words = [sys.executable, "-P", "-m", "worker_client.pool", str(theirs.fileno()), str(os.getpid())]
                # They are held back until `live` ignores them.
                held = stop_signals.TERMINATING
                pid = os.posix_spawn(sys.executable, words, os.environ, setpgroup=0, setsigmask=held)
                return cls(pid, ours)
        except OSError as error:
            raise RunError(f"cannot start a search process: {error.strerror}") from None

    @classmethod
    def fork(cls, loaded: "Loaded", siblings: Sequence["SearchProcess"]) -> "SearchProcess":
        """A process that inherits this one's imports and engine. Only safe before any thread or event loop."""
        parent = os.getpid()
        # The collector would write to every inherited object, and so copy the pages that they lie in.
        gc.freeze()
        try:
            ours, theirs = socket_pair()
            pid = os.fork()
        except OSError as error:
            raise RunError(f"cannot start a search process: {error.strerror}") from None
        if pid == 0:
            for inherited in (ours, *(sibling.socket for sibling in siblings)):
                inherited.close()
            live(theirs, parent, loaded)
        theirs.close()
        with contextlib.suppress(OSError):
            os.setpgid(pid, pid)
        return cls(pid, ours)

    def is_frozen(self) -> bool:
        """Whether it is stopped, or has hung in the kernel since the previous call."""
        if self._status is not None or not hasattr(os, "waitid"):
            return False
        if self._stalls.is_stalled():
            return True
        try:
            return os.waitid(os.P_PID, self.pid, os.WSTOPPED | os.WNOHANG | os.WNOWAIT) is not None
        except ChildProcessError:
            return False

    def kill(self) -> None:
        if self._status is None:
            for send in (os.kill, os.killpg):
                with contextlib.suppress(ProcessLookupError, PermissionError):
                    send(self.pid, signal.SIGKILL)

    def end(self) -> None:
        self.kill()
        self.reap()
        self.socket.close()

    def reap(self) -> int:
        """Blocks until it is gone. Gives its exit code, or minus the signal that ended it."""
        if self._status is None:
            try:
                self._status = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
            except ChildProcessError:
                self._status = 0
        return self._status


def socket_pair() -> tuple[socket.socket, socket.socket]:
    pair = socket.socketpair()
    # With room for a whole feedback, a search process starts its next job without waiting for the client.
    for end in pair:
        end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, _BUFFER_BYTES)
    return pair


def live(
    channel: socket.socket, parent: int, loaded: "Loaded | None" = None, head_start: "HeadStart | None" = None
) -> NoReturn:
    """The whole life of a search process."""
    code = 0
    try:
        if sys.platform == "linux":
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
        # Slurm and systemd may signal every process of a job.
        stop_signals.leave_to_the_parent()
        channel.set_inheritable(False)
        if os.getppid() == parent:
            from worker_client.pool.search_loop import SearchLoop  # only now, since the imports take a while

            SearchLoop(channel, loaded, head_start).run()
    except ConnectionError:
        pass
    except BaseException:
        sys.excepthook(*sys.exc_info())
        code = 1
    finally:
        os._exit(code)
