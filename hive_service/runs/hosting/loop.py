"""The event loop of the commands that have one, and the signals that end them."""

import asyncio
import contextlib
import gc
import signal
from collections.abc import Callable, Coroutine, Iterator
from typing import Any, TypeVar

import uvloop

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


@contextlib.contextmanager
def handling_signals(handler: Callable[[int], None]) -> Iterator[None]:
    loop = asyncio.get_running_loop()
    numbers = (signal.SIGINT, signal.SIGTERM)
    for number in numbers:
        loop.add_signal_handler(number, handler, number)
    try:
        yield
    finally:
        for number in numbers:
            loop.remove_signal_handler(number)
