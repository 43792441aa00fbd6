"""Real processes under many kills, and real networks under a cut. The counts stay exact."""

import csv
import json
import os
import random
import shutil
import signal
import subprocess
import time

import pytest

from hive_service.cli.remote import Remote
from protocol.endpoint import Address, Endpoint
from protocol.requests import Inquire, RunReply
from tests.cluster import children, events, until, write_certificate, write_token

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1800)]


def expected(corpus, name):
    with (corpus / "dve" / "expected.tsv").open() as file:
        return next(row for row in csv.DictReader(file, delimiter="\t") if row["model"] == name)


def progress(cluster, run):
    host, port = cluster.address.split(":")
    with Remote(Endpoint(Address(host, int(port)))) as remote:
        status = remote.ask(Inquire(run=run), RunReply).status
    assert status.progress is not None, f"the run ended before all of its faults: {status}"
    return status.progress


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("brp.4.dve", ("--strategy", "handoff")),
        ("needham.4.dve", ("--strategy", "informed", "--subsystem", "responder_0,responder_1")),
    ],
    ids=["handoff", "informed"],
)
def test_twenty_kills_of_workers_and_ten_of_the_hive_leave_the_counts_exact(cluster, corpus, tmp_path, name, options):
    chance, state = random.Random(5), ("--state-dir", tmp_path / "state")
    daemon = cluster.serve(*state)
    run = cluster.submit(corpus / "dve" / name, "--no-deadlock", "--audit", *options)
    workers = [cluster.worker(), cluster.worker()]
    victims = ["hive"] * 10 + ["worker"] * 10 + ["search process"] * 10
    chance.shuffle(victims)
    for victim in victims:
        # Each kill comes at a random moment after some new work, so that all of them hit a run in progress.
        jobs = progress(cluster, run).jobs
        until(lambda jobs=jobs: progress(cluster, run).jobs > jobs)
        time.sleep(chance.uniform(0, 0.03))
        slot = chance.randrange(len(workers))
        if victim == "search process":
            os.kill(until(lambda slot=slot: children(workers[slot].pid))[0], signal.SIGKILL)
            continue
        process = daemon if victim == "hive" else workers[slot]
        process.kill()
        process.wait()
        if victim == "hive":
            daemon = cluster.serve(*state)
        else:
            workers[slot] = cluster.worker()
    assert progress(cluster, run).jobs > 0

    result, row = cluster.ask_json("result", run, "--wait"), expected(corpus, name)
    print(json.dumps(result))
    assert (result["verdict"], result["strategy"], result["states"]) == ("holds", options[1], int(row["states"]))
    if result["strategy"] == "handoff":
        assert (result["transitions"], result["deadlocks"]) == (int(row["transitions"]), int(row["deadlocks"]))


def ip(inside, *commands):
    subprocess.run([*inside, "ip", "-batch", "-"], input="\n".join(commands), text=True, check=True)


def test_a_worker_that_is_cut_off_comes_back_and_the_counts_are_exact(cluster, corpus, tmp_path):
    if not shutil.which("ip") or subprocess.run(["unshare", "--net", "true"], check=False).returncode:
        pytest.skip("needs iproute2 and the right to make network namespaces")
    head = cluster.namespace().prefix
    ip(head, "link set lo up", "link add hub type bridge", "addr add 192.0.2.1/24 dev hub", "link set hub up")
    nodes = []
    for number in (2, 3, 4):
        pid, node = cluster.namespace()
        ip(head, f"link add port{number} type veth peer name eth0 netns {pid}", f"link set port{number} master hub up")
        ip(node, f"addr add 192.0.2.{number}/24 dev eth0", "link set eth0 up")
        nodes.append(node)

    token, (certificate, key) = write_token(tmp_path), write_certificate(tmp_path, "192.0.2.1")
    cluster.prefix, cluster.address = head, "192.0.2.1:7433"
    cluster.access = ["--token-file", token, "--tls-ca", certificate]
    guards = ("--token-file", token, "--tls-cert", certificate, "--tls-key", key)
    daemon = cluster.serve(*guards, "--lease", 1.5, "--state-dir", tmp_path / "state")
    workers = [cluster.worker(prefix=node) for node in nodes]
    until(lambda: len(events(daemon, "worker joined")) == 3)
    run = cluster.submit(corpus / "dve" / "lamport.8.dve", "--no-deadlock", "--strategy", "handoff")

    def jobs_of_the_first():
        status = cluster.ask_json("status")
        return sum(worker["jobs"] for worker in status["workers"] if worker["address"].startswith("192.0.2.2:"))

    until(jobs_of_the_first)
    # Off the bridge, its packets vanish, and neither side is told.
    ip(head, "link set port2 nomaster")
    until(lambda: any("heartbeats stopped" in event["cause"] for event in events(daemon, "worker left")))
    until(lambda: events(workers[0], "connection lost"))
    ip(head, "link set port2 master hub")

    result, row = cluster.ask_json("result", run, "--wait"), expected(corpus, "lamport.8.dve")
    print(json.dumps(result))
    assert (result["verdict"], result["states"]) == ("holds", int(row["states"]))
    assert jobs_of_the_first() > 0
