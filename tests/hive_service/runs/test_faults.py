"""Real processes under many kills, and real networks under a cut. The counts stay exact."""

import csv
import ctypes
import json
import math
import os
import random
import shutil
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from hive_service import explore
from hive_service.runs.remote.connection import Remote
from protocol.endpoint import Address, Endpoint
from protocol.requests import HiveReply, Inquire, RunReply, Survey
from tests.cluster import children, events, until, write_certificate, write_token
from tests.commands import hive_json
from tests.data_models import odometer, pancake

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1800)]

COUNTS = ("states", "transitions", "deadlocks")


def expected(corpus, name):
    with (corpus / "dve" / "expected.tsv").open() as file:
        return next(row for row in csv.DictReader(file, delimiter="\t") if row["model"] == name)


def ask(cluster, request, reply):
    host, port = cluster.address.split(":")
    with Remote(Endpoint(Address(host, int(port)))) as remote:
        return remote.ask(request, reply).status


def progress(cluster, run):
    status = ask(cluster, Inquire(run=run), RunReply)
    assert status.progress is not None, f"the run ended before all of its faults: {status}"
    return status.progress


def result_through_kills(cluster, words, victims, *state, states_between=0):
    """Of a Hive with two workers."""
    chance = random.Random(5)
    daemon = cluster.serve(*state)
    run = cluster.submit(*words)
    workers = [cluster.worker(), cluster.worker()]
    chance.shuffle(victims)
    for victim in victims:
        # Each kill comes at a random moment after some new work, so that all of them hit a run in progress.
        before = progress(cluster, run)
        until(lambda before=before: progress(cluster, run).jobs > before.jobs)
        while states_between and progress(cluster, run).explored_states < before.explored_states + states_between:
            time.sleep(0.5)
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
    return cluster.ask_json("result", run, "--wait")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        # With ample memory it has fewer jobs than there are kills.
        ("brp.6.dve", ("--strategy", "handoff", "--memory", "128M")),
        ("needham.4.dve", ("--strategy", "informed", "--subsystem", "responder_0,responder_1")),
    ],
    ids=["handoff", "informed"],
)
def test_twenty_kills_of_workers_and_ten_of_the_hive_leave_the_counts_exact(cluster, corpus, tmp_path, name, options):
    victims = ["hive"] * 10 + ["worker"] * 10 + ["search process"] * 10
    words = (corpus / "dve" / name, "--no-deadlock", "--audit", *options)
    result = result_through_kills(cluster, words, victims, "--state-dir", tmp_path / "state")
    row = expected(corpus, name)
    print(json.dumps(result))
    assert (result["verdict"], result["strategy"], result["states"]) == ("holds", options[1], int(row["states"]))
    if result["strategy"] == "handoff":
        # The corpus gives only the states of a model this large.
        plain = explore(corpus / "dve" / name, deadlock=False, keep_going=True)
        assert (result["transitions"], result["deadlocks"]) == (plain.transitions, plain.deadlocks)


@pytest.mark.timeout(3600)
def test_ten_kills_in_a_quarter_of_the_memory_leave_the_count_of_a_large_specification(cluster, corpus, tmp_path):
    neon = corpus / "tla" / "industry" / "neon"
    config = neon / "models" / "MCProposerAcceptorStatic_p2_a3_t3_l3.cfg"
    model = (neon / "MCProposerAcceptorStatic.tla", "--config", config)
    plain = hive_json("check", *model, "--workers", 2)
    # A quarter for both workers together.
    each = plain["peak_worker_bytes"] // 8
    victims = ["hive"] * 3 + ["worker"] * 4 + ["search process"] * 3
    state = ("--state-dir", tmp_path / "state", "--data-dir", tmp_path / "data")
    result = result_through_kills(cluster, (*model, "--memory", each), victims, *state, states_between=1_000_000)
    print(json.dumps(plain), json.dumps(result), sep="\n")
    counts = ("verdict", "states", "transitions", "cut_steps")
    assert [result[name] for name in counts] == [plain[name] for name in counts]
    assert result["verdict"] == "holds" and result["peak_worker_bytes"] <= each


@pytest.mark.parametrize(
    ("model", "states", "transitions"),
    [(odometer(101), 101**4, 4 * 100 * 101**3 + 1), (pancake(11), math.factorial(11), 2 * math.factorial(11))],
    ids=["in slots", "in the store"],
)
def test_one_process_too_large_for_two_workers_has_its_counts_when_one_is_killed(
    cluster, tmp_path, model, states, transitions
):
    (path := tmp_path / "process.mcrl2").write_text(model)
    state = ("--state-dir", tmp_path / "state", "--data-dir", tmp_path / "data")
    result = result_through_kills(cluster, (path, "--memory", "1G"), ["worker"], *state, states_between=states // 3)
    print(json.dumps(result))
    assert (result["verdict"], result["states"], result["transitions"]) == ("holds", states, transitions)
    assert result["peak_worker_bytes"] <= 1 << 30


def ip(inside, *commands):
    subprocess.run([*inside, "ip", "-batch", "-"], input="\n".join(commands), text=True, check=True)


def bridged_network(cluster, numbers):
    """The head's namespace, and by number N that of a node at 192.0.2.N, behind the head's `portN`."""
    if not shutil.which("ip") or subprocess.run(["unshare", "--net", "true"], check=False).returncode:
        pytest.skip("needs iproute2 and the right to make network namespaces")
    head = cluster.namespace()
    # A bridge with no hardware address of its own takes that of a port, and would lose it with the port.
    ip(head.prefix, "link set lo up", "link add hub address 02:00:00:00:00:01 type bridge")
    ip(head.prefix, "addr add 192.0.2.1/24 dev hub", "link set hub up")
    nodes = {}
    for number in numbers:
        pid, nodes[number] = cluster.namespace()
        port = f"port{number}"
        ip(head.prefix, f"link add {port} type veth peer name eth0 netns {pid}", f"link set {port} master hub up")
        ip(nodes[number], f"addr add 192.0.2.{number}/24 dev eth0", "link set eth0 up")
    cluster.prefix, cluster.address = head.prefix, "192.0.2.1:7433"
    return head, nodes


def test_a_worker_that_is_cut_off_comes_back_and_the_counts_are_exact(cluster, corpus, tmp_path):
    (_, head), nodes = bridged_network(cluster, (2, 3, 4))
    token, (certificate, key) = write_token(tmp_path), write_certificate(tmp_path, "192.0.2.1")
    cluster.access = ["--token-file", token, "--tls-ca", certificate]
    guards = ("--token-file", token, "--tls-cert", certificate, "--tls-key", key)
    daemon = cluster.serve(*guards, "--lease", 1.5, "--state-dir", tmp_path / "state")
    workers = [cluster.worker(prefix=node) for node in nodes.values()]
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


def enter_network(pid):
    """Moves only the calling thread."""
    with open(f"/proc/{pid}/ns/net") as namespace:
        assert ctypes.CDLL(None).setns(namespace.fileno(), 0) == 0


def node_of(worker):
    return int(worker.address.partition(":")[0].rpartition(".")[2])


def results_through_faults(cluster, tmp_path, submitted, numbers, is_ripe=lambda status: True):
    """Of a Hive and teams in namespaces, through thirty kills and partitions. The last team has no data directory."""
    chance, blind = random.Random(12), numbers[-1]
    head, nodes = bridged_network(cluster, numbers)
    nodes[blind] += cluster.mount_tmpfs(tmp_path / "data", "1m").prefix
    on_the_head = cluster.enter_context(ThreadPoolExecutor(1, initializer=enter_network, initargs=[head.pid]))
    words = ("--no-token", "--lease", 2, "--state-dir", tmp_path / "state", "--data-dir", tmp_path / "data")
    daemon = cluster.serve(*words)
    team = ("--threads=2", "--memory=1G")
    workers = {number: cluster.worker(*team, prefix=node) for number, node in nodes.items()}
    runs, paths = [], set()

    def survey():
        status = on_the_head.submit(ask, cluster, Survey(), HiveReply).result()
        paths.update((node_of(worker), worker.path) for worker in status.workers if worker.jobs and worker.path)
        assert all(worker.threads == 2 for worker in status.workers)
        return status

    def nodes_in_mid_job():
        """Those that have also finished a job since they last came back. A fast machine needs several runs."""
        status = survey()
        if all(run.state in ("finished", "failed") for run in status.runs):
            runs.append(cluster.submit(*submitted))
        return sorted(node_of(worker) for worker in status.workers if worker.leases and worker.jobs and is_ripe(status))

    faults = ["hive"] * 6 + ["worker"] * 7 + ["search process"] * 7 + ["partition"] * 10
    chance.shuffle(faults)
    for fault in faults:
        number = chance.choice(until(nodes_in_mid_job))
        if fault == "partition":
            # The node still has the data directory, and goes on writing to it after its lease has run out.
            ip(head.prefix, f"link set port{number} nomaster")
            until(lambda number=number: number not in map(node_of, survey().workers))
            ip(head.prefix, f"link set port{number} master hub")
        elif fault == "search process":
            os.kill(until(lambda number=number: children(workers[number].pid))[0], signal.SIGKILL)
            until(lambda number=number: number not in nodes_in_mid_job())
        elif fault == "worker":
            workers[number].kill()
            workers[number].wait()
            workers[number] = cluster.worker(*team, prefix=nodes[number])
        else:
            daemon.kill()
            daemon.wait()
            daemon = cluster.serve(*words)
    until(lambda: all(run.state in ("finished", "failed") for run in survey().runs), seconds=1200)

    results = [cluster.ask_json("result", run) for run in runs]
    print(*map(json.dumps, results), sep="\n")
    assert paths == {(number, "hive" if number == blind else "data-dir") for number in nodes}
    until(lambda: not any((tmp_path / "data").iterdir()), seconds=30)
    return results


def test_thirty_kills_and_partitions_of_teams_with_one_off_the_data_directory_leave_the_counts_exact(
    cluster, corpus, tmp_path
):
    row, words = expected(corpus, "brp.4.dve"), (corpus / "dve" / "brp.4.dve", "--no-deadlock", "--strategy", "handoff")
    for result in results_through_faults(cluster, tmp_path, words, (2, 3, 4)):
        assert result["verdict"] == "holds"
        assert [result[count] for count in COUNTS] == [int(row[count]) for count in COUNTS]


def test_thirty_kills_and_partitions_in_the_midst_of_passes_change_no_verdict(cluster, corpus, tmp_path, monkeypatch):
    formulas = ["[] (P_0.CS -> <> P_0.NCS)", "[] (P_0.q1 -> <> P_0.CS)", "[] <> !P_1.e1"]
    words = (corpus / "dve" / "lamport.5.dve", "--fair", *(f"--ltl={formula}" for formula in formulas))
    alone = [decision["verdict"] for decision in hive_json("check", *words)["requirements"]]
    assert set(alone) == {"holds", "violated"}
    monkeypatch.setenv("HIVE_REGIONS", "100000")

    def is_in_regions(status):
        return any(run.progress and run.progress.passes for run in status.runs)

    for result in results_through_faults(cluster, tmp_path, words, (2, 3, 4, 5), is_in_regions):
        assert [decision["verdict"] for decision in result["requirements"]] == alone
        assert all("decided in regions" in decision["notes"][-1] for decision in result["requirements"])
