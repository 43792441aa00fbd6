"""A command and a call of the API work whatever their parent has done to SIGCHLD and to the signal mask."""

import os
import signal
import subprocess
import sys

import pytest

from tests.commands import EXAMPLES, ROOT, hive, hive_json
from tests.models import counters


def deafen():
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())


@pytest.mark.parametrize("words", [(), ("--strategy", "handoff")], ids=["threads", "hive"])
def test_a_check_waits_for_its_children(tmp_path, words):
    (tmp_path / "model.dve").write_text(counters(3, 50))
    assert hive_json("check", tmp_path / "model.dve", *words, preexec_fn=deafen)["states"] == 50**3


def test_the_time_limit_strikes():
    program = """
import signal, time
from hive_service.runs import process
from worker_client.limits import Limits
process.set_up()
Limits(None, 0.01, time.monotonic()).enforce(lambda: time.sleep(60))
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, preexec_fn=deafen, capture_output=True, text=True)
    assert "LimitMet: the time limit" in done.stderr


def test_a_compiler_that_fails_is_known_by_its_exit_code():
    done = hive("explore", EXAMPLES / "bank-ring.dve", preexec_fn=deafen, env=os.environ | {"CC": "false"})
    assert (done.returncode, "exit code 1" in done.stderr) == (4, True), done.stderr


def test_launch_hears_of_a_worker_that_fails(cluster):
    cluster.serve()
    done = hive("launch", "--hive", cluster.address, "--stay", "--command", "false", preexec_fn=deafen)
    assert (done.returncode, "the worker failed" in done.stderr) == (4, True), done.stderr


def test_a_worker_serves_a_run_and_takes_sighup_as_sigterm(cluster):
    def deafen_with_no_nohup():
        deafen()
        signal.signal(signal.SIGHUP, signal.SIG_DFL)

    cluster.serve()
    worker = cluster.worker("--sigterm-code", 7, preexec_fn=deafen_with_no_nohup)
    result = cluster.ask_json("submit", EXAMPLES / "bank-ordered.dve", "--strategy", "handoff", "--wait")
    assert result["verdict"] == "holds"
    worker.send_signal(signal.SIGHUP)
    assert worker.wait(120) == 7


def test_the_api_gives_results_and_errors_and_leaves_its_caller_as_it_is():
    program = """
import signal, sys, hive_service
print(hive_service.check(sys.argv[1]).verdict)
try:
    hive_service.explore("absent.dve")
except hive_service.InputError:
    print("refused")
print(signal.getsignal(signal.SIGCHLD).name, signal.SIGALRM in signal.pthread_sigmask(signal.SIG_BLOCK, []))
"""
    command = [sys.executable, "-c", program, EXAMPLES / "bank-locks.dve"]
    done = subprocess.run(command, cwd=ROOT, preexec_fn=deafen, capture_output=True, text=True)
    assert done.stdout.split() == ["violated", "refused", "SIG_IGN", "True"], done.stderr
