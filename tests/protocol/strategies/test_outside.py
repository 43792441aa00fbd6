"""A strategy from outside the tree takes part once its package is named."""

import os
from pathlib import Path

import pytest

from tests.commands import ROOT, hive, hive_json
from tests.models import counters

STUCK = "process P { byte n; state s; init s; trans s -> s { guard n < 20; effect n = n + 1; }; } system async;"


@pytest.fixture
def check(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(ROOT), str(Path(__file__).parent / "outside")]))
    monkeypatch.setenv("HIVE_STRATEGIES", "doubling")

    def words(text):
        (tmp_path / "m.dve").write_text(text)
        return "check", tmp_path / "m.dve", "--strategy", "doubling", "--workers", "2"

    return words


def test_it_proves_a_model_with_jobs_of_its_own(check):
    result = hive_json(*check(counters(2, 20)))
    assert (result["verdict"], result["strategy"], result["states"]) == ("holds", "doubling", 400)
    assert result["jobs"] == len([1, 2, 4, 8, 16, 32, 64, 128, 256, 512])


def test_it_finds_a_deadlock(check):
    violation = hive_json(*check(STUCK))["violation"]
    assert (violation["kind"], len(violation["trace"])) == ("deadlock", 20)


def test_it_is_unknown_until_it_is_named(check, monkeypatch):
    monkeypatch.delenv("HIVE_STRATEGIES")
    done = hive(*check(STUCK))
    assert done.returncode == 2
    assert "doubling" in done.stderr


def test_a_name_with_no_package_is_an_error_that_says_so(check, monkeypatch):
    monkeypatch.setenv("HIVE_STRATEGIES", "doubling,absent")
    done = hive(*check(STUCK))
    assert done.returncode == 2
    assert "HIVE_STRATEGIES names absent" in done.stderr
