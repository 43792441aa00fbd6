"""A check finds a bug that lies far beyond its breadth-first search."""

import pytest

from tests.commands import hive_json
from tests.models import DEEP_BUGS

LIMIT = ("--time-limit", 60)


@pytest.fixture
def deep(tmp_path):
    def path_of(name):
        (tmp_path / name).write_text(DEEP_BUGS[name][0])
        return tmp_path / name, *DEEP_BUGS[name][1]

    return path_of


@pytest.mark.parametrize("name", DEEP_BUGS)
def test_a_deep_bug_is_found_in_every_language(deep, name):
    result = hive_json("check", *deep(name), *LIMIT)
    assert (result["verdict"], result["reason"]) == ("violated", None)
    assert len(result["violation"]["trace"]) >= 300


def test_workers_hunt_too(deep):
    result = hive_json("check", *deep("deep.dve"), "--strategy", "handoff", *LIMIT)
    assert (result["verdict"], result["reason"]) == ("violated", None)


def test_it_follows_an_observer_and_the_run_goes_on_with_the_next_round(deep):
    model = deep("deep.dve")[0]
    result = hive_json("check", model, "--ltl", "[] (C0->n < 320)", "--ltl", "[] (C5->n < 330)", *LIMIT)
    assert [(one["verdict"], one["reason"]) for one in result["requirements"]] == [("violated", None)] * 2


def test_it_runs_beside_a_solver_that_would_not_end(tmp_path):
    (tmp_path / "m.pml").write_text("""short a[6]; ltl stays { <> (a[0] == 400) }
        active [6] proctype P() { do :: a[_pid] < 400 -> a[_pid]++; assert(a[1] < 399) :: else -> break od }""")
    result = hive_json("check", tmp_path / "m.pml", *LIMIT)
    assert (result["violation"]["kind"], result["reason"]) == ("assertion", None)


def test_it_can_be_turned_off_and_explore_never_has_it(deep):
    for words in (["check", "--no-hunt"], ["explore"]):
        assert hive_json(*words, *deep("deep.dve"), "--time-limit", 2)["verdict"] == "inconclusive"
