"""`hive worker` under a scheduler: its allocation, and its signals."""

import os
import signal

from tests.cluster import children, events, until
from tests.models import write_counters


def test_a_worker_says_that_it_lowers_its_budget(cluster):
    cluster.serve()
    variables = {"SLURM_CPUS_PER_TASK": "1", "SLURM_MEM_PER_NODE": "1280", "HIVE_MEMORY": "8G"}
    worker = cluster.worker("--until-idle", processes=4, env=os.environ | variables)
    assert worker.wait() == 0
    assert len(events(worker, "budget lowered")) == 2
    assert [(event["processes"], event["memory"]) for event in events(worker, "budget")] == [(1, 1 << 30)]


def test_a_worker_drains_when_all_its_processes_get_sigterm_again_and_again(cluster, tmp_path):
    daemon = cluster.serve()
    cluster.submit(write_counters(tmp_path, 6, 200), "--strategy", "handoff")
    worker = cluster.worker("--memory", "128M")
    until(lambda: any(status["jobs"] for status in cluster.ask_json("status")["workers"]))
    for pid in children(worker.pid):
        os.kill(pid, signal.SIGTERM)
    until(lambda: worker.terminate() or events(worker, "done") or worker.poll() is not None)
    assert worker.wait() == 0
    assert [event["reason"] for event in events(worker, "done")] == ["the worker left"]
    assert events(worker, "search process ended") == events(daemon, "search process died") == []


def test_the_hive_shows_the_threads_of_each_search_process(cluster, tmp_path):
    daemon = cluster.serve()
    run = cluster.submit(write_counters(tmp_path, 6, 200), "--strategy", "handoff")
    cluster.worker("--threads=3", "--memory=128M", processes=2)
    until(lambda: len(events(daemon, "worker joined")) == 2)
    assert [worker["threads"] for worker in cluster.ask_json("status")["workers"]] == [3, 3]
    until(lambda: "2, with 6 threads in all" in cluster.ask("status", run).stdout)
