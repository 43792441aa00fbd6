"""The process that a run has to itself: how it is set up, how it fails, and how it is ended at once."""

import atexit
import errno
import gc
import os
import signal
import sys
import threading
from collections.abc import Callable
from types import ModuleType
from typing import NoReturn

from protocol.errors import HiveError, InputError, RunError
from worker_client.engine.tuning import let_compiles_finish

INTERRUPTED = 130


def set_up() -> None:
    """Call before the library is imported."""
    # Imports, tables and plans make many objects that last, and few cycles.
    gc.set_threshold(100_000)
    # Taking a model's tables apart at exit can last seconds, which would come after the time limit.
    atexit.register(gc.freeze)
    _skip_pydantic_plugins()
    _undo_inherited_signal_settings()


def _undo_inherited_signal_settings() -> None:
    """With SIGCHLD ignored no child has an exit code, and with signals blocked no limit strikes."""
    if signal.getsignal(signal.SIGCHLD) == signal.SIG_IGN:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())


def _skip_pydantic_plugins() -> None:
    """Looking for them reads the metadata of every installed package, at every start."""
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")
    # Told so, pydantic still imports the means to look, which bring in `email`, `zipfile` and more.
    if os.environ["PYDANTIC_DISABLE_PLUGINS"] == "1":
        loader = ModuleType("pydantic.plugin._loader")
        vars(loader)["get_plugins"] = tuple
        sys.modules.setdefault(loader.__name__, loader)


def is_out_of_space(error: Exception) -> bool:
    return isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT)


def explained(error: Exception) -> HiveError | None:
    """The error in a user's words; `None` if it is a fault of our own."""
    if isinstance(error, HiveError):
        kind = InputError if isinstance(error, InputError) else RunError
        # A message may quote a model or a peer, and neither may move a terminal's cursor.
        return kind("".join(c if c.isprintable() or c == "\n" else " " for c in str(error)))
    if isinstance(error, MemoryError):
        return RunError("out of memory")
    if isinstance(error, OSError) and is_out_of_space(error):
        return RunError(f"cannot write {error.filename or 'the output'}: {error.strerror}")
    return None


def internal_error() -> int:
    """Prints the exception that is being handled. Python's own exit code for it is 1, which means "violated"."""
    sys.excepthook(*sys.exc_info())
    print("hive: internal error; please report it with the lines above", file=sys.stderr)
    return HiveError.exit_code


def concluded(code: int) -> int:
    """Passes on the command's exit code. After a verdict, a compile that is under way goes on for the next run."""
    if code in (0, 1):
        let_compiles_finish()
    return code


def leave(code: int) -> NoReturn:
    """End a process whose work is done. Taking the interpreter apart would be a twentieth of a small check."""
    if threading.active_count() > 1:
        sys.exit(code)
    exit_after(lambda: code)


def exit_after(conclude: Callable[[], int]) -> NoReturn:
    """End the process with the code that `conclude` gives, whatever its main thread is doing."""
    code = HiveError.exit_code
    try:
        code = conclude()
        sys.stdout.flush()
    finally:
        os._exit(code)
