import contextlib
import re
import signal
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import pytest
from pydantic_core import SchemaValidator
from pydantic_core.core_schema import literal_schema

from tests.commands import ROOT
from worker_client.limits import LimitMet, Limits, announce
from worker_client.machine import stop_signals
from worker_client.machine.memory import resident_bytes


def swallow_errors():
    while True:
        with contextlib.suppress(Exception):
            sum(range(1000))


class SlowToFinalise:
    def __del__(self):
        time.sleep(60)


def finalise_and_go_on():
    SlowToFinalise()
    time.sleep(60)


@pytest.mark.parametrize(
    "work",
    [
        swallow_errors,
        finalise_and_go_on,
        lambda: re.fullmatch("(a|aa)+b", "a" * 100),
        lambda: pow(3, 10**9),
        lambda: time.sleep(60),
    ],
)
def test_the_time_limit_ends_any_work_and_names_its_phase(work, capsys):
    limits = Limits(None, 0.02, time.monotonic())
    limits.phase = "testing"
    with pytest.raises(LimitMet, match=r"time limit of 0\.02 seconds was reached while testing"):
        limits.enforce(work)
    assert capsys.readouterr().err == ""


def test_the_memory_limit_ends_work_that_keeps_allocating():
    with pytest.raises(LimitMet, match="memory budget"):
        Limits(resident_bytes() + (24 << 20)).enforce(lambda: [str(number) for number in range(10**8)])


def test_a_large_step_is_refused_before_it_is_taken():
    with pytest.raises(LimitMet, match="memory budget"):
        Limits(resident_bytes() + (64 << 20)).enforce(lambda: announce(128 << 20))


def test_a_paused_step_is_finished_first():
    limits, steps = Limits(None, 3600, time.monotonic()), []

    def work():
        with limits.paused():
            limits.deadline = 0.0
            signal.raise_signal(signal.SIGALRM)
            steps.append("finished")
        time.sleep(60)

    with pytest.raises(LimitMet):
        limits.enforce(work)
    assert steps == ["finished"]


def test_nothing_is_raised_after_the_work_has_ended():
    handler = signal.getsignal(signal.SIGALRM)
    limits = Limits(None, 3600, time.monotonic())
    assert limits.enforce(lambda: 7) == 7
    limits.deadline = 0.0
    assert signal.getitimer(signal.ITIMER_REAL)[1] == 0
    assert not callable(handler) or signal.getsignal(signal.SIGALRM) is handler


def test_native_code_that_never_returns_meets_the_last_resort():
    program = """
import hashlib, os, signal, time
from worker_client.limits import Limits
# As in native code, no tick gets through, even if the limit has passed before the work begins.
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGALRM])
Limits(None, 0.01, time.monotonic()).enforce(
    lambda: hashlib.pbkdf2_hmac("sha512", b"", b"", 2**31 - 1), last_resort=lambda limit: os._exit(3)
)
"""
    assert subprocess.run([sys.executable, "-c", program], cwd=ROOT, timeout=60, check=False).returncode == 3


def test_a_limit_that_the_interpreter_wraps_in_another_error_is_still_the_limit():
    class Endless:
        def __set_name__(self, owner, name):
            while True:
                pass

    with pytest.raises(LimitMet, match="time limit"):
        Limits(None, 0.05, time.monotonic()).enforce(lambda: type("Slow", (), {"field": Endless()}))


def test_a_limit_that_native_code_turns_into_an_error_of_its_own_is_still_the_limit():
    class Endless(str):
        def __repr__(self):
            while True:
                pass

    with pytest.raises(LimitMet, match="time limit"):
        Limits(None, 0.05, time.monotonic()).enforce(lambda: SchemaValidator(literal_schema([Endless()])))


def test_an_error_before_any_limit_stays_an_error():
    with pytest.raises(ZeroDivisionError):
        Limits(None, 60, time.monotonic()).enforce(lambda: 1 // 0)


@pytest.mark.parametrize(("is_delegated", "waits"), [(False, 1), (True, 2)])
def test_the_last_resort_waits_for_that_of_a_child(monkeypatch, is_delegated, waits):
    """Each wait of the watch runs out at once, as soon as the work has begun."""
    limits, timeouts, begun, ended = Limits(None, 3600, time.monotonic()), [], threading.Event(), threading.Event()

    class Impatient(threading.Event):
        def wait(self, timeout):
            begun.wait()
            timeouts.append(timeout)

    def work():
        with limits.delegated() if is_delegated else contextlib.nullcontext():
            begun.set()
            ended.wait()

    monkeypatch.setattr("worker_client.limits.threading", SimpleNamespace(**vars(threading) | {"Event": Impatient}))
    limits.enforce(work, lambda limit: ended.set())
    assert len(timeouts) == waits


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP, signal.SIGINT])
def test_a_signal_between_two_pieces_of_work_ends_the_second(number):
    outer = signal.signal(number, signal.default_int_handler)
    try:
        with stop_signals.heeded():
            assert Limits(None).enforce(lambda: 7) == 7
            signal.raise_signal(number)
            with pytest.raises(LimitMet, match="told to stop"):
                Limits(None).enforce(swallow_errors)
    finally:
        signal.signal(number, outer)
    assert not stop_signals.is_requested()


def test_a_tick_at_the_memory_limit_imports_nothing():
    """It may come in the midst of an import, and would then find half a module."""
    code = """
import sys
from worker_client.limits import LimitMet, Limits
before = set(sys.modules)
try:
    Limits(1).check_memory()
except LimitMet:
    print(set(sys.modules) - before)
"""
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"
