"""The log of the long-lived commands, on standard error: text for people, or JSON for collectors."""

import contextlib
import sys
from typing import Any, cast

from protocol.log import Log


def open_log(log_format: str = "text") -> Log:
    import structlog

    renderer: Any = structlog.processors.JSONRenderer()
    if log_format == "text":
        # Peers choose their names, and quoting keeps those from forging lines or moving the cursor.
        renderer = structlog.dev.ConsoleRenderer(colors=False, repr_native_str=True, sort_keys=False)
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso"),
            structlog.processors.format_exc_info,
            renderer,
        ],
        logger_factory=lambda *_: _Lines(),
    )
    return cast(Log, structlog.get_logger())


class _Lines:
    def msg(self, line: str) -> None:
        # A reader that has gone away is no reason to lose a run.
        with contextlib.suppress(OSError):
            sys.stderr.write(line + "\n")

    debug = info = warning = error = msg
