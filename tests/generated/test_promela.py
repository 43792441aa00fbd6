"""Generated Promela models mean to Hive what they mean to SPIN, with and without reduction."""

import random

import pytest

from tests.generated import campaign, promela
from tests.generated.promela_peer import compare_with_spin, needs_spin
from worker_client.languages import load
from worker_client.languages.promela.front_end import elements
from worker_client.text.source import ModelError, Source


@pytest.fixture(autouse=True)
def quick_compiles(monkeypatch, tmp_path):
    monkeypatch.setenv("HIVE_CFLAGS", "-O0")
    monkeypatch.setenv("HIVE_CACHE", str(tmp_path))


def loads(seed):
    try:
        return bool(load(Source("test.pml", promela.generate(random.Random(seed))), "promela").components)
    except ModelError:
        return False


def test_nearly_all_generated_models_load():
    assert sum(map(loads, range(30))) >= 27


@pytest.mark.slow
@pytest.mark.timeout(3600)
@needs_spin
@pytest.mark.parametrize("seeds", campaign.chunks(3500), ids=str)
def test_hive_agrees_with_spin_and_with_itself_under_reduction(seeds):
    campaign.check(promela.generate, compare_with_spin, seeds, least_accepted=0.8)


@pytest.mark.slow
@needs_spin
def test_the_comparison_finds_a_step_too_many(monkeypatch):
    monkeypatch.setattr(elements, "_without_second_skips", lambda option: option)
    assert campaign.run(promela.generate, compare_with_spin, range(300), most_differences=1).differences
