"""Models give SPIN's counts and verdicts: our own in `rules`, each of which pins one point, and the corpus."""

import os
from pathlib import Path

import pytest

from tests.commands import hive_json
from tests.generated.promela_peer import hive_answer, needs_spin, spin_answer
from tests.models import rows

RULES = Path(__file__).with_name("rules")
CORPUS = Path(os.environ.get("HIVE_CORPUS", "nowhere"), "promela")
PROMELA = ("--language", "promela")
LONG = [pytest.mark.slow, pytest.mark.timeout(3600)]
# Small ones that between them use most of the language.
QUICK = ("spin/calculator.pml", "futexes/condvar3.pml", "rtems/chains/chains-api-model.pml", "spin/LTL/zune.pml")


def table(path, quick=None):
    """With `quick`, the other rows are slow. A table that is not there gives no row, which skips the test."""
    return [
        pytest.param(row, id=f"{row['model']} {row.get('property', '')}".strip(), marks=[] if is_quick else LONG)
        for row in (rows(path) if path.exists() else [])
        for is_quick in [quick is None or row["model"] in quick]
    ]


def figures(verdicts, counts):
    answers = ["yes" if found else "no" for found in (verdicts.fails_assertion, verdicts.deadlocks)]
    return [str(counts.states), str(counts.transitions), *answers]


def expected(row):
    return [row["states"], row["transitions"], row["assertion_violated"], row["invalid_end"]]


def test_every_rule_has_a_row():
    assert [row["model"] for row in rows(RULES / "expected.tsv")] == sorted(path.name for path in RULES.glob("*.pml"))


@pytest.mark.parametrize("row", table(RULES / "expected.tsv"))
def test_a_rule_has_spins_counts_and_verdicts(row, quick_compiles):
    assert figures(*hive_answer((RULES / row["model"]).read_text(), reduce=False, ltl=False)) == expected(row)


@pytest.mark.parametrize("row", table(RULES / "expected.tsv", quick=()))
def test_a_rule_keeps_its_verdicts_under_reduction(row, quick_compiles):
    assert figures(*hive_answer((RULES / row["model"]).read_text(), reduce=True, ltl=False))[2:] == expected(row)[2:]


@needs_spin
@pytest.mark.parametrize("row", table(RULES / "expected.tsv", quick=()))
def test_the_rows_of_the_rules_are_what_spin_gives(row):
    assert figures(*spin_answer((RULES / row["model"]).read_text(), ltl=False)) == expected(row)


@pytest.mark.parametrize("row", table(CORPUS / "expected.tsv", QUICK))
def test_explore_gives_spins_unreduced_counts(row):
    result = hive_json("explore", CORPUS / row["model"], *PROMELA, "--keep-going")
    assert [str(result["states"]), str(result["transitions"])] == expected(row)[:2]
    assert (result["deadlocks"] > 0) == (row["invalid_end"] == "yes")


@pytest.mark.parametrize("reduction", ["--reduce", "--no-reduce"])
@pytest.mark.parametrize("row", table(CORPUS / "expected.tsv", QUICK[:1]))
def test_check_gives_spins_verdicts(row, reduction):
    def check(*options):
        return hive_json("check", CORPUS / row["model"], *PROMELA, "--no-ltl", reduction, *options)

    kinds = [
        kind for kind, key in (("assertion", "assertion_violated"), ("deadlock", "invalid_end")) if row[key] == "yes"
    ]
    result = check()
    if not kinds:
        assert result["verdict"] == "holds"
        return
    assert result["violation"]["kind"] in kinds
    assert check("--no-deadlock")["verdict"] == ("violated" if "assertion" in kinds else "holds")
    if "assertion" in kinds:
        assert (check("--keep-going")["deadlocks"] > 0) == ("deadlock" in kinds)


@pytest.mark.parametrize("reduction", ["--reduce", "--no-reduce"])
@pytest.mark.parametrize("column", ["verdict", "fair"])
@pytest.mark.parametrize("row", table(CORPUS / "ltl.tsv", quick=()))
def test_a_property_has_spins_verdict(row, column, reduction):
    options = ["--ltl", row["property"], "--keep-going", reduction, *["--fair"] * (column == "fair")]
    (requirement,) = hive_json("check", CORPUS / row["model"], *PROMELA, *options)["requirements"]
    assert requirement["verdict"] in (["holds", "violated"] if row[column] == "-" else [row[column]])
