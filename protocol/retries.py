"""Second tries on a network file system, where one failed call says little about the file."""

import errno
import time
from collections.abc import Callable
from typing import TypeVar

R = TypeVar("R")

# NFS gives ESTALE for a handle that its server has dropped. Lustre gives EIO for the files of an evicted client.
_TRANSIENT = (errno.EIO, errno.ESTALE)
PAUSE_SECONDS = (0.0, 0.05, 0.25, 1.0)


def retried(operation: Callable[[], R]) -> R:
    """`operation` must open its file anew, and be safe to repeat. Raises its last `OSError`."""
    for pause in PAUSE_SECONDS:
        try:
            return operation()
        except OSError as error:
            if error.errno not in _TRANSIENT:
                raise
        time.sleep(pause)
    return operation()
