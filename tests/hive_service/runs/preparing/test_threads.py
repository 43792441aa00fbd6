"""`hive check` on a model that is too large for the probe, with nothing that needs a Hive."""

import contextlib
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cluster import children, halted_when, is_alive, until
from tests.commands import HIVE, hive, hive_json
from tests.models import write_counters

# Six counters from 0 to 8, with a deadlock where all have arrived.
CLIMBER = "byte n; state s; init s; trans s -> s { guard n < 8; effect n = n + 1; };"
CLIMBERS = "".join(f"process C{number} {{ {CLIMBER} }}\n" for number in range(6)) + "system async;"
TOTAL = " + ".join(f"C{number}->n" for number in range(6))
# New local states and actions turn up on every level.
CLIMBERS_MCRL2 = """act a, b, c: Nat;
proc A(n: Nat) = (n < 59) -> a(n) . A(n + 1); B(n: Nat) = (n < 59) -> b(n) . B(n + 1);
     C(n: Nat) = (n < 99) -> c(n) . C(n + 1);
init allow({a, b, c}, A(0) || B(0) || C(0));"""


@pytest.fixture
def climbers(tmp_path):
    (tmp_path / "climbers.dve").write_text(CLIMBERS)
    return tmp_path / "climbers.dve"


def by_threads(result):
    return any("with no Hive" in note for note in result["notes"])


def test_threads_count_exactly_and_explore_each_state_once(climbers):
    result = hive_json("check", climbers, "--no-deadlock", "--workers", 2)
    assert (result["verdict"], result["strategy"], by_threads(result)) == ("holds", "handoff", True)
    assert (result["states"], result["transitions"], result["deadlocks"]) == (9**6, 6 * 8 * 9**5, 1)
    assert (result["explored_states"], result["max_job_states"], result["jobs"]) == (9**6, 9**6, 1)


def test_threads_import_no_hive(climbers):
    command = [sys.executable, "-X", "importtime", *HIVE[1:], "check", climbers, "--no-deadlock"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "worker_client.engine.team" in done.stderr
    assert not any(name in done.stderr for name in ("asyncio", "hive_service.server", "subsystem.choice"))


def test_threads_give_a_shortest_counterexample_that_replays(climbers, tmp_path):
    result = hive_json("check", climbers, "--invariant", f"{TOTAL} < 30", "--workers", 2)
    assert (result["verdict"], result["exhaustive"], by_threads(result)) == ("violated", False, True)
    assert (result["violation"]["kind"], len(result["violation"]["trace"])) == ("invariant", 30)
    (tmp_path / "saved.json").write_text(json.dumps(result))
    assert "30 steps" in hive("replay", climbers, tmp_path / "saved.json").stdout


@pytest.mark.parametrize("steps", [3, 30])
def test_threads_keep_going_after_a_violation_of_the_probe_or_their_own(climbers, steps):
    result = hive_json("check", climbers, "--invariant", f"{TOTAL} < {steps}", "--keep-going", "--workers", 2)
    assert (result["states"], len(result["violation"]["trace"]), by_threads(result)) == (9**6, steps, True)


def test_threads_have_tables_filled_on_demand_and_see_new_actions(tmp_path):
    model = tmp_path / "climbers.mcrl2"
    model.write_text(CLIMBERS_MCRL2)
    result = hive_json("check", model, "--action", r"c\(90\)", "--keep-going", "--workers", 2)
    assert (result["states"], result["deadlocks"], by_threads(result)) == (60 * 60 * 100, 1, True)
    assert [step["action"] for step in result["violation"]["trace"]] == [f"c({n})" for n in range(91)]


def test_the_time_limit_ends_the_threads(tmp_path):
    result = hive_json("check", write_counters(tmp_path, 6, 200), "--time-limit", 2, "--workers", 2)
    assert (result["verdict"], result["states"]) == ("inconclusive", None)
    assert "time limit" in result["reason"]


def test_what_the_threads_have_found_outlasts_the_time_limit(tmp_path):
    model = tmp_path / "high.dve"
    model.write_text(CLIMBERS.replace("n < 8", "n < 200"))
    words = ["check", model, "--invariant", f"{TOTAL} < 20", "--workers", 2]
    first = hive_json(*words)
    assert (first["verdict"], by_threads(first)) == ("violated", True)
    result = hive_json(*words, "--keep-going", "--time-limit", 3 + 2 * first["seconds"])
    assert (result["verdict"], result["exhaustive"], len(result["violation"]["trace"])) == ("violated", False, 20)
    assert "time limit" in result["reason"]
    assert result["explored_states"] > first["explored_states"]


@pytest.mark.parametrize(("number", "code"), [(signal.SIGTERM, 3), (signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_signal_ends_the_threads(tmp_path, number, code):
    command = [*HIVE, "check", write_counters(tmp_path, 6, 200), "--workers", "2", "--json", "--time-limit", "100"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert "states" in process.stderr.readline()
        (searching,) = children(process.pid)
        process.send_signal(number)
        output, _ = process.communicate(timeout=30)
    until(lambda: not is_alive(searching))
    assert process.returncode == code
    if number == signal.SIGTERM:
        assert json.loads(output)["reason"] == "the search was told to stop"


def test_workers_take_over_when_the_process_of_the_threads_is_killed(cluster, tmp_path):
    process = cluster.start("check", write_counters(tmp_path, 3, 170), "--workers", 2, "--json")

    def searching():
        """The compiler is a child too."""
        with contextlib.suppress(OSError):
            return [pid for pid in children(process.pid) if b"counters" in Path(f"/proc/{pid}/cmdline").read_bytes()]

    with halted_when(process, searching) as pids:
        os.kill(pids[0], signal.SIGKILL)
    assert process.wait() == 0
    result = json.loads(process.output.read_text())
    assert (result["states"], by_threads(result)) == (170**3, False)
    assert any("was killed" in note for note in result["notes"])


def test_a_fault_of_the_model_that_only_the_threads_meet_has_its_place(tmp_path):
    model = tmp_path / "late.mcrl2"
    model.write_text("map f: Nat -> Bool;\n" + CLIMBERS_MCRL2.replace("(n < 99)", "(n < 98 || f(n))"))
    done = hive("check", model, "--no-deadlock", "--workers", 2)
    assert (done.returncode, "late.mcrl2:4:" in done.stderr) == (2, True)


def test_a_signal_that_comes_during_the_fork_stops_the_threads(tmp_path, cluster):
    """On one core the child has mostly not run yet when the command passes the signal on."""
    code = """
import os, signal
from hive_service.cli.main import main
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
os.register_at_fork(after_in_parent=lambda: os.kill(os.getpid(), signal.SIGTERM))
main()
"""
    model = write_counters(tmp_path, 8, 200)
    for _ in range(3):
        check = cluster.start("check", model, "--json", command=[sys.executable, "-c", code])
        assert until(check.poll, seconds=30) == 3
        assert json.loads(check.output.read_text())["reason"] == "the search was told to stop"
