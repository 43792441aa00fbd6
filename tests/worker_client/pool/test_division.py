"""When a worker takes processes in place of its threads, and when it goes back."""

import json
import sys

import pytest

from tests.cluster import children, events, until
from tests.models import write_counters
from worker_client.pool.division import Division
from worker_client.pool.setup import Pace

SHARE = 1 << 30
IN_PYTHON = Pace(run="a", work=1.0, serial=0.9)
NATIVE = Pace(run="a", work=4.0, serial=0.01)


def after(*paces, division=None):
    """Of a team of four. The paces come from its processes in turn."""
    division = division or Division(4, 4, SHARE)
    for number, pace in enumerate(paces):
        division.hear(number % 4 if division.is_divided else 0, pace)
    return division


def divided():
    division = after(IN_PYTHON, IN_PYTHON)
    assert division.is_divided
    return division


def test_a_team_stays_while_python_only_starts_its_search():
    assert not after(Pace(run="a", work=0.5, serial=0.5), *[NATIVE] * 100).is_divided


def test_a_team_stays_if_its_tables_would_fill_a_smaller_process():
    assert not after(*[IN_PYTHON.model_copy(update={"kept_bytes": SHARE})] * 100).is_divided


def test_the_evidence_of_two_runs_does_not_add_up():
    assert not after(*[IN_PYTHON, IN_PYTHON.model_copy(update={"run": "b"})] * 50).is_divided


def test_processes_stay_while_python_works_and_go_when_the_tables_are_full():
    division = after(*[IN_PYTHON] * 96, division=divided())
    assert division.is_divided
    assert not after(NATIVE, NATIVE, division=division).is_divided


@pytest.mark.parametrize("run", [None, "b"], ids=["a solver", "another run"])
def test_no_change_costs_other_work(run):
    division = divided()
    division.hear(9, Pace(run=run))
    assert after(*[NATIVE] * 100, division=division).is_divided


def test_a_run_that_keeps_changing_its_pace_is_followed_ever_more_slowly():
    division, changes = Division(4, 4, SHARE), 0
    for _ in range(2000):
        was_divided = division.is_divided
        changes += after(NATIVE if was_divided else IN_PYTHON, division=division).is_divided != was_divided
    assert 5 < changes < 13


def test_the_team_comes_back_when_no_process_has_a_run_any_more():
    division = divided()
    division.unite_if_free()
    after(IN_PYTHON, IN_PYTHON, division=division)
    for process in (0, 1):
        division.unite_if_free()
        assert division.is_divided
        division.leave(process)
    division.unite_if_free()
    assert not division.is_divided


ODOMETER = """
act ta, tb, tc, zero;
proc O(a, b, c: Nat) = (a < 39) -> ta . O(a = a + 1) + (b < 39) -> tb . O(b = b + 1) + (c < 39) -> tc . O(c = c + 1)
  + (a + b + c == 117) -> zero . O(0, 0, 0);
init O(0, 0, 0);
"""
IMPATIENT_HIVE = """
import runpy
from worker_client.pool import division
division.FIRST_PATIENCE_SECONDS = 0.05
runpy.run_module("hive_service.cli", run_name="__main__")
"""


def test_a_worker_takes_processes_for_a_model_that_runs_in_python_and_threads_for_the_next(
    cluster, tmp_path, monkeypatch
):
    monkeypatch.setenv("HIVE_SLOTS", "never")
    (model := tmp_path / "odometer.mcrl2").write_text(ODOMETER)
    daemon = cluster.serve()
    worker = cluster.worker(
        "--threads=2", "--memory=1G", processes=None, command=[sys.executable, "-c", IMPATIENT_HIVE]
    )
    result = json.loads(cluster.ask("submit", model, "--strategy=handoff", "--wait", "--json").stdout)
    assert (result["verdict"], result["states"], result["transitions"]) == ("holds", 40**3, 3 * 39 * 40**2 + 1)
    change = events(worker, "threads stay idle, so processes take over")[0]
    assert (change["processes"], change["threads"], change["memory"]) == (2, 1, 512 << 20)

    cluster.submit(write_counters(tmp_path, 6, 200), "--strategy=handoff")
    until(lambda: [(it["threads"], it["jobs"] > 0) for it in cluster.ask_json("status")["workers"]] == [(2, True)])
    until(lambda: len(children(worker.pid)) == 1)
    assert events(worker, "search process ended") == events(daemon, "search process died") == []
