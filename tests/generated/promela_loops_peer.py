"""Compares a reduced search with `pan`'s, as each is run by default: in verdicts, and in the states that they store."""

import re
import statistics
import subprocess
import tempfile
from pathlib import Path

from protocol.results import LATEST_REDUCTION, Properties
from tests.generated.campaign import Outcome
from tests.generated.promela_loops import COUNTS_STEPS
from tests.generated.promela_peer import CLAIM_ERRORS, COMPILER, Refused, without_assertions
from worker_client.requirements.subject import load_subject
from worker_client.searches.explore import explore
from worker_client.text.source import Source

# A comparison of states counts from here on.
LARGE = 10_000
MOST_RATIO = 3
_MOST_STATES = 200_000
_SECONDS = 20


class StoredStates:
    """A comparison for `campaign`, which also keeps each model's stored states: Hive's, and `pan`'s."""

    def __init__(self):
        self.pairs = []

    def __call__(self, text):
        try:
            wanted, theirs = _by_pan(text)
        except Refused as refusal:
            return Outcome("refused", str(refusal))
        found, ours = _by_hive(text, most=MOST_RATIO * max(LARGE, theirs or _MOST_STATES))
        if found is None:
            return Outcome("different", "too many states", f"pan stores {theirs}") if theirs else _TOO_LARGE
        if found != wanted:
            return Outcome("different", "verdicts", f"Hive has {found}, SPIN {wanted}")
        if theirs is not None:
            self.pairs.append((ours, theirs))
            if max(ours, theirs) >= LARGE and ours > MOST_RATIO * theirs:
                return Outcome("different", "too many states", f"{ours} against {theirs}")
        return Outcome("agreed", {None: "no claim", False: "the claim holds", True: "the claim is matched"}[found[2]])


_TOO_LARGE = Outcome("refused", "too large for a comparison of verdicts alone")


def distribution(pairs):
    def line(name, chosen):
        ratios = sorted(ours / theirs for ours, theirs in chosen)
        shares = {"least": 0, "10%": 0.1, "median": 0.5, "90%": 0.9, "99%": 0.99, "most": 1}
        marks = ", ".join(f"{mark} {ratios[round(share * (len(ratios) - 1))]:.3g}" for mark, share in shares.items())
        return f"{name}: {len(ratios)} models, geometric mean {statistics.geometric_mean(ratios):.3g}; {marks}"

    large = [pair for pair in pairs if max(pair) >= LARGE]
    return "\n".join(line(name, chosen) for name, chosen in (("all", pairs), ("large", large)) if chosen)


def _by_hive(text, most):
    """The verdicts on assertions, deadlocks and the claim, and the states of the search that goes with the claim."""
    subject = load_subject(
        Source("test.pml", text), "promela", Properties(own=True, reduce=True, reduction=LATEST_REDUCTION)
    )
    found = explore(subject.engine, deadlocks=False, action=None, keep_going=True, most=most)
    with found.states:
        if not found.exhaustive:
            return None, None
    matched = subject.decide(0).verdict != "holds" if subject.properties.requirements else None
    return (found.violation is not None, found.deadlocks > 0, matched), found.states_found


def _by_pan(text):
    """The same. With a claim, its states are the larger of two searches, since one with a claim may leave runs out.

    There are none where a claim is matched, at which `pan` stops.
    """
    with tempfile.TemporaryDirectory() as folder:
        _build(folder, text, "-DSAFETY", "-DNOCLAIM")
        report = _search(folder, "-A", "-c0", expected="invalid end state")
        deadlocks, states = _errors(report), _stored(report)
        fails = _errors(_search(folder, "-E", expected="assertion violated")) if "assert" in text else False
        if "never" not in text:
            return (fails, deadlocks, None), states
        model, never, claim = text.partition("never")
        _build(folder, without_assertions(model) + never + claim, "-DNOFAIR", *["-DNOREDUCE"] * (COUNTS_STEPS in text))
        report = _search(folder, "-a", expected=CLAIM_ERRORS)
        is_comparable = not _errors(report) and COUNTS_STEPS not in text
        return (fails, deadlocks, _errors(report)), max(states, _stored(report)) if is_comparable else None


def _build(folder, text, *flags):
    Path(folder, "test.pml").write_text(text)
    merging = ["-o3"] * ("-DNOREDUCE" in flags)
    if _run(folder, "spin", *merging, "-a", "test.pml").returncode:
        raise Refused("spin refuses it")
    if _run(folder, *COMPILER, "-w", "-DMEMLIM=28", *flags, "-o", "pan", "pan.c").returncode:
        raise Refused("pan does not compile")


def _search(folder, *options, expected):
    report = _run(folder, "./pan", "-n", "-w18", "-m100000", *options).stdout
    if complaint := re.search(r"depth too small|MEMLIM bound|x[rs] assertion", report):
        raise Refused(complaint[0])
    if other := re.search(rf"^pan:\d+: (?!{expected})([a-z_ ]*)", report, re.MULTILINE):
        raise Refused(other[1])
    if "errors: " not in report:
        raise Refused("pan crashes")
    return report


def _errors(report):
    return "errors: 0" not in report


def _stored(report):
    return int(re.search(r"(\d+) states, stored", report)[1])


def _run(folder, *command):
    try:
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise Refused("it takes too long") from None
