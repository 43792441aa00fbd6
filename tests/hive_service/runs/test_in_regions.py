"""`hive check` decides in regions what does not fit in one process, and gives the public models their answers there."""

import json
import os
from pathlib import Path

import pytest

from tests.commands import EXAMPLES, hive, hive_json
from tests.models import rows

CORPUS = Path(os.environ.get("HIVE_CORPUS", ""))
# For a model whose number of states is not known.
REGION_STATES = 5000
SECONDS = 240
# Each of three counters goes round for ever, and the last can stop for good once all are at their top.
COUNTERS = """byte a, b, c;
process A {{ state s; init s; trans s -> s {{ effect a = (a + 1) % {0}; }}; }}
process B {{ state s; init s; trans s -> s {{ effect b = (b + 1) % {0}; }}; }}
process C {{ state s, stopped; init s; trans s -> s {{ effect c = (c + 1) % {0}; }},
    s -> stopped {{ guard a + b + c == 3 * {0} - 3; }}; }}
system async;"""


def in_regions(decision):
    return any("decided in regions" in note for note in decision["notes"])


def table(name):
    return rows(CORPUS / name) if "HIVE_CORPUS" in os.environ else []


def forced(monkeypatch, states, *words):
    """In eight regions or more. The command replays each counterexample."""
    monkeypatch.setenv("HIVE_REGIONS", str(max(2, int(states) // 8) if states not in ("-", None) else REGION_STATES))
    return hive_json("check", *words, "--workers", 2, "--no-hunt", "--time-limit", SECONDS)


@pytest.mark.parametrize(
    "words",
    [
        ("peterson.dve", "--ltl", "[] <> P_0.critical"),
        ("peterson.dve", "--ltl", "[] <> P_0.critical", "--fair"),
        ("bank-polite.mcrl2", "--formula", EXAMPLES / "bank-requirements"),
        ("payment.pml", "-D", "NUMBERED", "--ltl", "[] <> Bank@end", "--ltl", "<> (_nr_pr == 1)", "--non-progress"),
        ("Lease.tla", "-D", "Fenced=TRUE"),
    ],
    ids=["LTL", "fair", "formulas", "a model of its own", "TLA+ with symmetry"],
)
def test_each_logic_has_the_same_verdicts_in_regions(monkeypatch, tmp_path, words):
    model, *options = words
    alone = hive_json("check", EXAMPLES / model, *options)
    spread = forced(monkeypatch, 160, EXAMPLES / model, *options)
    assert [one["verdict"] for one in spread["requirements"]] == [one["verdict"] for one in alone["requirements"]]
    assert any(map(in_regions, spread["requirements"])) and not any(map(in_regions, alone["requirements"]))
    if spread["violation"]:
        (saved := tmp_path / "result.json").write_text(json.dumps(spread))
        assert hive("replay", EXAMPLES / model, saved, *options[:2] * (options[0] == "-D")).returncode == 1


@pytest.fixture
def counters(tmp_path):
    (path := tmp_path / "counters.dve").write_text(COUNTERS.format(160))
    return path


def test_a_proof_goes_past_the_memory_with_no_option(counters):
    words = (counters, "--ltl", "[] <> (a != 0)", "--fair", "--memory", "90M")
    result = hive_json("check", *words, "--workers", 2)
    assert (result["verdict"], result["states"]) == ("holds", 160**3 + 160**2) and in_regions(result["requirements"][0])
    assert result["peak_worker_bytes"] <= 90 << 20
    assert "raise --memory" in hive_json("explore", *words)["requirements"][0]["reason"]


def test_the_edges_count_against_the_disk_limit(monkeypatch, counters):
    result = forced(monkeypatch, 160**3, counters, "--ltl", "[] <> (a != 0)", "--fair", "--disk", "4M")
    assert result["exhaustive"] and "raise --disk" in result["requirements"][0]["reason"]


def test_an_error_that_a_run_can_meet_leaves_it_undecided(monkeypatch, tmp_path):
    (path := tmp_path / "error.dve").write_text(
        "byte x, a[2]; process P { state s; init s; trans s -> s { effect a[x] = 1, x = x + 1; }; } system async;"
    )
    result = forced(monkeypatch, 2, path, "--ltl", "[] <> (x < 5)", "--ltl", "<> (x == 1)")
    doubtful, sure = result["requirements"]
    assert (doubtful["verdict"], sure["verdict"]) == ("inconclusive", "holds")
    assert "some runs end in an error" in doubtful["reason"] and in_regions(sure)


@pytest.mark.parametrize(("bound", "verdict"), [(50, "holds"), (49, "violated")])
def test_a_formula_whose_data_only_the_model_bounds(monkeypatch, tmp_path, bound, verdict):
    (model := tmp_path / "count.mcrl2").write_text(
        "act up, down; proc P(n: Nat) = (n < 50) -> up . P(n + 1) + (n > 0) -> down . P(Int2Nat(n - 1)); init P(0);"
    )
    (formula := tmp_path / "count.mcf").write_text(
        f"nu X(n: Int = 0). [up]X(n + 1) && [down]X(n - 1) && (val(n == {bound}) => [up]false) && <true* . down>true"
    )
    (decision,) = forced(monkeypatch, 160, model, "--formula", formula)["requirements"]
    assert decision["verdict"] == verdict and in_regions(decision)


def test_stuttering_does_not_make_each_state_a_pass_of_its_own(monkeypatch, tmp_path):
    (tmp_path / "Down.cfg").write_text("SPECIFICATION Spec PROPERTY Ends CHECK_DEADLOCK FALSE")
    (module := tmp_path / "Down.tla").write_text(
        "---- MODULE Down ----\nEXTENDS Naturals\nVARIABLE n\nNext == n > 0 /\\ n' = n - 1\n"
        "Spec == n = 500 /\\ [][Next]_n /\\ WF_n(Next)\nEnds == <>(n = 0)\n====\n"
    )
    (decision,) = forced(monkeypatch, 8000, module)["requirements"]
    assert decision["verdict"] == "holds" and "by 1 pass " in decision["notes"][-1]


def test_a_wrong_number_of_states_is_refused(monkeypatch):
    monkeypatch.setenv("HIVE_REGIONS", "tiny")
    done = hive("check", EXAMPLES / "peterson.dve", "--ltl", "[] <> P_0.critical")
    assert (done.returncode, "HIVE_REGIONS is 'tiny'" in done.stderr) == (2, True)


@pytest.mark.slow
def test_a_violation_at_the_far_end_of_43_million_states_gets_its_lasso(tmp_path):
    (path := tmp_path / "counters.dve").write_text(COUNTERS.format(350).replace("byte", "int"))
    result = hive_json("check", path, "--ltl", "[] <> C.s", "--memory", "150M", "--workers", 2)
    (decision,), violation = result["requirements"], result["violation"]
    print(result["seconds"], decision["notes"], len(violation["trace"]), violation["loop_start"])
    assert result["states"] == 350**3 + 350**2 and in_regions(decision) and violation["loop_start"] > 3 * 349
    (saved := tmp_path / "result.json").write_text(json.dumps(result))
    assert hive("replay", path, saved).returncode == 1


@pytest.mark.slow
@pytest.mark.timeout(1800)
@pytest.mark.skipif("HIVE_CORPUS" not in os.environ, reason="it needs the public models")
def test_a_proof_on_539_million_states_with_two_workers_of_2g():
    served = "[] ((P_0.p1 or P_0.p2 or P_0.p3) -> <> P_0.CS)"
    words = (CORPUS / "large" / "anderson.8.dve", "--ltl", served, "--memory", "2G", "--workers", 2)
    result = hive_json("check", *words, timeout=1700)
    print(result["seconds"], result["requirements"][0]["notes"], result["peak_worker_bytes"])
    assert (result["verdict"], result["states"]) == ("holds", 538_699_029) and result["peak_worker_bytes"] <= 2 << 30


@pytest.mark.slow
@pytest.mark.parametrize("row", table("dve/ltl.tsv"), ids=lambda row: Path(row["with_property"]).stem)
def test_beem(monkeypatch, row):
    states = {one["model"]: one["states"] for one in table("dve/expected.tsv")}.get(row["model"])
    texts = ["LTL_property", *[row["formula"]] * (row["formula"] != "-")]
    if int(states or 0) < 500_000:
        monkeypatch.setenv("HIVE_CFLAGS", "-O0")
    result = forced(monkeypatch, states, CORPUS / "dve" / row["with_property"], *(f"--ltl={text}" for text in texts))
    print(sum(map(in_regions, result["requirements"])), "in regions")
    assert [one["verdict"] for one in result["requirements"]] == [row["verdict"]] * len(texts)


@pytest.mark.slow
@pytest.mark.parametrize("column", ["verdict", "fair"])
@pytest.mark.parametrize("row", table("promela/ltl.tsv"), ids=lambda row: f"{row['model']} {row['property']}")
def test_promela(monkeypatch, row, column):
    states = {one["model"]: one["states"] for one in table("promela/expected.tsv")}.get(row["model"], "-")
    if states.isdecimal() and int(states) < 500_000:
        monkeypatch.setenv("HIVE_CFLAGS", "-O0")
    options = ["--language=promela", "--ltl", row["property"], "--keep-going", *["--fair"] * (column == "fair")]
    (decision,) = forced(monkeypatch, states, CORPUS / "promela" / row["model"], *options)["requirements"]
    print(int(in_regions(decision)), "in regions")
    assert decision["verdict"] in (["holds", "violated"] if row[column] == "-" else [row[column]])


@pytest.mark.slow
@pytest.mark.parametrize("model", sorted({row["model"] for row in table("formulas/expected.tsv")}))
def test_formulas(monkeypatch, model):
    own, path = [row for row in table("formulas/expected.tsv") if row["model"] == model], CORPUS / "formulas" / model
    size = hive_json("explore", path, "--no-deadlock", "--time-limit", 2)["states"]
    result = forced(monkeypatch, size, path, *(f"--formula={CORPUS / 'formulas' / row['formula']}" for row in own))
    print(sum(map(in_regions, result["requirements"])), "in regions")
    found = {
        row["formula"]: one["reason"] or one["verdict"] for row, one in zip(own, result["requirements"], strict=True)
    }
    assert found == {row["formula"]: "holds" if row["answer"] == "true" else "violated" for row in own}


def liveness_rows():
    """Those whose search is known to end."""
    known = (row for row in table("tla/expected.tsv") if row["distinct"] != "-" or row["result"] != "holds")
    return [row for row in known if "liveness" in row["features"] or row["config"].startswith("rules/")]


@pytest.mark.slow
@pytest.mark.parametrize("row", liveness_rows(), ids=lambda row: row["config"])
def test_tla(monkeypatch, row):
    words = ["--config", CORPUS / "tla" / row["config"], *["--no-deadlock"] * ("-deadlock" in row["options"])]
    result = forced(monkeypatch, row["distinct"], CORPUS / "tla" / row["module"], *words)
    print(sum(map(in_regions, result["requirements"])), "in regions")
    violation = result["violation"] or {"kind": result["reason"] or result["verdict"], "requirement": None}
    assert {"ltl": "property"}.get(violation["kind"], violation["kind"]) == row["result"].replace(
        "assumption", "assertion"
    )
    assert row["violated"] in ("-", violation["requirement"])
