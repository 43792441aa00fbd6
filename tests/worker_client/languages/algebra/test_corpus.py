"""Third-party specifications in both languages have the state spaces that their own toolsets give them."""

import os
import runpy
from pathlib import Path

import pytest

from tests.commands import hive_json
from tests.data_models import SIZES
from tests.models import rows
from worker_client.engine.engine import Engine
from worker_client.languages import language_of, load
from worker_client.searches.aut_text import AutText
from worker_client.searches.explore import explore
from worker_client.text.source import read_source

FIGURES = ("min_states", "min_transitions", "labels", "min_sinks", "digest")
QUICK_TRANSITIONS = 250_000
ALWAYS = ("1394-fin.mcrl2", "1394-fin.mcrl")
# mCRL2 202507.0 adds bags wrongly where one is infinite: with b = {e:1} + Set2Bag(!{}), it gives count(e, b) = 2 but
# count(e, b + {:}) = 0. This model prints such sums, so its digest pins that fault. Its other figures hold.
WRONG_DIGEST = "sets_bags.mcrl2"


def table(slow=False):
    folder = os.environ.get("HIVE_CORPUS")
    if not folder:
        return [pytest.param(None, None, id="corpus")]
    return [
        pytest.param(
            language,
            row,
            id=row["model"],
            marks=[pytest.mark.slow]
            * (slow or (int(row["toolset_transitions"]) > QUICK_TRANSITIONS and row["model"] not in ALWAYS)),
        )
        for language in ("mcrl2", "mucrl")
        for row in rows(Path(folder, language, "expected.tsv"))
    ]


@pytest.mark.parametrize("slots", ["never", "always"])
@pytest.mark.parametrize(("folder", "row"), table())
def test_the_state_space_is_bisimilar_to_the_toolsets(corpus, tmp_path, monkeypatch, folder, row, slots):
    monkeypatch.setenv("HIVE_SLOTS", slots)
    path = corpus / folder / row["model"]
    engine = Engine(load(read_source(path), language_of(path)))
    exploration = explore(engine, deadlocks=True, action=None, keep_going=True)
    (tmp_path / "out.aut").write_bytes(b"".join(AutText(engine, exploration).pieces()))
    minimise = runpy.run_path(str(corpus.parent / "tools" / "minimise_aut.py"))["minimise"]

    found = dict(zip(FIGURES, map(str, minimise(tmp_path / "out.aut")), strict=True))
    compared = FIGURES[:-1] if row["model"] == WRONG_DIGEST else FIGURES
    assert {key: found[key] for key in compared} == {key: row[key] for key in compared}
    assert (exploration.deadlocks > 0) == (row["deadlock"] == "yes")


@pytest.mark.parametrize("slots", ["", pytest.param("never", marks=pytest.mark.slow)])
@pytest.mark.parametrize("model", [model.__name__ for model in SIZES])
def test_a_process_with_many_local_states_has_the_toolsets_counts(corpus, monkeypatch, model, slots):
    monkeypatch.setenv("HIVE_SLOTS", slots)
    (row,) = [row for row in rows(corpus / "data" / "expected.tsv") if row["model"] == f"{model}.mcrl2"]
    result = hive_json("check", corpus / "data" / row["model"], "--no-deadlock", "--workers", 2)
    assert (result["states"], result["transitions"]) == (int(row["states"]), int(row["transitions"]))
    assert bool(result["properties"]["slots"]) == (slots != "never")


@pytest.mark.parametrize("slots", ["", "always"])
@pytest.mark.parametrize(("folder", "row"), table(slow=True))
def test_check_gives_the_deadlock_verdict(corpus, monkeypatch, folder, row, slots):
    monkeypatch.setenv("HIVE_SLOTS", slots)
    result = hive_json("check", corpus / folder / row["model"], "--workers", 2)
    assert result["verdict"] == {"yes": "violated", "no": "holds"}[row["deadlock"]]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "most_work", "largest_job"),
    [
        ("mcrl2/1394-fin.mcrl2", 7, 0.146),
        ("mucrl/1394-fin.mcrl", 7, 0.146),
        ("mcrl2/1394-3links-small.mcrl2", 8.6, 0.052),
    ],
)
def test_one_link_of_1394_cuts_it_into_small_jobs(corpus, model, most_work, largest_job):
    states = hive_json("explore", corpus / model)["states"]
    result = hive_json("check", corpus / model, "--strategy=informed", "--subsystem=LINK_0", "--audit", "--workers=2")
    assert (result["exhaustive"], result["states"]) == (True, states)
    assert result["explored_states"] <= most_work * states
    assert result["max_job_states"] <= largest_job * states
