"""`hive serve` and `hive worker` as processes, with the commands that users send them."""

import json
import os
import shutil
import signal
import socket

import pytest

from tests.cluster import children, events, halted_when, is_alive, until, write_certificate, write_token
from tests.commands import hive
from tests.models import write_counters

HANDOFF = ("--strategy", "handoff")


def has_jobs(cluster, run):
    return (cluster.ask_json("status", run)["progress"] or {}).get("jobs")


def test_a_daemon_runs_keeps_cancels_and_removes_runs(cluster, tmp_path):
    state, model = ("--state-dir", tmp_path / "state"), write_counters(tmp_path, 3, 40, "'; DROP TABLE runs; $(x).dve")
    daemon = cluster.serve(*state)
    proof = cluster.submit(model, *HANDOFF)
    assert "still queued" in cluster.ask("result", proof).stderr
    daemon.kill()
    daemon.wait()
    daemon = cluster.serve(*state)
    worker = cluster.worker()
    assert cluster.ask_json("result", proof, "--wait")["states"] == 40**3
    refuted = cluster.ask_json("submit", model, *HANDOFF, "--invariant", "C0->n < 30", "--wait")
    assert (refuted["verdict"], refuted["violation"]["kind"]) == ("violated", "invariant")

    endless = cluster.submit(write_counters(tmp_path, 6, 200), *HANDOFF)
    until(lambda: has_jobs(cluster, endless))
    assert "has not ended" in cluster.ask("remove", endless).stderr
    assert "cancelled" in cluster.ask_json("cancel", endless)["result"]["reason"]

    daemon.terminate()
    assert daemon.wait() == 0
    cluster.serve(*state)
    runs = [run["run"] for run in cluster.ask_json("status")["runs"]]
    assert [cluster.ask("result", run).returncode for run in runs] == [0, 1, 3]
    assert cluster.ask_json("remove", proof) == {"removed": [proof]}
    assert cluster.ask_json("remove", "--older-than", "1h") == {"removed": []}
    assert cluster.ask_json("remove", "--older-than", "0s") == {"removed": runs[1:]}
    assert cluster.ask("result", proof).returncode == 2

    until(lambda: len(events(worker, "connected")) == 2)
    searching = children(worker.pid)
    worker.terminate()
    assert worker.wait() == 0
    assert searching and not any(map(is_alive, searching))


def test_a_run_survives_the_kill_of_its_hive_and_of_its_worker(cluster, tmp_path):
    state = ("--state-dir", tmp_path / "state")
    daemon = cluster.serve(*state)
    worker = cluster.worker()
    waiting = cluster.start(
        "submit", write_counters(tmp_path, 3, 200), *HANDOFF, "--wait", "--json", "--hive", cluster.address
    )
    with halted_when(worker, lambda: any(path.stat().st_size > 1 << 12 for path in state[1].glob("*.blocks"))):
        searching = children(worker.pid)
        daemon.kill()
        daemon.wait()
    worker.kill()
    worker.wait()
    until(lambda: not any(map(is_alive, searching)))
    assert events(cluster.serve(*state), "run resumed")
    cluster.worker(processes=2)
    assert waiting.wait() == 0
    result = json.loads(waiting.output.read_text())
    assert (result["states"], result["transitions"]) == (200**3, 3 * 200**3)


def test_a_frozen_search_process_loses_its_lease_and_is_replaced(cluster, tmp_path):
    cluster.serve("--lease", 1)
    worker = cluster.worker()
    until(lambda: events(worker, "connected"))
    (frozen,) = children(worker.pid)
    os.kill(frozen, signal.SIGSTOP)
    assert cluster.ask_json("submit", write_counters(tmp_path, 3, 40), *HANDOFF, "--wait")["states"] == 40**3
    assert not is_alive(frozen)


def test_the_paper_s_hive_turns_strangers_away_and_ends_with_its_workers(cluster, tmp_path):
    model, sub, other = write_counters(tmp_path, 3, 8), tmp_path / "sub", tmp_path / "other"
    for base, component in ((sub, "C0"), (other, "C1")):
        assert hive("prepare", model, "--subsystem", component, "-o", base).returncode == 0
    single = cluster.serve(sub, "--json", "--audit")
    for words, cause in [
        ((write_counters(tmp_path, 3, 9, "changed.dve"), "--swarm", sub), "model differs"),
        ((model, "--swarm", other), "action list"),
        ((), "must be given the MODEL"),
    ]:
        stranger = cluster.worker(*words)
        assert stranger.wait() == 2
        assert cause in stranger.log.read_text()
    assert "one run only" in cluster.ask("submit", model).stderr

    host, port = cluster.address.split(":")
    worker = cluster.start(f"--swarm={sub}", f"--hiveserver={host}", f"--hiveport={port}", model)
    assert (single.wait(), worker.wait()) == (0, 0)
    assert json.loads(single.output.read_text())["states"] == 8**3


def test_a_run_that_no_worker_can_serve_fails_with_the_reason(cluster, tmp_path):
    cluster.serve()
    cluster.worker(env=os.environ | {"CC": "false", "HIVE_CACHE": str(tmp_path / "cache")})
    done = cluster.ask("submit", write_counters(tmp_path, 3, 40), *HANDOFF, "--wait")
    assert done.returncode == 4
    assert "no worker can take part" in done.stderr


def test_token_and_tls_let_only_their_holders_in(cluster, tmp_path):
    token, (certificate, key) = write_token(tmp_path), write_certificate(tmp_path)
    daemon = cluster.serve("--token-file", token, "--tls-cert", certificate, "--tls-key", key)
    for cluster.access, cause in [
        (["--tls-ca", certificate], "needs a token"),
        (["--tls-ca", certificate, "--token-file", key], "token is wrong"),
        (["--tls", "--token-file", token], "certificate of the Hive"),
    ]:
        done = cluster.ask("status")
        assert done.returncode == 4
        assert cause in done.stderr
    worker = cluster.worker()
    assert worker.wait() == 4
    assert "certificate of the Hive" in worker.log.read_text()

    cluster.access = ["--tls-ca", certificate, "--token-file", token]
    worker = cluster.worker()
    assert cluster.ask_json("submit", write_counters(tmp_path, 3, 40), *HANDOFF, "--wait")["states"] == 40**3
    assert token.read_text().strip() not in daemon.log.read_text() + worker.log.read_text()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--listen", "0.0.0.0:0"), "needs --token-file"),
        (("--listen", "127.0.0.1:0", "--http", "0.0.0.0:0"), "needs --token-file"),
        (("--listen", "127.0.0.1:0", "--token-file", os.devnull), "must hold from 1"),
        (("--listen", "127.0.0.1:0", "--no-deadlock"), "belongs to one run"),
        (("--listen", "127.0.0.1:99999"), "not an address"),
    ],
)
def test_bad_options_are_refused_before_anything_listens(words, cause):
    done = hive("serve", *words, timeout=60)
    assert done.returncode == 2
    assert cause in done.stderr


def test_a_missing_hive_is_exit_code_4(cluster):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        cluster.address = f"127.0.0.1:{closed.getsockname()[1]}"
        done, worker = cluster.ask("status"), cluster.worker("--patience", 0.1)
        assert (done.returncode, worker.wait()) == (4, 4)
    for text in (done.stderr, worker.log.read_text()):
        assert f"cannot reach a Hive at {cluster.address}: Connection refused" in text


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler to wrap")
def test_a_preparation_that_outlasts_the_lease_is_still_submitted(cluster, tmp_path, monkeypatch):
    cluster.serve("--lease", 0.5)
    (tmp_path / "slow-cc").write_text('#!/bin/sh\nsleep 2\nexec cc "$@"\n')
    (tmp_path / "slow-cc").chmod(0o755)
    monkeypatch.setenv("CC", str(tmp_path / "slow-cc"))
    monkeypatch.setenv("HIVE_CACHE", str(tmp_path / "cache"))
    assert cluster.ask_json("submit", write_counters(tmp_path, 2, 3), "--wait")["states"] == 9
