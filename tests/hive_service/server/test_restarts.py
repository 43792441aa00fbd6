"""A Promela model that starts more processes than its text foretells makes its run start again, with more room."""

import asyncio
import json
import time

import pytest

from hive_service.plans.plan import Plan
from hive_service.server.hive import Hive
from hive_service.store.store import Store
from protocol.log import Silent
from protocol.results import Failure
from protocol.runs import ModelText, RunSpec
from tests.commands import hive, hive_json

# Each process starts the next one, until the twentieth fails its assertion.
CHAIN = """
byte started;
proctype Link() { started++; assert(started < LAST); if :: started < 20 -> run Link() :: else fi; end: false }
init { run Link() }
"""


@pytest.fixture
def chain(tmp_path):
    (tmp_path / "chain.pml").write_text(CHAIN)
    return tmp_path / "chain.pml"


@pytest.mark.parametrize("words", [("explore",), ("check", "--strategy", "swarm", "--workers", "1")], ids=str)
def test_the_violation_beyond_the_first_room_is_found_and_replays(chain, tmp_path, words):
    result = hive_json(*words, chain, "-D", "LAST=20")
    assert result["violation"]["kind"] == "assertion"
    assert result["properties"]["room"] > 20
    (tmp_path / "result.json").write_text(json.dumps(result))
    assert hive("replay", chain, tmp_path / "result.json", "-D", "LAST=20").returncode == 1


@pytest.mark.slow
def test_a_hive_makes_room_with_no_help_from_the_user(chain, cluster):
    cluster.serve()
    cluster.worker()
    run = cluster.submit(chain, "-D", "LAST=21", "--strategy", "swarm", "--ltl", "<> (started == 20)")
    result = cluster.ask_json("result", run, "--wait")
    assert (result["verdict"], result["requirements"][0]["verdict"]) == ("holds", "holds")
    assert any("room" in note for note in result["notes"])


def test_the_time_limit_covers_every_start_of_a_run():
    async def time_left_after_more_room():
        store = Store(None)
        hive = Hive(store, Silent())
        model = ModelText(name="chain.pml", language="promela", text=CHAIN)
        run = hive.add(Plan(RunSpec(model=model, strategy="handoff", time_limit=1000)), seconds=100)
        run.enlist(1)
        run.count_from(time.monotonic() - 900)
        run.fail(Failure(error="no room", room=16))
        await store.close()
        assert (run.record.spec.settings.properties.room, run.record.seconds >= 900) == (16, True)
        return run.time_left()

    assert asyncio.run(time_left_after_more_room()) <= 100
