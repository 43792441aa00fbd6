"""A plain `check` whose states outgrow its one set hands them over to a Hive."""

import json
import signal
import sys
import zlib

import pytest

from protocol.results import Properties
from tests.commands import hive, hive_json
from tests.hive_service.runs.test_endings import AT_A_CALL
from tests.models import write_counters
from worker_client.languages import language_of, open_source
from worker_client.requirements.subject import load_subject
from worker_client.searches.explore import explore

# In each, three counters climb from 0 to 69, and then nothing can move.
STATES, TRANSITIONS = 70**3, 3 * 69 * 70**2
CLIMBER = "byte n; state s; init s; trans s -> s { guard n < 69; effect n = n + 1; };"
MODELS = {
    "dve": "".join(f"process {name} {{ {CLIMBER} }}\n" for name in "ABC") + "system async;",
    "pml": "byte n[3]; active [3] proctype P() { do :: d_step { n[_pid] < 69 -> n[_pid]++ } od }",
    "mcrl2": "act a, b, c: Nat;"
    + "".join(f"proc {x.upper()}(n: Nat) = (n < 69) -> {x}(n) . {x.upper()}(n + 1);" for x in "abc")
    + "init allow({a, b, c}, A(0) || B(0) || C(0));",
}
TOTAL = "A->n + B->n + C->n"
# The set is full at about 213,000 states, where the total is a little over 110.
BEFORE, BEYOND = 90, 170
# Runs the command, and adds a line to a file for each run of new states that a job stores: their number and digest.
NOTING_STATES = """
import sys, zlib
from hive_service.cli.main import main
from protocol.segments import Use
from worker_client.searches.work import Work
_, path, *sys.argv[1:] = sys.argv
send_all = Work.send_all
def noting(work, runs, use=Use.VISITED):
    width, encode = work.engine.width, work.engine.model.encode
    for run in map(bytes, runs if use == Use.VISITED else ()):
        digest = sum(zlib.crc32(encode(run[at : at + width])) for at in range(0, len(run), width))
        with open(path, "a") as file:
            file.write(f"{len(run) // width} {digest}\\n")
    send_all(work, runs, use)
Work.send_all = noting
main()
"""
NO_ROOM_FOR_A_TRACE = """
from hive_service.cli.main import main
from worker_client.engine.engine import OutOfMemory
from worker_client.searches.counterexample import Walk
def by_levels(*_):
    raise OutOfMemory
Walk.by_levels = by_levels
main()
"""


@pytest.fixture
def climbers(tmp_path, monkeypatch):
    monkeypatch.setenv("HIVE_CFLAGS", f"-DMOST_SLOTS={1 << 18}")

    def climbers(language="dve"):
        path = tmp_path / f"climbers.{language}"
        path.write_text(MODELS[language])
        return path

    return climbers


@pytest.fixture
def check_by(cluster):
    def check_by(script, given, *words):
        process = cluster.start("check", *words, "--json", command=[sys.executable, "-c", script, *given])
        process.wait(300)
        assert "Traceback" not in process.log.read_text()
        return json.loads(process.output.read_text())

    return check_by


def was_handed_over(result):
    return any("handed over" in note for note in result["notes"])


def replays(result, model):
    model.with_name("result.json").write_text(json.dumps(result))
    return hive("replay", model, model.with_name("result.json")).returncode == 1


def digest_of_a_plain_search(path):
    language = language_of(str(path), None)
    source = open_source(str(path), language)
    engine = load_subject(source, language, Properties(reduce=False)).engine
    with explore(engine, deadlocks=False, action=None, keep_going=True).states as states:
        return sum(zlib.crc32(engine.model.encode(states.read(at, at + 1))) for at in range(len(states)))


@pytest.mark.parametrize(
    ("language", "words"),
    [
        ("dve", []),
        ("dve", ["--workers", 3]),
        pytest.param("pml", ["--no-reduce"], marks=pytest.mark.slow),
        ("mcrl2", ["--workers", 2]),
    ],
)
def test_each_state_is_stored_once_and_none_is_searched_again(
    climbers, check_by, tmp_path, monkeypatch, language, words
):
    result = check_by(NOTING_STATES, [tmp_path / "noted"], climbers(language), "--no-deadlock", *words)
    assert (result["verdict"], was_handed_over(result)) == ("holds", True)
    assert (result["states"], result["transitions"], result["deadlocks"]) == (STATES, TRANSITIONS, 1)
    # The choice of a cut expands a sample, and a job takes back what its threads have expanded out of turn.
    assert STATES <= result["explored_states"] < STATES * 1.1
    counts, digests = zip(
        *(map(int, line.split()) for line in (tmp_path / "noted").read_text().splitlines()), strict=True
    )
    monkeypatch.delenv("HIVE_CFLAGS")
    assert (sum(counts), sum(digests)) == (STATES, digest_of_a_plain_search(climbers(language)))


def test_a_full_budget_is_handed_over_within_it(tmp_path):
    result = hive_json("check", write_counters(tmp_path, 3, 170), "--memory", "96M", "--workers", 2)
    assert (result["verdict"], result["states"], was_handed_over(result)) == ("holds", 170**3, True)
    assert result["explored_states"] < 170**3 + 200_000 < 170**3 + result["max_job_states"] // 4
    assert result["peak_worker_bytes"] <= 96 << 20


def test_a_violation_beyond_the_handover_has_a_trace_that_replays(climbers):
    result = hive_json("check", climbers(), "--invariant", f"{TOTAL} < {BEYOND}")
    assert (result["verdict"], len(result["violation"]["trace"]), was_handed_over(result)) == ("violated", BEYOND, True)
    assert replays(result, climbers())


def test_a_violation_before_the_handover_stands_though_no_job_meets_it(climbers):
    result = hive_json("check", climbers(), "--invariant", f"{TOTAL} != {BEFORE}", "--no-deadlock", "--keep-going")
    assert (result["verdict"], result["states"], was_handed_over(result)) == ("violated", STATES, True)
    assert len(result["violation"]["trace"]) == BEFORE


def test_a_finding_that_had_no_room_for_its_trace_gets_one_from_the_hive(climbers, check_by):
    result = check_by(NO_ROOM_FOR_A_TRACE, [], climbers(), "--invariant", f"{TOTAL} != {BEFORE}", "--no-deadlock")
    assert (result["verdict"], len(result["violation"]["trace"]), was_handed_over(result)) == ("violated", BEFORE, True)


def test_a_round_with_an_observer_is_handed_over_and_the_next_follows_on_the_hive(climbers):
    bounds = (BEFORE, BEYOND, 300)
    result = hive_json(
        "check", climbers(), *(word for bound in bounds for word in ("--ltl", f"[] ({TOTAL} < {bound})"))
    )
    assert [decision["verdict"] for decision in result["requirements"]] == ["violated", "violated", "holds"]
    assert was_handed_over(result)
    assert replays(result, climbers())


def test_the_observers_round_is_not_searched_again(climbers):
    result = hive_json("check", climbers(), "--ltl", f"[] ({TOTAL} < 300)")
    assert (result["verdict"], was_handed_over(result)) == ("holds", True)
    assert result["explored_states"] < result["states"] * 1.1


@pytest.mark.parametrize(
    ("place", "waits"),
    [
        ("hive_service.runs.preparing.for_hive.run_for_hive", True),
        ("hive_service.runs.hosting.crew.forked_crew", False),
        ("worker_client.searches.work.Work.send_set", True),
    ],
)
def test_a_signal_during_the_handover_costs_neither_the_violation_nor_the_counts(climbers, check_by, place, waits):
    words = (climbers(), "--invariant", f"{TOTAL} != {BEFORE}", "--keep-going")
    result = check_by(AT_A_CALL, [place, 1, int(signal.SIGTERM), int(waits)], *words)
    assert (result["verdict"], len(result["violation"]["trace"]), was_handed_over(result)) == ("violated", BEFORE, True)
    assert "told to stop" in result["reason"]
    assert min(result["states_estimate"], result["explored_states"]) > 150_000


@pytest.mark.slow
def test_the_time_limit_ends_a_handover_with_its_violation(climbers, check_by):
    """The first job never ends."""
    words = (climbers(), "--invariant", f"{TOTAL} != {BEFORE}", "--keep-going")
    seconds = 2 + 2 * hive_json("check", *words)["seconds"]
    result = check_by(
        AT_A_CALL, ["worker_client.searches.work.Work.send_set", 1, 0, 1], *words, "--time-limit", seconds
    )
    assert (result["verdict"], result["exhaustive"], was_handed_over(result)) == ("violated", False, True)
    assert "time limit" in result["reason"]
