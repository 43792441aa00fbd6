"""The signals that ask a command to stop: SIGTERM, SIGHUP and SIGINT.

While they are heeded, a signal only leaves a request, which stays until the command ends. Each phase of a run looks for
it, so there is no moment between two phases, or while the result is written, at which a signal ends the process.
"""

import contextlib
import errno
import os
import signal
import threading
from collections.abc import Callable, Iterator

# A scheduler or a terminal may send these to every process of a job.
TERMINATING = (signal.SIGTERM, signal.SIGHUP)

_received: set[int] = set()
# One for each `heeded` that is open.
_listeners: list[Callable[[int], object] | None] = []


@contextlib.contextmanager
def heeded(listener: Callable[[int], object] | None = None, until_exit: bool = False) -> Iterator[None]:
    """`listener` is told of each request, earlier ones too, from any point of the program. SIGHUP counts as SIGTERM.

    A SIGHUP that was inherited as ignored, as under `nohup`, stays so. So does SIGINT, unless there is a listener.
    With `until_exit` the process ends after the block, and a late signal must not change its exit code.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    if signal.getsignal(signal.SIGINT) != signal.SIG_IGN or listener is not None:
        numbers.append(signal.SIGINT)
    _listeners.append(listener)
    outer_handlers = {number: signal.signal(number, _take) for number in numbers}
    try:
        if listener is not None:
            for number in tuple(_received):
                listener(number)
        yield
    finally:
        for number, handler in outer_handlers.items():
            signal.signal(number, signal.SIG_IGN if until_exit else handler)
        _listeners.pop()
        if not _listeners:
            _received.clear()


def is_requested() -> bool:
    return bool(_received)


def is_interrupted() -> bool:
    return signal.SIGINT in _received


def obey() -> None:
    """If there is a request, end as if the signal had not been heeded."""
    if is_interrupted():
        raise KeyboardInterrupt
    if is_requested():
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTERM)


def fork() -> int:
    """`os.fork`, for a child that heeds the signals. Python forgets one that reaches a child before it has run."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, (*TERMINATING, signal.SIGINT))
    try:
        return os.fork()
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def leave_to_the_parent() -> None:
    """For a child whose parent decides when it ends."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    for number in TERMINATING:
        signal.signal(number, signal.SIG_IGN)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, TERMINATING)
    _received.clear()


def _take(number: int, _: object) -> None:
    if number == signal.SIGHUP:
        _let_go_of_a_lost_terminal()
        number = signal.SIGTERM
    listeners = [listener for listener in _listeners if listener is not None]
    if number == signal.SIGINT and is_interrupted() and not listeners:
        # A second Ctrl-C does not wait for the result.
        raise KeyboardInterrupt
    _received.add(number)
    for listener in listeners:
        listener(number)


def _let_go_of_a_lost_terminal() -> None:
    """Writing to it would fail, and so cost the run its files and its exit code."""
    for descriptor in (1, 2):
        try:
            os.write(descriptor, b"")
        except OSError as error:
            if error.errno == errno.EIO:
                os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
