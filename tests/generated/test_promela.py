"""Generated Promela models mean to Hive what they mean to SPIN, with and without reduction."""

import random

import pytest

from hive_service import explore
from tests.generated import campaign, promela, promela_cycles
from tests.generated.linked_kernel import link_the_kernel
from tests.generated.promela_cycles_peer import compare_cycles_with_spin
from tests.generated.promela_peer import compare_with_spin, needs_spin
from worker_client.languages import load
from worker_client.languages.promela.front_end import elements
from worker_client.model import Move
from worker_client.text.source import ModelError, Source


@pytest.fixture(autouse=True)
def quick_compiles(monkeypatch, tmp_path):
    monkeypatch.setenv("HIVE_CFLAGS", "-O0 -DIS_DRAFT -pipe")
    monkeypatch.setenv("HIVE_CACHE", str(tmp_path))


@pytest.fixture
def linked_kernel(monkeypatch, tmp_path_factory):
    link_the_kernel(monkeypatch, tmp_path_factory.mktemp("kernels"))


def loads(generate, seed):
    try:
        return bool(load(Source("test.pml", generate(random.Random(seed))), "promela").components)
    except ModelError:
        return False


@pytest.mark.parametrize("generate", [promela.generate, promela_cycles.generate], ids=["any", "cycles"])
def test_nearly_all_generated_models_load(generate):
    assert sum(loads(generate, seed) for seed in range(30)) >= 27


def test_a_model_runs_on_the_linked_kernel(linked_kernel, monkeypatch, tmp_path):
    monkeypatch.setenv("HIVE_CACHE", str(tmp_path))
    (tmp_path / "counter.pml").write_text("byte n; active proctype P() { end: do :: d_step { n < 9 -> n++ } od }")
    assert explore(tmp_path / "counter.pml", reduce=False).states == 10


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


@pytest.mark.slow
@pytest.mark.timeout(3600)
@needs_spin
@pytest.mark.parametrize("seeds", campaign.chunks(3500), ids=str)
def test_fairness_and_progress_are_those_of_pan(linked_kernel, seeds):
    campaign.check(promela_cycles.generate, compare_cycles_with_spin, seeds, least_accepted=0.85)


@pytest.mark.slow
@pytest.mark.timeout(1200)
@needs_spin
@pytest.mark.parametrize(
    ("member", "fault"),
    [
        ("enabled_components", property(lambda move: set(move.components))),
        ("is_endless", property(lambda move: False, lambda move, value: None)),
    ],
    ids=["a receiver is enabled", "an atomic loop lets others run"],
)
def test_the_comparison_finds_a_wrong_rule_of_fairness(linked_kernel, monkeypatch, member, fault):
    monkeypatch.setattr(Move, member, fault)
    tally = campaign.run(promela_cycles.generate, compare_cycles_with_spin, range(300), most_differences=1)
    assert [outcome.name for outcome in tally.differences.values()] == ["a wrong holds"]
