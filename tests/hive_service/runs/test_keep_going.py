"""`--keep-going` lists each different violation, with a trace of its own, however the run is made."""

import json
from xml.etree import ElementTree

import pytest

from hive_service import Result
from tests.commands import hive, hive_json

# The second assertion of the atomic sequence fails only where the first does. The last two lie beyond the probe.
MODEL = """byte n[3], a[2];
active [3] proctype Count() { do :: n[_pid] < 44 -> n[_pid]++ :: n[_pid] == 44 -> break od }
active proctype Watch() {
  end: do
  :: atomic { n[0] == 1 -> assert(n[1] != 1); assert(n[1] != 1 || n[2] != 0) }
  :: atomic { n[0] == 3 && n[1] == 3 -> a[n[0]] = a[0] }
  :: atomic { n[0] == 40 && n[1] == 41 -> assert(n[2] < 42) }
  :: atomic { n[0] == 44 && n[1] == 43 && n[2] == 43 -> break }
  od;
  n[0] == 0
}"""
KINDS = ["assertion", "assertion", "assertion", "deadlock", "error"]
WAYS = {
    "threads": ["check", "--workers", 2],
    "explore": ["explore", "--reduce"],
    "handoff": ["check", "--strategy", "handoff", "--workers", 2],
    "informed": ["check", "--strategy", "informed", "--subsystem", "Count[0]", "--workers", 2],
    "swarm": ["check", "--strategy", "swarm", "--workers", 2],
    "an observer that holds": ["check", "--ltl", "[] (n[0] < 50)", "--deadlock"],
    "an observer on a Hive": ["check", "--ltl", "[] (n[0] < 50)", "--deadlock", "--strategy", "handoff"],
}


@pytest.fixture
def model(tmp_path):
    (tmp_path / "m.pml").write_text(MODEL)
    return tmp_path / "m.pml"


@pytest.mark.parametrize("way", WAYS)
def test_each_violation_is_listed_once_and_replays(model, way):
    command, *words = WAYS[way]
    result = hive_json(command, model, "--keep-going", *words)
    violations = result["violations"]
    assert (result["exhaustive"], violations[0]) == (True, result["violation"])
    assert sorted(violation["kind"] for violation in violations) == KINDS
    assert len({violation["detail"] for violation in violations}) == len(KINDS)
    assert all(violation["trace"] and violation["state"] for violation in violations)
    if way == "threads":
        model.with_suffix(".json").write_text(json.dumps(result))
        assert hive("replay", model, model.with_suffix(".json")).stdout.count("Counterexample") == len(KINDS)
        assert Result.model_validate(result).model_dump(mode="json") == result


def test_without_it_there_is_one_and_a_model_that_holds_has_none(model, tmp_path):
    result = hive_json("explore", model, "-o", tmp_path / "m.aut")
    assert result["violations"] == [result["violation"]]
    model.write_text("init { skip }")
    assert hive_json("check", model, "--keep-going")["violations"] == []


def test_a_states_assertions_and_the_invariant_hide_none_of_each_other(tmp_path):
    text = "process P { state a; init a; assert a: 1 == 2, a: 2 == 3; trans a -> a {}; } system async;"
    (tmp_path / "m.dve").write_text(text)
    words = "--keep-going", "--invariant", "3 == 4", "--action", "P.*", "--junit", tmp_path / "r.xml"
    violations = hive_json("check", tmp_path / "m.dve", *words)["violations"]
    assert [violation["detail"] for violation in violations] == ["P.a: 1 == 2", "P.a: 2 == 3", "3 == 4", "P:a->a"]
    failures = ElementTree.parse(tmp_path / "r.xml").findall(".//failure")
    assert ["last state:" in failure.text for failure in failures] == [True] * 4
