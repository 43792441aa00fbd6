"""Generated inputs give the text that `gcc -E` gives, or are refused by both."""

import random

import pytest

from tests.generated import campaign
from tests.generated.preprocessor import MACROS, generate
from tests.generated.preprocessor_peer import compare, gcc_lines, needs_gcc
from worker_client.languages.promela.text import conditions

pytestmark = needs_gcc


def comparison_for(seeds):
    """It asks gcc about all of the seeds at once, and about any other text when it comes."""
    texts = [generate(random.Random(seed)) for seed in seeds]
    answers = dict(zip(texts, gcc_lines(texts, MACROS), strict=True))
    return lambda text: compare(text, answers[text] if text in answers else gcc_lines([text], MACROS)[0])


def test_a_sample_gives_the_tokens_of_gcc():
    campaign.check(generate, comparison_for(range(300)), range(300), least_accepted=0.7)


def test_the_seams_of_an_argument_that_opens_a_va_opt_are_those_of_gcc():
    seeds = [3704, 5560, 6863, 7391, 11447, 13828]
    assert campaign.run(generate, comparison_for(seeds), seeds).count("agreed") == len(seeds)


def test_the_comparison_finds_a_wrong_precedence(monkeypatch):
    monkeypatch.setitem(conditions._PRECEDENCE, "^", conditions._PRECEDENCE["+"])
    assert campaign.run(generate, comparison_for(range(300)), range(300), most_differences=1).differences


@pytest.mark.slow
@pytest.mark.parametrize("seeds", campaign.chunks(27_000), ids=str)
def test_hive_gives_the_tokens_of_gcc(seeds):
    campaign.check(generate, comparison_for(seeds), seeds, least_accepted=0.6)
