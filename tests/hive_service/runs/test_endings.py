"""However a run ends, it gives a result, and that has every violation that the run has found."""

import json
import os
import pty
import signal
import sys
import time
from collections import Counter
from pathlib import Path

import pytest

from tests.cluster import events, until
from tests.commands import HIVE, hive, hive_json

# `bad` fails in the second step. The first room for processes runs out only after both counters have reached K.
GROWING = """
byte x; short a, b;
proctype R(byte n) { if :: n < DEPTH -> run R(n + 1) :: else fi }
active proctype A() { x == 2; end: do :: d_step { a < K -> a++ } od }
active proctype B() { x == 2; end: do :: d_step { b < K -> b++ } od }
init { x = 1; x = 2; a == K && b == K; run R(1) }
ltl bad { [] (x != 1) }
ltl ok { [] (x < 3) }
"""
# Runs the command, and sends it a signal as a function is called for the nth time. With `wait`, the call never begins.
AT_A_CALL = """
import itertools, os, pkgutil, sys, time
from hive_service.cli.main import main
_, place, nth, number, wait, *sys.argv[1:] = sys.argv
owner, name = pkgutil.resolve_name(place.rpartition(".")[0]), place.rpartition(".")[2]
function, calls, command = getattr(owner, name), itertools.count(1), os.getpid()
def signalling(*arguments, **keywords):
    if next(calls) == int(nth):
        if int(number):
            os.kill(command, int(number))
        time.sleep(600 * int(wait))
    return function(*arguments, **keywords)
setattr(owner, name, signalling)
main()
"""
LOADING = "hive_service.runs.preparing.attempt.load_subject"
WALKING = "worker_client.searches.counterexample.Walk.by_levels"
ON_A_HIVE = ("check", "--strategy", "handoff", "--workers", "1")
EXPLORE = ("explore", "--ltl", "bad", "--ltl", "ok")
EXIT_CODES = {"holds": 0, "violated": 1, "inconclusive": 3}
slow = pytest.mark.slow


@pytest.fixture(scope="module")
def growing(tmp_path_factory):
    """The words that name the model. It has more states than the probe takes."""
    path = tmp_path_factory.mktemp("endings") / "growing.pml"
    path.write_text(GROWING)
    return path, "-D", "K=300", "-D", "DEPTH=9"


@pytest.fixture
def signalled(cluster):
    def signalled(place, number, *words, nth=1, wait=True):
        command = [sys.executable, "-c", AT_A_CALL, place, nth, int(number), int(wait)]
        process = cluster.start(*words, "--no-reduce", "--json", command=command)
        code = process.wait(300)
        assert "Traceback" not in process.log.read_text()
        return code, json.loads(process.output.read_text() or "null")

    return signalled


def verdicts(result):
    return [decision["verdict"] for decision in result["requirements"]]


def replays(result, model, folder):
    (folder / "result.json").write_text(json.dumps(result))
    return hive("replay", model[0], folder / "result.json", *model[1:]).returncode == 1


@pytest.mark.parametrize(
    ("words", "number", "code"),
    [(["check"], signal.SIGTERM, 1), (EXPLORE, signal.SIGHUP, 1), (["check"], signal.SIGINT, 130)],
)
def test_a_violation_outlasts_a_signal_while_room_is_made(signalled, growing, tmp_path, words, number, code):
    ended, result = signalled(LOADING, number, *words, *growing, nth=2)
    assert (ended, verdicts(result)) == (code, ["violated", "inconclusive"])
    assert result["violation"]["room"] == 0 < result["properties"]["room"]
    assert replays(result, growing, tmp_path)


def test_a_violation_outlasts_the_room_that_a_hive_makes(signalled, growing):
    code, result = signalled("hive_service.server.hive.Hive.begin_again", signal.SIGTERM, *ON_A_HIVE, *growing, wait=0)
    assert (code, verdicts(result)) == (1, ["violated", "inconclusive"])
    assert result["violation"]["trace"]
    assert any("with room for" in note for note in result["notes"])


@pytest.mark.parametrize(
    ("place", "words"),
    [
        (WALKING, ["check"]),
        ("worker_client.searches.paths.walk_from", [*ON_A_HIVE, "--subsystem", "A"]),
        ("worker_client.searches.swarm.depth_first.violation_at", ["check", "--strategy", "swarm", "--workers", 1]),
        ("worker_client.requirements.ltl.decision.shortened", ["explore", "--ltl", "[] <> (x == 0)"]),
    ],
)
def test_a_violation_with_no_trace_yet_is_the_verdict(signalled, growing, place, words):
    code, result = signalled(place, signal.SIGTERM, *words, *growing[:3], "-D", "DEPTH=1")
    violation = result["violation"]
    assert (code, verdicts(result)[0], violation["rebuilt"], violation["trace"]) == (1, "violated", False, [])
    assert "not yet rebuilt" in result["reason"]


@pytest.mark.parametrize(
    ("place", "wait"),
    [
        ("worker_client.requirements.subject.Subject.replay", True),
        ("worker_client.requirements.subject.Subject.replay", False),
        ("hive_service.cli.terminal.result.say_json", False),
    ],
)
def test_a_signal_after_the_search_costs_nothing(signalled, growing, tmp_path, place, wait):
    words = ("check", *growing, "--ltl", "bad", "--junit", tmp_path / "report.xml")
    code, result = signalled(place, signal.SIGTERM, *words, wait=wait)
    assert (code, result["violation"]["rebuilt"]) == (1, True)
    assert not wait or any("cut the replay" in note for note in result["notes"])
    assert "<failure" in (tmp_path / "report.xml").read_text()


def test_a_signal_between_the_probe_and_the_hive_keeps_what_the_probe_found(signalled, growing):
    code, result = signalled("hive_service.runs.hosting.crew.forked_crew", signal.SIGTERM, *ON_A_HIVE, *growing, wait=0)
    assert (code, verdicts(result)[0]) == (1, "violated")


def test_ctrl_c_with_no_violation_prints_no_result(signalled, growing):
    assert signalled(LOADING, signal.SIGINT, "check", *growing) == (130, None)


def test_a_submit_that_is_stopped_shows_its_violation_and_queues_nothing(signalled, growing, cluster):
    cluster.serve()
    words = ("submit", *growing, "--hive", cluster.address)
    code, result = signalled("hive_service.runs.submit.submit_run", signal.SIGTERM, *words)
    assert (code, verdicts(result)) == (1, ["violated", "inconclusive"])
    assert signalled(LOADING, signal.SIGTERM, *words) == (-signal.SIGTERM, None)
    assert cluster.ask_json("status")["runs"] == []


@slow
def test_a_violation_outlasts_more_room_a_restart_of_the_daemon_and_a_cancel(growing, cluster, tmp_path):
    """The only worker is gone before it could search the largest room."""
    model = (*growing[:3], "-D", "DEPTH=250")
    daemon = cluster.serve("--state-dir", tmp_path / "state")
    worker = cluster.worker()
    run = cluster.submit(*model, "--no-reduce", "--strategy", "handoff", "--subsystem", "A")
    until(lambda: events(daemon, "run started again"))
    worker.kill()
    spent = cluster.ask_json("status", run)["seconds"]
    daemon.terminate()
    assert daemon.wait() == 0
    cluster.serve("--state-dir", tmp_path / "state")
    cluster.ask("cancel", run)
    result = cluster.ask_json("result", run)
    assert verdicts(result) == ["violated", "inconclusive"]
    assert result["seconds"] >= spent
    assert replays(result, model, tmp_path)


def is_taking(pid, number):
    caught = next(line for line in Path(f"/proc/{pid}/status").read_text().splitlines() if line.startswith("SigCgt"))
    return int(caught.split()[1], 16) >> (number - 1) & 1


def has_met_the_violation(result):
    """By the run's own account. The violation lies among the first few states, long before room runs out."""
    return result["properties"]["room"] > 0 or result["explored_states"] > 1000


@pytest.mark.parametrize("ending", ["SIGTERM", "time limit"])
@pytest.mark.parametrize(
    ("words", "moments"),
    [(["check"], 3), *(pytest.param(words, 50, marks=slow) for words in (["check"], EXPLORE, ON_A_HIVE))],
    ids=["a few", "check", "explore", "hive"],
)
def test_no_moment_of_ending_loses_a_violation(cluster, growing, ending, words, moments):
    # Many moments need a search that is long beside the start of the command.
    words = (*words, growing[0], "-D", f"K={300 if moments < 50 else 1200}", *growing[3:], "--no-reduce")
    # The second run finds its compiles done, as those that follow do.
    for _ in range(1 if moments < 50 else 2):
        began = time.monotonic()
        whole = hive_json(*words)
    span = time.monotonic() - began
    assert (verdicts(whole), has_met_the_violation(whole)) == (["violated", "holds"], True)
    endings = []
    for moment in range(1, moments + 1):
        seconds = span * moment / (moments + 1)
        process = cluster.start(*words, "--json", *(["--time-limit", seconds] if ending == "time limit" else []))
        if ending == "SIGTERM":
            # Until the interpreter has started there is no run.
            until(lambda process=process: is_taking(process.pid, signal.SIGTERM) or process.poll() is not None)
            time.sleep(seconds)
            process.terminate()
        code = process.wait(300)
        assert code in (1, 3), process.log.read_text()
        result = json.loads(process.output.read_text())
        assert code == EXIT_CODES[result["verdict"]]
        if has_met_the_violation(result):
            assert (verdicts(result)[0], result["violation"]["rebuilt"]) == ("violated", True), result
        assert "violated" not in verdicts(result)[1:]
        endings.append((verdicts(result), result["properties"]["room"] > 0))
    # Else no moment fell between the first growth of room and the end.
    assert moments < 50 or (["violated", "inconclusive"], True) in endings
    print(Counter((*given, has_grown) for given, has_grown in endings))


def endless_check(tmp_path):
    """On a Hive, with a violation behind it and `tmp_path / "tmp"` for its scratch folder."""
    (tmp_path / "tmp").mkdir()
    (tmp_path / "endless.pml").write_text("int a, b, c; init { assert(false); do :: a++ :: b++ :: c++ od }")
    words = (*ON_A_HIVE, tmp_path / "endless.pml", "--no-reduce", "--keep-going", "--http", "127.0.0.1:0", "--json")
    return (*words, "--junit", tmp_path / "report.xml"), {"env": os.environ | {"TMPDIR": str(tmp_path / "tmp")}}


def test_a_terminal_that_hangs_up_leaves_the_report_and_no_scratch_folder(cluster, tmp_path):
    words, options = endless_check(tmp_path)
    ours, theirs = pty.openpty()
    on_the_terminal = ["sh", "-c", 'exec "$@" >"$0" 2>&1', os.ttyname(theirs), *HIVE]
    with open(ours, "rb", buffering=0) as terminal, open(theirs, "rb", buffering=0):
        process = cluster.start(
            *words, command=on_the_terminal, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL), **options
        )
        until(lambda: b"status page" in terminal.readline())
        assert list((tmp_path / "tmp").iterdir())
    process.send_signal(signal.SIGHUP)
    assert process.wait(300) == 1
    assert "<failure" in (tmp_path / "report.xml").read_text()
    assert not list((tmp_path / "tmp").glob("hive-*"))


def test_sighup_stays_ignored_under_nohup(cluster, growing):
    command = ["nohup", sys.executable, "-c", AT_A_CALL, LOADING, 1, int(signal.SIGHUP), 0]
    process = cluster.start("check", *growing, "--no-reduce", "--json", command=command)
    assert process.wait(300) == 1
    assert verdicts(json.loads(process.output.read_text())) == ["violated", "holds"]
