"""The load benchmark's workers, which know only the wire protocol, still fit every plan."""

import asyncio

import pytest

from tests.benchmarks.load import PLANS, loaded_hive
from tests.cluster import until


@pytest.mark.parametrize(
    ("plan", "exits"), [*((plan, {}) for plan in PLANS), ("handoff", {"regions": 16, "pieces": 2})]
)
async def test_the_feedback_of_phantom_workers_is_acknowledged(plan, exits):
    async with loaded_hive(plan, workers=8, **exits) as (_, crowd):
        assert await asyncio.to_thread(until, lambda: crowd.answered >= 100, 30)
