"""The BEEM models give their published figures and answers."""

import re
from functools import partial

import pytest

from tests.commands import hive_json
from tests.models import rows

SIZES = [
    pytest.param(range(3000), id="small"),
    pytest.param(range(3000, 1 << 40), id="large", marks=[pytest.mark.slow, pytest.mark.timeout(3600)]),
]

# These models take an `int` below -32768. BEEM's published counts make that one error state, where Hive wraps.
WRAPPING = ("resistance.1.dve", "resistance.2.dve")
# This one overflows a `byte`, as anderson.1 does, and BEEM's count does not wrap it either.
OVERFLOWING = "anderson.3.dve"


@pytest.fixture
def sizes(corpus):
    return {row["model"]: int(row["states"]) for row in rows(corpus / "dve" / "expected.tsv")}


def wrong_counts(corpus, states, search):
    chosen = [row for row in rows(corpus / "dve" / "expected.tsv") if int(row["states"]) in states]
    chosen = [row for row in chosen if row["model"] not in (*WRAPPING, OVERFLOWING)]
    assert chosen
    wrong = {}
    for row in chosen:
        result = search(corpus / "dve" / row["model"], "--no-deadlock")
        figures = {key: str(result[key]) for key in ("states", "transitions", "deadlocks") if row[key] != "-"}
        if (result["verdict"], figures) != ("holds", {key: row[key] for key in figures}):
            wrong[row["model"]] = result["verdict"], figures
    return wrong


def goal_result(corpus, row, command, *options):
    invariant = f"not ({row['goal']})"
    return hive_json(command, corpus / "dve" / row["model"], "--no-deadlock", "--invariant", invariant, *options)


@pytest.mark.parametrize("states", SIZES)
def test_explore_gives_the_expected_counts(corpus, states):
    assert wrong_counts(corpus, states, partial(hive_json, "explore")) == {}


@pytest.mark.slow
@pytest.mark.timeout(3600)
@pytest.mark.parametrize("states", [range(100_000), range(100_000, 1 << 40)], ids=["small", "large"])
def test_a_worker_of_64_threads_gives_the_expected_counts(corpus, cluster, states):
    cluster.serve("--data-dir", cluster.folder / "data")
    cluster.worker("--threads", 64)
    assert wrong_counts(corpus, states, partial(cluster.ask_json, "submit", "--wait", "--strategy", "handoff")) == {}
    assert [worker["threads"] for worker in cluster.ask_json("status")["workers"]] == [64]


@pytest.mark.slow
def test_an_int_wraps_as_in_ltsmin(corpus):
    result = hive_json("explore", corpus / "dve" / WRAPPING[0], "--no-deadlock")
    assert (result["states"], result["transitions"]) == (13_762_624, 32_052_024)


@pytest.mark.slow
@pytest.mark.parametrize("name", WRAPPING)
def test_kept_from_wrapping_a_model_has_the_published_states_less_the_error_state(corpus, sizes, tmp_path, name):
    text = (corpus / "dve" / name).read_text()
    (tmp_path / name).write_text(re.sub(r"\{(?=effect [^}]*resistance-1)", "{guard actual_resistance > -32768; ", text))
    assert hive_json("explore", tmp_path / name, "--no-deadlock")["states"] == sizes[name] - 1


@pytest.mark.slow
def test_kept_from_overflowing_anderson_has_all_but_a_few_of_the_published_states(corpus, sizes, tmp_path):
    text = (corpus / "dve" / OVERFLOWING).read_text()
    text = text.replace("{ effect my_place = next,", "{ guard next < 255; effect my_place = next,")
    (tmp_path / OVERFLOWING).write_text(text.replace("guard my_place == 3-1;", "guard my_place == 3-1 && next >= 3;"))
    assert sizes[OVERFLOWING] - hive_json("explore", tmp_path / OVERFLOWING, "--no-deadlock")["states"] == 13


@pytest.mark.parametrize("states", SIZES)
def test_explore_answers_the_goals_with_shortest_traces(corpus, sizes, states):
    chosen = [row for row in rows(corpus / "dve" / "goals.tsv") if sizes[row["model"]] in states]
    assert chosen
    for row in chosen:
        violation = goal_result(corpus, row, "explore")["violation"]
        answer = ("yes", str(len(violation["trace"]))) if violation else ("no", "-")
        assert answer == (row["reachable"], row["shortest_steps"]), row


@pytest.mark.parametrize("states", SIZES)
@pytest.mark.parametrize("strategy", ["informed", "handoff", "swarm"])
def test_each_strategy_answers_the_goals(corpus, sizes, states, strategy):
    most = 100_000 if strategy == "informed" else 1 << 40
    goals = rows(corpus / "dve" / "goals.tsv")
    chosen = [row for row in goals if sizes[row["model"]] in states and sizes[row["model"]] <= most]
    assert chosen
    for row in chosen:
        result = goal_result(corpus, row, "check", "--strategy", strategy, "--workers", "2")
        assert result["verdict"] == {"yes": "violated", "no": "holds"}[row["reachable"]], row
        assert result["strategy"] == strategy
