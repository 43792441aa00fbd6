"""Generated DVE models mean to Hive what they mean to DiVinE."""

import random

import pytest

from tests.generated import campaign, dve
from tests.generated.dve_peers import compare_with_compiler, compare_with_interpreter, needs_compiler, needs_interpreter
from worker_client.languages import load
from worker_client.languages.dve import expressions
from worker_client.text.source import Source


@pytest.fixture(autouse=True)
def quick_compiles(monkeypatch, tmp_path):
    monkeypatch.setenv("HIVE_CFLAGS", "-O0")
    monkeypatch.setenv("HIVE_CACHE", str(tmp_path))


@pytest.mark.parametrize("generate", [dve.for_interpreter, dve.for_compiler])
def test_generated_models_load(generate):
    assert all(load(Source("test.dve", generate(random.Random(seed))), "dve").components for seed in range(30))


@pytest.mark.slow
@needs_interpreter
@pytest.mark.parametrize("seeds", campaign.chunks(500), ids=str)
def test_hive_agrees_with_divines_interpreter(seeds):
    campaign.check(dve.for_interpreter, compare_with_interpreter, seeds, least_accepted=0.9)


@pytest.mark.slow
@pytest.mark.timeout(3600)
@needs_compiler
@pytest.mark.parametrize("seeds", campaign.chunks(500), ids=str)
def test_hive_agrees_with_the_code_that_divine_compiles_for_ltsmin(seeds):
    campaign.check(dve.for_compiler, compare_with_compiler, seeds, least_accepted=0.9)


@pytest.mark.slow
@needs_interpreter
def test_the_comparison_finds_a_wrong_precedence(monkeypatch):
    for sign in ("or", "||"):
        monkeypatch.setitem(expressions._LEVEL_OF, sign, expressions._LEVEL_OF["imply"])
    assert campaign.run(dve.for_interpreter, compare_with_interpreter, range(300), most_differences=1).differences
