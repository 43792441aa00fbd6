"""The public specifications have TLC's verdicts, violated names and counts."""

import pytest

from protocol.errors import InputError
from tests.commands import hive_json
from tests.models import rows
from tests.worker_client.languages.tla.checking import checked_file, verdict_of

# They use TLCGet and TLCSet.
REFUSED = {"examples/DieHard/MCDieHardest.cfg"}
_QUICK_STATES = 20_000
_SECONDS = 600


def is_quick(row):
    return row["config"].startswith("rules/") or (row["distinct"] != "-" and int(row["distinct"]) <= _QUICK_STATES)


def options_of(row, folder):
    return {"config": str(folder / row["config"]), **({"deadlock": False} if "-deadlock" in row["options"] else {})}


def assert_as_expected(row, verdict, name, states):
    assert verdict == {"assumption": "assertion"}.get(row["result"], row["result"]), row["config"]
    assert row["violated"] in ("-", name), row["config"]
    assert row["distinct"] in ("-", str(states)), row["config"]


@pytest.mark.parametrize("group", ["rules", "examples", "industry"])
@pytest.mark.parametrize("has_copies", [False, True], ids=["built-in modules", "the user's copies"])
def test_the_small_ones(corpus, group, has_copies):
    folder = corpus / "tla"
    chosen = [row for row in rows(folder / "expected.tsv") if row["config"].startswith(group) and is_quick(row)]
    assert chosen
    for row in (row for row in chosen if not has_copies or "community" in row["features"]):
        copies = [str(folder / "community")] * has_copies
        result = checked_file(folder / row["module"], include=copies, **options_of(row, folder))
        name = result.violation and result.violation.requirement
        assert_as_expected(row, verdict_of(result), name, row["distinct"] if result.violation else result.states)


def test_what_is_refused_is_named(corpus):
    for row in (row for row in rows(corpus / "tla" / "expected.tsv") if row["config"] in REFUSED):
        with pytest.raises(InputError, match="TLCGet is not supported"):
            checked_file(corpus / "tla" / row["module"], **options_of(row, corpus / "tla"))


@pytest.mark.slow
@pytest.mark.timeout(0)
@pytest.mark.parametrize("group", ["rules", "examples", "industry"])
def test_all_with_a_known_count_or_a_violation_by_the_command(corpus, group):
    folder = corpus / "tla"
    for row in rows(folder / "expected.tsv"):
        is_known = row["distinct"] != "-" or row["result"] != "holds"
        if row["config"].startswith(group) and is_known and row["config"] not in REFUSED:
            words = ["--config", folder / row["config"], *["--no-deadlock"] * ("-deadlock" in row["options"])]
            result = hive_json("check", folder / row["module"], *words, "--time-limit", _SECONDS)
            violation = result["violation"] or {"kind": result["verdict"], "requirement": None}
            verdict = {"ltl": "property"}.get(violation["kind"], violation["kind"])
            assert_as_expected(row, verdict, violation["requirement"], result["states"])
