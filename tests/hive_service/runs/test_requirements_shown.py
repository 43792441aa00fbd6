"""Requirements as users meet them: on the command line, in files, through the API and on a Hive."""

import json
from xml.etree import ElementTree

import pytest

import hive_service
from tests.commands import EXAMPLES, hive, hive_json

# A message may be lost any number of times, and nothing follows `stop`.
LOSSY = """act send, lose, deliver, stop;
proc Idle = send . Busy + stop . delta; Busy = lose . Busy + deliver . Idle;
init hide({lose}, Idle);"""
FORMULAS = {
    "1-can-deliver": "[true* . send] <true* . deliver> true",
    "2-must-deliver": "[true* . send] mu X. ([!deliver] X && <true> true)",
    "3-sends-once": "[true* . send . true* . send] false",
}
VERDICTS = ["holds", "violated", "violated"]
PETERSON = EXAMPLES / "peterson.dve"


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lossy.mcrl2").write_text(LOSSY)
    (tmp_path / "rules").mkdir()
    for name, text in FORMULAS.items():
        (tmp_path / "rules" / f"{name}.mcf").write_text(text)


def junit_verdicts(path):
    cases = ElementTree.parse(path).iter("testcase")
    return ["holds" if case.find("failure") is None else "violated" for case in cases]


def test_a_folder_gives_one_table_a_counterexample_for_each_violation_and_a_report(tmp_path):
    done = hive("check", "lossy.mcrl2", "--formula=rules", "--junit=report.xml", "--save-trace=first.aut", "--short")
    lines = [" ".join(line.split()) for line in done.stdout.splitlines()]
    assert (done.returncode, lines[0]) == (1, "Violated: 2 of 3 requirements.")
    assert [line.split()[:2] for line in lines[-3:]] == [
        [v, f"{n}.mcf"] for v, n in zip(VERDICTS, FORMULAS, strict=True)
    ]
    assert "loop step 2 repeats forever, with no visible action" in lines
    assert "Counterexample to rules/3-sends-once.mcf:" in lines
    assert junit_verdicts("report.xml") == VERDICTS
    assert (tmp_path / "first.aut").read_text() == 'des (0,2,2)\n(0,"send",1)\n(1,"tau",1)\n'


def test_a_formula_allows_deadlocks_unless_they_are_asked_for():
    words = ["check", "lossy.mcrl2", "--formula=rules/1-can-deliver.mcf"]
    assert hive_json(*words)["verdict"] == "holds"
    assert hive_json(*words, "--deadlock", "--junit=report.xml")["violation"]["kind"] == "deadlock"
    assert junit_verdicts("report.xml") == ["holds", "violated"]


def test_one_bad_formula_is_an_error_with_its_place_and_no_result(tmp_path):
    (tmp_path / "rules" / "4-bad.mcf").write_text("% A typing error.\n<sned> true")
    done = hive("check", "lossy.mcrl2", "--formula=rules", "--junit=report.xml")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith("hive: rules/4-bad.mcf:2:2: ")
    assert not (tmp_path / "report.xml").exists()


def test_replay_checks_the_counterexample_of_every_requirement(tmp_path):
    result = hive_json("explore", "lossy.mcrl2", "--formula=rules")
    (tmp_path / "rules").rename(tmp_path / "gone")
    (tmp_path / "result.json").write_text(json.dumps(result))
    assert hive_json("replay", "lossy.mcrl2", "result.json") == result
    result["requirements"][2]["violation"]["trace"].pop()
    (tmp_path / "result.json").write_text(json.dumps(result))
    done = hive("replay", "lossy.mcrl2", "result.json")
    assert done.returncode == 2
    assert "rules/3-sends-once.mcf" in done.stderr


def test_the_api_takes_ltl_and_fairness():
    turn = "[] <> P_0.critical"
    unfair, fair = (hive_service.check(PETERSON, ltl=[turn], fair=fair) for fair in (False, True))
    assert [(each.name, each.verdict) for each in unfair.requirements] == [(turn, "violated")]
    assert (unfair.violation.kind, unfair.violation.loop_start is not None) == ("ltl", True)
    assert fair.verdict == "holds"


def test_a_submitted_folder_is_reported_by_result_and_status(cluster):
    cluster.serve()
    cluster.worker()
    run = hive_service.submit("lossy.mcrl2", formula="rules", hive=cluster.address, wait=True, junit="waited.xml")
    assert hive("result", run, "--hive", cluster.address, "--junit=fetched.xml").returncode == 1
    assert junit_verdicts("waited.xml") == junit_verdicts("fetched.xml") == VERDICTS
    assert "Requirements in rules/:" in hive("status", run, "--hive", cluster.address).stdout
    (listed,) = json.loads(hive("status", "--json", "--hive", cluster.address).stdout)["runs"]
    assert [each["violation"] and each["violation"]["trace"] for each in listed["result"]["requirements"]] == [
        None,
        [],
        [],
    ]
