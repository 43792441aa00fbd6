"""Generated models have the same verdicts with and without reduction."""

from dataclasses import replace

import pytest

from tests.generated import campaign, reducible_dve, reducible_promela
from tests.generated.reductions import comparison
from worker_client.languages.guarded.reductions import reduction

DVE = reducible_dve.generate, comparison("dve", ["g0", "g1"], ["P0:b->c", r"q1\?", "c0"])
PROMELA = reducible_promela.generate, comparison("promela", ["g0", "g1"], ["c.*", r"to!"])
LANGUAGES = pytest.mark.parametrize(("generate", "compare"), [DVE, PROMELA], ids=["dve", "promela"])


@pytest.fixture(autouse=True)
def quick_compiles(monkeypatch, tmp_path):
    monkeypatch.setenv("HIVE_CFLAGS", "-O0")
    monkeypatch.setenv("HIVE_CACHE", str(tmp_path))


@LANGUAGES
def test_a_few_models_agree_with_their_reductions(generate, compare):
    tally = campaign.check(generate, compare, range(3))
    assert tally.counts["agreed", "with fewer states"]


@pytest.mark.slow
@pytest.mark.timeout(3600)
@LANGUAGES
@pytest.mark.parametrize("seeds", campaign.chunks(500), ids=str)
def test_models_agree_with_their_reductions(generate, compare, seeds):
    campaign.check(generate, compare, seeds, least_accepted=0.7)


@pytest.mark.slow
@LANGUAGES
def test_the_comparison_fails_without_the_cycle_condition(generate, compare, monkeypatch):
    with_proviso = reduction.with_proviso

    def with_cycles(found, *arguments):
        # They go first without being merged, since a merged cycle would be a step with no end.
        everything = {state: replace(steps, is_local=False) for state, steps in found.items()}
        kept = with_proviso(found, *arguments).items()
        return everything | {state: steps for state, steps in kept if steps.is_local and not steps.closes_cycle}

    monkeypatch.setattr(reduction, "with_proviso", with_cycles)
    assert campaign.run(generate, compare, range(200), most_differences=1).differences
