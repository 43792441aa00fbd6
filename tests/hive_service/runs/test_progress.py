"""`--non-progress`, and the note on an endless atomic loop, on each way to run."""

import pytest

import hive_service
from tests.commands import EXAMPLES, hive, hive_json

# It has more states than the probe takes, and the loop starts only in the last of them.
LATE_LOOP = """short a, b; bit t
active proctype A() { do :: a < 400 -> a++ :: else -> break od }
active proctype B() { do :: b < 400 -> progress: b++ :: else -> break od }
active proctype Hog() { atomic { a == 400 && b == 400 -> do :: t = !t od } }
ltl wrong { false }
"""
ENDS = "byte n; active proctype S() { do :: n < 2 -> progress: n++ :: else -> break od }"


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.setenv("HIVE_CFLAGS", "-O0 -DIS_DRAFT")

    def written(text):
        (tmp_path / "model.pml").write_text(text)
        return tmp_path / "model.pml"

    return written


def test_a_model_that_ends_has_no_non_progress_cycle(model):
    result = hive_service.explore(model(ENDS), non_progress=True)
    assert [requirement.name for requirement in result.properties.requirements] == ["non-progress"]
    assert result.verdict == "holds"


@pytest.mark.parametrize("words", [["--strategy", "handoff"], []], ids=["on a Hive", "on threads"])
def test_a_late_atomic_loop_is_noted_and_is_a_fair_cycle_with_no_progress(model, words):
    result = hive_json("check", model(LATE_LOOP), "--non-progress", "--fair", "--no-reduce", "--workers", "2", *words)
    (decision,) = result["requirements"]
    assert (decision["name"], decision["verdict"]) == ("non-progress", "violated")
    assert decision["violation"]["trace"][-1]["components"] == ["Hog"]
    assert sum("model.pml:4:34: the step that starts here can loop for ever" in note for note in result["notes"]) == 1
    assert any("own properties were not checked: wrong" in note for note in result["notes"])


def test_another_language_has_no_progress_labels():
    done = hive("check", EXAMPLES / "bank-ring.dve", "--non-progress")
    assert done.returncode == 2
    assert "--non-progress needs a Promela model" in done.stderr
