"""`hive check`: a real Hive and real search processes, their ends, and resuming."""

import contextlib
import json
import os
import re
import resource
import signal
import subprocess
import urllib.request

import pytest

from tests.cluster import children, halted_when, is_alive, until
from tests.commands import HIVE, hive, hive_json
from tests.models import write_counters

HANDOFF = ("--strategy", "handoff", "--workers", 2)


@pytest.fixture
def small(tmp_path):
    return write_counters(tmp_path, 3, 40)


@pytest.fixture
def endless(tmp_path):
    return write_counters(tmp_path, 6, 200, "endless.dve")


def search_processes(process):
    """A compiler is a child too, but the only one."""
    return until(lambda: len(found := children(process.pid)) == 2 and found)


@pytest.mark.parametrize("strategy", ["handoff", "informed", "swarm"])
def test_every_strategy_proves_a_model_through_the_hive(small, strategy):
    result = hive_json("check", small, "--strategy", strategy, "--audit", "--workers", 2)
    assert (result["verdict"], result["states"], result["strategy"]) == ("holds", 40**3, strategy)
    assert result["jobs"] > 0


@pytest.mark.parametrize(("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 3), (signal.SIGKILL, -9)])
def test_no_process_outlives_the_command(cluster, endless, number, code):
    check = cluster.start("check", endless, *HANDOFF, "--http", "127.0.0.1:0")
    until(lambda: "status page" in check.log.read_text())
    searching = search_processes(check)
    check.send_signal(number)
    assert check.wait() == code
    until(lambda: not any(map(is_alive, searching)))
    assert "Traceback" not in check.log.read_text()


def test_a_time_limit_stops_a_search_in_mid_job(endless):
    result = hive_json("check", endless, "--strategy", "swarm", "--bitstate", "--memory", "256M", "--time-limit", 1)
    assert result["verdict"] == "inconclusive"
    assert "time limit" in result["reason"]


def test_killed_search_processes_are_replaced(cluster, tmp_path):
    check = cluster.start("check", write_counters(tmp_path, 3, 160), *HANDOFF, "--json")
    with halted_when(check, lambda: len(children(check.pid)) == 2):
        for pid in children(check.pid):
            os.kill(pid, signal.SIGKILL)
    assert check.wait() == 0
    assert json.loads(check.output.read_text())["states"] == 160**3


def test_a_job_that_keeps_killing_its_workers_ends_the_run(cluster, endless):
    options = ("--strategy", "swarm", "--searches", 1, "--workers", 1, "--http", "127.0.0.1:0")
    check = cluster.start("check", endless, *options)
    url = until(lambda: re.search(r"status page: (\S+)", check.log.read_text()))[1]

    def kill_the_busy_one():
        if check.poll() is None and is_busy(url):
            for pid in children(check.pid):
                # The last round's victim may be reaped at any moment.
                with contextlib.suppress(ProcessLookupError):
                    os.kill(pid, signal.SIGKILL)
        return check.poll() is not None

    until(kill_the_busy_one)
    assert check.returncode == 4
    assert "killed 5 search processes" in check.log.read_text()


def is_busy(url):
    try:
        with urllib.request.urlopen(url + "api/status") as answer:
            return any(worker["leases"] for worker in json.load(answer)["workers"])
    except OSError:
        return False


def test_a_run_that_met_a_limit_is_resumed_and_its_result_is_kept(tmp_path):
    words = ("check", write_counters(tmp_path, 3, 100), *HANDOFF, "--state-dir", tmp_path / "state")
    first = hive_json(*words, "--disk", "20K")
    assert "disk limit" in first["reason"]
    second = hive(*words, "--json")
    result = json.loads(second.stdout)
    assert "resuming" in second.stderr
    assert (result["verdict"], result["states"], result["transitions"]) == ("holds", 100**3, 3 * 100**3)
    assert hive_json(*words)["jobs"] == result["jobs"]
    assert not list((tmp_path / "state").glob("*.blocks"))


def test_a_state_directory_refuses_another_question(small, tmp_path):
    state = ("--state-dir", tmp_path / "state")
    assert hive_json("check", small, *state)["verdict"] == "holds"
    for words, cause in [
        ((write_counters(tmp_path, 2, 5, "other.dve"),), "a different model"),
        ((small, "--invariant", "C0->n < 5"), "different properties"),
    ]:
        done = hive("check", *words, *state)
        assert (done.returncode, done.stdout) == (2, "")
        assert cause in done.stderr


def test_a_damaged_block_gives_an_error_and_no_verdict(tmp_path):
    words = ("check", write_counters(tmp_path, 3, 100), *HANDOFF, "--state-dir", tmp_path / "state")
    hive_json(*words, "--disk", "20K")
    segments = list((tmp_path / "state").glob("data/*/*.segment"))
    for segment in segments:
        segment.write_bytes(bytes(segment.stat().st_size))
    done = hive(*words)
    assert (done.returncode, done.stdout) == (4, "")
    assert any(f"{segment} is damaged" in done.stderr for segment in segments)


def test_a_full_disk_gives_an_error_and_loses_nothing(tmp_path):
    # States in no regular order leave large blocks.
    effects = ["a = (a + 1) % 1000", "b = (b + 1) % 1000", "b = (b * 7 + a) % 1000, a = (a * 13 + b) % 1000"]
    steps = ", ".join(f"s -> s {{ effect {effect}; }}" for effect in effects)
    (tmp_path / "m.dve").write_text(f"int a, b; process P {{ state s; init s; trans {steps}; }} system async;")
    words = ("check", tmp_path / "m.dve", *HANDOFF, "--state-dir", tmp_path / "state")
    hive_json(*words, "--disk", "1K")
    done = hive(*words, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000)))
    assert (done.returncode, done.stdout) == (4, "")
    assert "cannot write to" in done.stderr
    assert hive_json(*words)["states"] == 100**3


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_result_that_cannot_be_written_gives_an_error_and_no_traceback(small, unbuffered):
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered}
    with open("/dev/full", "w") as full:
        done = subprocess.run([*HIVE, "check", small], stdout=full, stderr=subprocess.PIPE, text=True, env=environment)
    assert (done.returncode, done.stderr) == (4, "hive: cannot write the output: No space left on device\n")


def test_the_status_page_lingers_until_ctrl_c(cluster, small):
    check = cluster.start("check", small, *HANDOFF, "--json", "--http", "127.0.0.1:0", "--linger")
    until(lambda: check.output.read_text().endswith("\n"))
    url = re.search(r"status page: (\S+)", check.log.read_text())[1]
    with urllib.request.urlopen(url + "api/status") as answer:
        assert json.load(answer)["runs"][0]["result"]["verdict"] == "holds"
    check.send_signal(signal.SIGINT)
    assert check.wait() == 0
