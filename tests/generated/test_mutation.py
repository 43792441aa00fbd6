"""A mutated model or formula gives a result, or an error with its place: never a traceback or a hang."""

from collections import Counter

import pytest

from tests.generated.mutation_trial import CUT_SHORT, GOOD_ENDS, LOCATED, RESULT, trial

LANGUAGES = ("mcrl2", "mcrl", "dve", "pml", "tla", "aut", "mcf")
_EACH = 25_000
_CHUNK = 5_000


def check(language, seeds, folder):
    ends = {seed: trial(language, seed, folder) for seed in seeds}
    faults = [f"seed {seed}: {end}" for seed, end in ends.items() if end not in GOOD_ENDS]
    assert not faults, "\n".join([f"{len(faults)} faults", *faults[:5]])
    counts = Counter(ends.values())
    print(f"{language}, seeds {seeds.start} to {seeds.stop - 1}: {dict(counts)}")
    assert min(counts[RESULT], counts[LOCATED]) > len(seeds) / 20, "the mutations are too mild or too wild"
    assert counts[CUT_SHORT] <= 2 + len(seeds) / 200


@pytest.mark.parametrize("language", LANGUAGES)
def test_some_mutants_end_well(language, tmp_path, monkeypatch):
    monkeypatch.setenv("HIVE_CFLAGS", "-O0")
    check(language, range(1, 101), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, _EACH, _CHUNK))
@pytest.mark.parametrize("language", LANGUAGES)
def test_a_hundred_thousand_mutants_end_well(language, first, tmp_path, monkeypatch):
    monkeypatch.setenv("HIVE_CFLAGS", "-O0")
    monkeypatch.setenv("HIVE_CACHE", str(tmp_path / "cache"))
    check(language, range(first, first + _CHUNK), tmp_path)
