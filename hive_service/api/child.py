"""The `hive` command as the API starts it: it ends when its caller does, however the caller ends."""

import os
import signal
import sys
import threading
import time

GRACE_SECONDS = 5.0


def _follow_caller() -> None:
    """The caller holds the other end of standard input, and never writes to it."""
    group = os.getpid()
    os.read(0, 1)
    os.killpg(group, signal.SIGINT)
    time.sleep(GRACE_SECONDS)
    os.killpg(group, signal.SIGKILL)


if __name__ == "__main__":
    # A caller that was started in the background passes on an ignored SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=_follow_caller, daemon=True).start()

    from hive_service.cli.main import main

    sys.exit(main())
