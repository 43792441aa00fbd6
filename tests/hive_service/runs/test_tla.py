"""A TLA+ specification goes every way that a model can: strategies, a Hive, resuming, reports and `simulate`."""

import json
from xml.etree import ElementTree

import pytest

import hive_service
from tests.cluster import halted_when
from tests.commands import hive, hive_json

QUEUES = r"""---- MODULE Queues ----
EXTENDS Naturals, Sequences, TLC, Limits
CONSTANTS Node, Values
VARIABLES queue, last
vars == <<queue, last>>
Init == queue = [n \in Node |-> <<>>] /\ last \in 1..Values
Put(n, v) == queue' = [queue EXCEPT ![n] = Append(@, [value |-> v])] /\ last' = v
Take(n) == queue[n] # <<>> /\ queue' = [queue EXCEPT ![n] = Tail(@)] /\ UNCHANGED last
Never == last = 0 /\ UNCHANGED vars
Next == Never \/ \E n \in Node : Take(n) \/ \E v \in 1..Values : Put(n, v)
Spec == Init /\ [][Next]_vars /\ \A n \in Node : WF_vars(Take(n))
Short == \A n \in Node : Len(queue[n]) <= Room
TypeOK == queue \in [Node -> Seq([value : 1..Values])]
NotFull == \E n \in Node : Len(queue[n]) < Room
Keeps == [][\A n \in Node : Len(queue'[n]) <= Len(queue[n]) + 1]_vars
Moves == \A n \in Node : []<>(queue[n] = <<>>) \/ []<><<Take(n)>>_vars
Empties == <>[](\A n \in Node : queue[n] = <<>>)
Exchanges == Permutations(Node)
====
"""
SETTINGS = (
    "CONSTANTS Node = {a, b, c} Values = 2\nSPECIFICATION Spec\nCONSTRAINT Short\nINVARIANT TypeOK\nPROPERTY Keeps\n"
)
# A queue is one of 15, or with three values one of 40. Some queue is empty, or ends in the last value.
STATES, LARGER = 2 * (15**3 - 7**3), 3 * (40**3 - 26**3)
# Each full queue refuses two steps. Four of those end in the last value, and four do not.
CUT_STEPS = 2 * 3 * 2 * (4 * 15**2 + 4 * (15**2 - 7**2))
STRATEGIES = [("--strategy", "handoff"), ("--strategy", "swarm"), ("--strategy", "informed", "--subsystem", "last")]


@pytest.fixture
def model(tmp_path, monkeypatch):
    """The words for it. A module lies in another folder."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "library").mkdir()
    (tmp_path / "library" / "Limits.tla").write_text("---- MODULE Limits ----\nRoom == 3\n====\n")
    (tmp_path / "Queues.tla").write_text(QUEUES)
    (tmp_path / "Queues.cfg").write_text(SETTINGS)
    (tmp_path / "Full.cfg").write_text(SETTINGS + "INVARIANT NotFull\nSYMMETRY Exchanges\n")
    return "Queues.tla", "-I", "library"


def verdicts(result):
    return {decision["name"]: decision["verdict"] for decision in result["requirements"]}


@pytest.mark.parametrize("words", [(), *STRATEGIES], ids=["plain", "handoff", "swarm", "informed"])
def test_every_strategy_proves_and_refutes(model, tmp_path, words):
    result = hive_json("check", *model, *words, *["--audit"] * bool(words), "--workers", 2)
    assert (verdicts(result), result["states"]) == ({"TypeOK": "holds", "Keeps": "holds"}, STATES)
    assert result["cut_steps"] == (None if "informed" in words else CUT_STEPS)
    refuted = hive_json("check", *model, "--config", "Full.cfg", *words, "--workers", 2)
    violation = refuted["violation"]
    assert (violation["kind"], violation["requirement"]) == ("invariant", "NotFull")
    assert violation["state"]["queue"].count("value") == 9
    (tmp_path / "result.json").write_text(json.dumps(refuted))
    assert hive("replay", *model, "result.json", "--config", "Full.cfg").returncode == 1
    assert hive("replay", *model, "result.json", "--config", "Full.cfg", "-D", "Room=4").returncode == 2


def test_a_hive_s_workers_need_no_files_and_decide_liveness_too(model, cluster, tmp_path):
    cluster.serve()
    cluster.worker(cwd=tmp_path / "library")
    result = cluster.ask_json("submit", *model, "--ltl=Moves", "--ltl=Empties", "--ltl=Keeps", *STRATEGIES[0], "--wait")
    assert verdicts(result) == {"Moves": "holds", "Empties": "violated", "Keeps": "holds"}
    assert result["violation"]["loop_start"] is not None


def test_a_run_goes_on_after_its_hive_and_its_worker_are_killed(model, cluster, tmp_path):
    daemon = cluster.serve("--state-dir", tmp_path / "state")
    run, worker = cluster.submit(*model, "-D", "Values=3", *STRATEGIES[0]), cluster.worker()
    with halted_when(worker, lambda: any(path.stat().st_size > 1 << 14 for path in tmp_path.glob("state/*.blocks"))):
        daemon.kill()
        daemon.wait()
    worker.kill()
    cluster.serve("--state-dir", tmp_path / "state")
    cluster.worker(processes=2)
    assert cluster.ask_json("result", run, "--wait")["states"] == LARGER


def test_states_and_values_that_outgrow_the_memory_go_to_regions(model):
    result = hive_json("check", *model, "-D", "Values=4", "--memory", "96M", "--workers", 1, "--audit")
    assert (result["verdict"], result["states"], result["jobs"] > 1) == ("holds", 4 * (85**3 - 63**3), True)
    assert result["peak_worker_bytes"] <= 1.1 * (96 << 20)


def test_values_that_outgrow_the_largest_store_go_to_regions(model, monkeypatch):
    monkeypatch.setenv("HIVE_CFLAGS", f"-DMOST_HEAP_BYTES={32 << 20}ul")
    result = hive_json("check", *model, "-D", "Values=4", "--workers", 1)
    assert (result["verdict"], result["states"], result["jobs"] > 1) == ("holds", 4 * (85**3 - 63**3), True)


def test_a_counterexample_is_rebuilt_from_more_values_than_the_memory_holds(model):
    full = r"\E n \in Node : queue[n] # [i \in 1..3 |-> [value |-> 4]]"
    words = ("-D", "Values=4", "--memory", "96M", "--workers", 1, "--no-hunt", "--invariant", full)
    result = hive_json("check", *model, *words)
    assert result["jobs"] > 1
    assert sum(step["action"].startswith("Put") for step in result["violation"]["trace"]) >= 9


def test_the_reports_have_a_row_for_each_property_and_the_actions_that_never_ran(model, tmp_path):
    result = hive_json("check", *model, "--coverage", "--junit", "report.xml")
    assert [(one["component"], one["source"][:22]) for one in result["unreached"]] == [
        ("Never", "Queues.tla:9: Never ==")
    ]
    assert [case.get("name") for case in ElementTree.parse(tmp_path / "report.xml").iter("testcase")] == [
        "TypeOK",
        "Keeps",
    ]


def test_simulate_makes_real_runs_and_stops_at_an_invariant(model, tmp_path):
    words = (*model, "--config", "Full.cfg", "--json")
    run = json.loads(hive("simulate", *words, "--steps", 1000).stdout)
    assert run["violation"]["requirement"] == "NotFull"
    assert {step["action"][:4] for step in run["trace"]} == {"Init", "Put(", "Take"}
    (tmp_path / "result.json").write_text(hive("check", *words).stdout)
    assert hive("simulate", *words, "--from", "result.json").returncode == 1


def test_the_options_ask_more_of_it(model):
    assert hive_json("check", *model, "--invariant", "last < 2")["violation"]["detail"] == "last < 2"
    assert hive_json("check", *model, "--action", r"Take\(b\)")["violation"]["trace"][-1]["action"] == "Take(b)"
    assert verdicts(hive_json("check", *model, "--ltl", "<>(last = 1)")) == {"<>(last = 1)": "violated"}
    assert hive_json("explore", *model, "-o", "queues.aut")["states"] == STATES
    assert json.loads(hive("info", *model, "--json").stdout)["states"] == STATES
    assert "queue" in hive("info", *model).stdout
    assert hive_service.check("Queues.tla", include=["library"], config="Full.cfg").verdict == "violated"


def test_the_configuration_sets_the_default_for_deadlocks(model, tmp_path):
    (tmp_path / "Stuck.cfg").write_text("CONSTANTS Node = {} Values = 1 SPECIFICATION Spec CHECK_DEADLOCK FALSE")
    words = ("check", *model, "--config", "Stuck.cfg")
    assert (hive(*words).returncode, hive(*words, "--deadlock").returncode) == (0, 1)
