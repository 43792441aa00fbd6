"""The event loop of the commands that have one, and the signals that end them."""

import asyncio
import contextlib
import gc
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

import uvloop

from worker_client.machine import stop_signals

T = TypeVar("T")


class Interrupted(Exception):
    """Ctrl-C, in a form that passes through an event loop like any other error."""


def run_loop(main: Coroutine[Any, Any, T]) -> T:
    # A plan is millions of long-lived objects. At its usual pace the collector would walk them over and over.
    gc.set_threshold(50_000, 10, 100)
    try:
        return uvloop.run(main)
    except Interrupted:
        raise KeyboardInterrupt from None


def handling_signals(handler: Callable[[int], None]) -> contextlib.AbstractContextManager[None]:
    """The loop calls `handler` with SIGTERM or SIGINT."""
    loop = asyncio.get_running_loop()
    return stop_signals.heeded(lambda number: loop.call_soon_threadsafe(handler, number))
