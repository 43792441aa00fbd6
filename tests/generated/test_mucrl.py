"""Generated µCRL specifications mean to Hive what they mean to the µCRL toolset."""

import random

import pytest

from tests.generated import campaign, mucrl
from tests.generated.mucrl_peer import compare, needs_toolset, without_sums
from tests.generated.state_spaces import difference, hive_space


def test_a_sum_means_the_choice_that_it_stands_for():
    texts = [text for seed in range(12) if "sum(" in (text := mucrl.generate(random.Random(seed)))][:4]
    assert [difference(hive_space(text, "mcrl"), hive_space(without_sums(text), "mcrl")) for text in texts] == [
        None
    ] * 4


@pytest.mark.slow
@needs_toolset
@pytest.mark.parametrize("seeds", campaign.chunks(1000), ids=str)
def test_hive_agrees_with_the_toolset(seeds):
    campaign.check(mucrl.generate, compare, seeds, least_accepted=0.9)
