"""Compares Hive with SPIN on a Promela model, and Hive's reduced search with its full one."""

import re
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import NamedTuple

import pytest

from protocol.errors import HiveError, Outgrown
from protocol.results import LATEST_REDUCTION, Properties
from tests.generated.campaign import AGREED, Outcome
from worker_client.requirements.subject import load_subject
from worker_client.searches.explore import explore
from worker_client.text.source import Source

needs_spin = pytest.mark.skipif(not shutil.which("spin"), reason="SPIN is not on PATH")

CLAIM_ERRORS = "a(ssertion|cceptance)|end state in claim"

_MOST_STATES = 20_000
_SECONDS = 20
# tcc compiles a verifier in a fiftieth of a second.
COMPILER = ["tcc"] if shutil.which("tcc") else ["cc", "-O0"]


class Verdicts(NamedTuple):
    fails_assertion: bool
    deadlocks: bool
    # `None` where the model has no `ltl` block.
    violates_ltl: bool | None


class Counts(NamedTuple):
    states: int
    transitions: int
    deadlocks: int


class Refused(Exception):
    """SPIN gives no answer."""


def compare_with_spin(text):
    """Verdicts and unreduced counts, and then the verdicts under reduction."""
    try:
        wanted_verdicts, wanted_counts = spin_answer(text)
    except Refused as refusal:
        return Outcome("refused", str(refusal))
    try:
        verdicts, counts = hive_answer(text, reduce=False)
        if verdicts != wanted_verdicts:
            return Outcome("different", "verdicts", f"Hive has {verdicts}, SPIN {wanted_verdicts}")
        if counts != wanted_counts:
            return Outcome("different", "counts", f"Hive has {counts}, SPIN {wanted_counts}")
        return _compare_reduced(text, verdicts)
    except HiveError as error:
        return Outcome("different", "an error", str(error))


def compare_reduced_with_spin(text):
    """Only the verdicts under reduction, which takes one compilation."""
    try:
        return _compare_reduced(text, spin_answer(text)[0])
    except Refused as refusal:
        return Outcome("refused", str(refusal))


def _compare_reduced(text, wanted):
    verdicts, _ = hive_answer(text, reduce=True)
    return AGREED if verdicts == wanted else Outcome("different", "reduced verdicts", f"{verdicts}, not {wanted}")


def hive_answer(text, reduce, ltl=True, room=0):
    properties = Properties(deadlock=False, own=ltl, reduce=reduce, room=room, reduction=LATEST_REDUCTION)
    try:
        subject = load_subject(Source("test.pml", text), "promela", properties)
        found = explore(subject.engine, deadlocks=False, action=None, keep_going=True)
    except Outgrown as outgrown:
        return hive_answer(text, reduce, ltl, outgrown.room)
    assert found.exhaustive
    if found.violation and found.violation.kind != "assertion":
        raise HiveError(found.violation.detail)
    counts = Counts(found.states_found, found.transitions, found.deadlocks)
    violates_ltl = None
    if subject.properties.requirements:
        decision = subject.decide(0)
        if decision.verdict == "inconclusive":
            raise HiveError(decision.reason)
        violates_ltl = decision.verdict == "violated"
    return Verdicts(found.violation is not None, found.deadlocks > 0, violates_ltl), counts


def spin_answer(text, ltl=True):
    with tempfile.TemporaryDirectory() as folder:
        _build(folder, text, "-DSAFETY", "-DNOCLAIM")
        report = _search(folder, "-A", "-c0", expected="invalid end state")
        states, matched = (int(re.search(rf"(\d+) states, {word}", report)[1]) for word in ("stored", "matched"))
        if states > _MOST_STATES:
            raise Refused("too many states")
        counts = Counts(states, states + matched - 1, _errors(report))
        fails_assertion = finds(folder, "-E", expected="assertion violated")
        violates_ltl = None
        if ltl and "\nltl " in text:
            _build(folder, without_assertions(text))
            violates_ltl = finds(folder, "-a", expected=CLAIM_ERRORS)
        return Verdicts(fails_assertion, counts.deadlocks > 0, violates_ltl), counts


def without_assertions(text):
    """A claim has assertions of its own, so `-A` cannot put the model's aside."""
    return text.replace("assert(", "(true || ")


def _build(folder, text, *flags):
    generate_verifier(folder, text)
    compile_verifier(folder, "-DNOFAIR", *flags)


def generate_verifier(folder, text, *options):
    Path(folder, "test.pml").write_text(text)
    if _run(folder, "spin", *options, "-o1", "-o2", "-o3", "-a", "test.pml").returncode:
        raise Refused("spin refuses it")


def compile_verifier(folder, *flags):
    if _run(folder, *COMPILER, "-w", "-DNOREDUCE", "-DMEMLIM=12", *flags, "-o", "pan", "pan.c").returncode:
        raise Refused("pan does not compile")


def finds(folder, *options, expected):
    return _errors(_search(folder, *options, expected=expected)) > 0


def _search(folder, *options, expected):
    report = _run(folder, "./pan", "-n", "-w16", "-m50000", *options).stdout
    if complaint := re.search(r"inherits \d+ 'else'|unconditional self-loop|depth too small|MEMLIM bound", report):
        raise Refused(re.sub(r"\d+ ", "", complaint[0]))
    if other := re.search(rf"^pan:\d+: (?!{expected})([a-z_ ]*)", report, re.MULTILINE):
        raise Refused(other[1])
    if "errors: " not in report:
        raise Refused("pan crashes")
    return report


def _errors(report):
    return int(re.search(r"errors: (\d+)", report)[1])


def _run(folder, *command):
    try:
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise Refused("it takes too long") from None
