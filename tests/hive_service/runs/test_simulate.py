"""`hive simulate`: random runs, runs from a counterexample, and one that is steered through a terminal."""

import json
import os
import pty
import select
import subprocess

import pytest

import hive_service
from tests.commands import EXAMPLES, HIVE, hive, hive_json
from tests.hive_service.runs.test_explaining import DEADLOCKS

CHOICES = """byte n; active proctype P() { byte mine;
  do :: n < 3 -> n++; mine = n; mine = mine + 1; printf("at %d", mine)
     :: n == 3 -> break
  od; assert(n != 3) }"""


def simulated(*words, **options):
    done = hive("simulate", *words, "--json", **options)
    assert done.returncode in (0, 1), done.stderr
    simulation = json.loads(done.stdout)
    assert done.returncode == (simulation["violation"] is not None)
    return simulation


@pytest.mark.parametrize("name", DEADLOCKS)
def test_a_run_ends_at_a_violation_in_every_language(tmp_path, name):
    text, waiting, values = DEADLOCKS[name]
    (tmp_path / name).write_text(text)
    simulation = simulated(name, cwd=tmp_path)
    assert (simulation["violation"]["waiting"], simulation["trace"]) == (waiting, simulation["violation"]["trace"])
    assert values.items() <= simulation["state"].items()


def test_a_seed_settles_the_run_and_steps_bound_it():
    one, again, other = (simulated(EXAMPLES / "bank.dve", "--steps", 40, "--seed", seed) for seed in (1, 1, 2))
    assert (one, len(one["trace"]), one["violation"]) == (again, 40, None)
    assert one["trace"] != other["trace"]


def test_of_many_runs_it_shows_the_first_with_a_violation_and_its_seed():
    model = EXAMPLES / "bank-locks.dve"
    found = hive_service.simulate(model, steps=2, runs=50, seed=100)
    assert (found.violation.kind, found.seed) == ("deadlock", 100 + found.runs - 1)
    assert hive_service.simulate(model, steps=2, seed=found.seed).trace == found.trace


def test_a_run_makes_room_for_more_processes(tmp_path):
    (tmp_path / "m.pml").write_text(
        "byte n; proctype P() { end: false } init { do :: n < 250 -> run P(); n = _nr_pr od }"
    )
    assert simulated(tmp_path / "m.pml", "--steps", 60)["state"]["_nr_pr"] == 21


STARTS = {
    "m.pml": (CHOICES, ["--invariant", "n < 2"], {"n": 2, "P:mine": 3}),
    "m.dve": (
        """byte n; process P { byte x; state a, b, c; init a;
        trans a -> b { effect n = n + 1; }, b -> c { effect x = 4; },
          b -> c { effect x = 5; }, c -> a { guard x > 3; }; }
        system async;""",
        ["--invariant", "n < 2", "--reduce", "--no-deadlock"],
        {"n": 2},
    ),
    "m.mcrl2": ("act a: Nat; proc P(n: Nat) = a(n) . P(n + 1); init P(0);", ["--action", r"a\(3\)"], {"P": "P(n=4)"}),
}


@pytest.mark.parametrize("name", STARTS)
def test_a_run_goes_on_from_the_end_of_a_counterexample_with_no_reduction(tmp_path, name):
    text, words, values = STARTS[name]
    (tmp_path / name).write_text(text)
    result = hive_json("check", tmp_path / name, *words)
    (tmp_path / "r.json").write_text(json.dumps(result))
    there, further = (
        simulated(name, "--from", "r.json", "--steps", steps, "--no-deadlock", cwd=tmp_path) for steps in (0, 1)
    )
    assert there["state"] == result["violation"]["state"]
    assert values.items() <= there["state"].items()
    assert further["trace"][:-1] == there["trace"]


def test_a_counterexample_of_another_model_is_refused(tmp_path):
    (tmp_path / "r.json").write_text(json.dumps(hive_json("check", EXAMPLES / "bank-locks.dve")))
    done = hive("simulate", EXAMPLES / "crossing.mcrl2", "--from", tmp_path / "r.json")
    assert (done.returncode, "step 1 of the counterexample" in done.stderr) == (2, True)


def test_a_user_chooses_goes_back_and_sees_the_state_in_a_terminal(tmp_path):
    (tmp_path / "m.pml").write_text(CHOICES)
    ours, theirs = pty.openpty()
    words = [*HIVE, "simulate", "m.pml", "--interactive"]
    with subprocess.Popen(words, cwd=tmp_path, stdin=theirs, stdout=theirs, stderr=theirs) as process:

        def answer_to(typed, ending="> "):
            os.write(ours, typed.encode())
            shown = ""
            while not shown.endswith(ending):
                assert select.select([ours], [], [], 120)[0], shown
                shown += os.read(ours, 4096).decode()
            return shown

        try:
            assert "1) P:line2->line2#2  [P]\r\n         m.pml:2: n < 3" in answer_to("")
            assert "After 1 step:" in answer_to("1\n")
            assert "There is no step 2." in answer_to("2\n")
            assert "took 2)" in answer_to("\n")
            assert "n = 1" in answer_to("state\n")
            assert "In the initial state:" in answer_to("back 5\n")
            assert "random [N]" in answer_to("what\n")
            assert "! failed assertion: n != 3" in answer_to("r 99\n")
            assert "prints: at 4" in answer_to("t\n")
            assert "Violated: failed assertion after 16 steps" in answer_to("\x04", "violation.\r\n")
            assert process.wait() == 1
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)
