"""The toolset's examples get the toolset's verdicts."""

import os
from pathlib import Path

import pytest

from tests.models import rows
from tests.worker_client.languages.formulas.verdicts import Checker, observed_verdicts
from worker_client.text.source import read_source

FOLDER = Path(os.environ.get("HIVE_CORPUS", "")) / "formulas"
SLOW = ("tictactoe_fast", "Dancing_links_no_stack_spec", "lift3-init", "allow", "block", "parallel")


def answers_by_model():
    answers = {}
    for row in rows(FOLDER / "expected.tsv") if "HIVE_CORPUS" in os.environ else []:
        answers.setdefault(row["model"], {})[row["formula"]] = row["answer"] == "true"
    return [
        pytest.param(model, expected, id=Path(model).stem, marks=[pytest.mark.slow] * (Path(model).stem in SLOW))
        for model, expected in answers.items()
    ]


@pytest.mark.parametrize(("model", "expected"), answers_by_model())
def test_the_solver_gives_the_expected_verdicts(model, expected):
    checker = Checker(read_source(FOLDER / model).text)
    assert {name: checker.holds(read_source(FOLDER / name).text) for name in expected} == expected


@pytest.mark.slow
@pytest.mark.parametrize(("model", "expected"), answers_by_model())
def test_the_observer_gives_them_for_the_safety_formulas(model, expected):
    text = read_source(FOLDER / model).text
    checker, formulas = Checker(text), {name: read_source(FOLDER / name).text for name in expected}
    safe = [name for name in expected if checker.equations(formulas[name]).is_safety]
    assert list(observed_verdicts(text, [formulas[name] for name in safe])) == [expected[name] for name in safe]
