"""Tells systemd that the Hive is ready, alive or stopping, as `sd_notify(3)` specifies."""

import asyncio
import contextlib
import os
import socket

_START_PATIENCE_SECONDS = 90


def notify(state: str) -> None:
    """Does nothing outside a unit of `Type=notify`."""
    if address := os.environ.get("NOTIFY_SOCKET"):
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.setblocking(False)
            sender.sendto(state.encode(), "\0" + address[1:] if address[0] == "@" else address)


def extend_start() -> None:
    """Keeps systemd from ending a start that makes progress."""
    notify(f"EXTEND_TIMEOUT_USEC={_START_PATIENCE_SECONDS * 1_000_000}")


async def feed_watchdog() -> None:
    """Runs on the event loop, so that systemd restarts a Hive whose loop is stuck."""
    microseconds, pid = os.environ.get("WATCHDOG_USEC", ""), str(os.getpid())
    if microseconds.isdecimal() and int(microseconds) and os.environ.get("WATCHDOG_PID", pid) == pid:
        while True:
            notify("WATCHDOG=1")
            await asyncio.sleep(int(microseconds) / 3e6)
