"""The load benchmark's workers, which know only the wire protocol, still fit every plan."""

import asyncio

import pytest

from tests.benchmarks.load import PLANS, loaded_hive
from tests.cluster import until


@pytest.mark.parametrize("plan", PLANS)
async def test_the_feedback_of_phantom_workers_is_acknowledged(plan):
    async with loaded_hive(plan, workers=8) as (_, crowd):
        assert await asyncio.to_thread(until, lambda: crowd.answered >= 100, 30)
