"""Checks TLA+ text in this process, as `hive check` does, and evaluates expressions."""

import tempfile
import time
from pathlib import Path

from hive_service.runs.preparing.attempt import Attempt
from hive_service.runs.preparing.confirmation import confirm
from hive_service.runs.preparing.solving import Solvers
from hive_service.settings.models import CheckSettings
from protocol.controller import RunStep, Searched
from worker_client.searches.explore import explore

STANDARD = "Integers, Sequences, FiniteSets, TLC"
_MEMORY = 8 << 30


def specification(body, configuration="INIT Init NEXT Next", extends=STANDARD, others=""):
    """`others` are more modules."""
    return f"---- MODULE M ----\nEXTENDS {extends}\n{body}\n====\n{others}\n---- CONFIG M ----\n{configuration}\n====\n"


def checked(text, **options):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "M.tla")).write_text(text)
        return checked_file(path, **options)


def checked_file(path, **options):
    """With no probe, no threads and no Hive. Every counterexample is replayed."""
    attempt = Attempt(CheckSettings(str(path), **options), "explore", time.monotonic(), _MEMORY)
    engine = attempt.load(*attempt.read())

    def search_all(keep_going):
        asked = {"deadlocks": attempt.properties.deadlock, "action": attempt.properties.action}
        explore(engine, **asked, keep_going=keep_going, on_start=attempt.follow)

    steps = {
        RunStep.SOLVE: Solvers(attempt).solve,
        RunStep.SEARCH: lambda: attempt.search(search_all, otherwise=Searched.TO_ITS_END),
        RunStep.END: attempt.result,
    }
    result = attempt.take_steps(steps)
    confirm(lambda _: attempt.subject, result)
    return result


def verdict_of(result):
    """In the words of the table of public models."""
    if result.violation is None:
        return result.verdict
    return "property" if result.violation.kind == "ltl" else result.violation.kind


def value_of(expression, definitions="", extends=STANDARD, constants=""):
    """Its spelling, or else the failure's."""
    body = f"{definitions}\nValue == {expression}\nVARIABLE v\nInit == v = Value\nNext == FALSE"
    violation = checked(specification(body, f"{constants} INIT Init NEXT Next", extends)).violation
    return str(violation.state["v"]) if violation.kind == "deadlock" else violation.detail.partition(": ")[2]
