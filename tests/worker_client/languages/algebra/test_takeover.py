"""A run starts on tables, and goes on with slots where Python has too much to do."""

import json

import pytest

from tests.commands import EXAMPLES, hive, hive_json
from tests.data_models import odometer, pancake
from tests.generated.slots import engine_with
from worker_client.abilities.parsed import Preserved
from worker_client.engine.engine import Engine
from worker_client.languages import parse
from worker_client.languages.algebra.kinds import EVERY_KIND
from worker_client.searches.explore import explore
from worker_client.text.source import Source


@pytest.fixture(autouse=True)
def compiled_machine():
    """A run waits longer with slots where it would have to compile."""
    engine_with(EVERY_KIND, odometer(2))


def written(tmp_path, text):
    (path := tmp_path / "model.mcrl2").write_text(text)
    return path


@pytest.mark.parametrize("model", ["crossing-safe.mcrl2", "drm.mcrl2"])
def test_small_components_keep_their_tables(model):
    assert hive_json("explore", EXAMPLES / model, "--no-deadlock")["properties"]["slots"] == 0


@pytest.mark.parametrize(
    "words",
    [
        "explore",
        "check --workers 2",
        "check --strategy handoff --audit --workers 2",
        "check --strategy informed --subsystem O.a --audit --workers 2",
        "check --subsystem O.a,O.b --workers 2",
        "check --strategy handoff --subsystem O --workers 2",
    ],
)
def test_a_large_process_takes_slots_under_any_strategy(tmp_path, words):
    result = hive_json(*words.split(), written(tmp_path, odometer(20).replace("zero . O(0, 0, 0, 0)", "zero . O()")))
    assert (result["verdict"], result["states"], result["properties"]["slots"]) == ("holds", 20**4, 1)


def test_a_hive_gets_slots_after_a_short_look():
    parsed = parse(Source("test.mcrl2", odometer(20)), "mcrl2")
    engine = Engine(parsed.build(Preserved()))
    explore(engine, deadlocks=False, action=None, keep_going=False, most=20_000)
    assert engine.model.slots_for_speed(engine.expansions, is_last=True) == 1


def test_only_the_large_component_takes_slots(tmp_path):
    text = odometer(20).replace(
        "init O(0, 0, 0, 0);", "act t; proc T = t . t . T; init allow({ta, tb, tc, td, t}, T || O(0, 0, 0, 0));"
    )
    result = hive_json("check", written(tmp_path, text))
    assert (result["states"], result["properties"]["slots"]) == (2 * 20**4, 2)


def test_a_counterexample_of_the_machine_replays_in_python(tmp_path):
    model, saved = written(tmp_path, odometer(20)), tmp_path / "result.json"
    result = hive_json("check", model, "--action", "zero", "--no-hunt")
    assert (result["properties"]["slots"], len(result["violation"]["trace"])) == (1, 4 * 19 + 1)
    saved.write_text(json.dumps(result))
    assert hive("replay", model, saved).returncode == 1


@pytest.mark.parametrize(
    ("formula", "verdict"),
    [
        ("[true* . flip(c1) . flip(c1)]false", "holds"),
        ("[true*]<true* . under(c8)>true", "holds"),
        ("[true*]<flip(c1)>true", "violated"),
    ],
)
def test_formulas_are_decided_with_slots(tmp_path, monkeypatch, formula, verdict):
    monkeypatch.setenv("HIVE_SLOTS", "always")
    (path := tmp_path / "formula.mcf").write_text(formula)
    assert hive_json("check", written(tmp_path, pancake(8)), "--formula", path)["verdict"] == verdict


def test_values_that_outgrow_the_memory_take_turns_in_the_store(tmp_path):
    """With an observer, whose bytes follow the slots."""
    (path := tmp_path / "formula.mcf").write_text("[true* . flip(c1) . flip(c1)]false")
    words = ("check", written(tmp_path, pancake(9)), "--formula", path)
    ample, tight = (
        hive_json(*words),
        hive_json(*words, "--workers", 2, "--memory", "96M", "--strategy=handoff", "--audit"),
    )
    assert (tight["verdict"], tight["states"]) == ("holds", ample["states"])
    assert tight["max_job_states"] < tight["states"] / 2


def test_what_grows_is_told_with_slots_too(tmp_path):
    model = written(
        tmp_path,
        "act a: Bool; proc Q(q: List(Bool)) = sum b: Bool. a(b) . Q(b |> q) + (q == []) -> a(true); init Q([]);",
    )
    result = hive_json("explore", model, "--memory", "150M")
    assert result["properties"]["slots"] == 1
    assert "component Q grows in its parameter q" in result["reason"]


def test_a_wrong_word_for_slots_is_refused(monkeypatch):
    monkeypatch.setenv("HIVE_SLOTS", "yes")
    done = hive("check", EXAMPLES / "crossing.mcrl2")
    assert (done.returncode, "HIVE_SLOTS is 'yes'; it may be 'always' or 'never'" in done.stderr) == (2, True)
