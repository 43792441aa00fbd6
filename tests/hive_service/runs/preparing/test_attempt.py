"""The limits and the `--action` notes, through the commands."""

import pytest

from protocol.results import Result
from tests.clock import LIMIT, Clock
from tests.cluster import events
from tests.commands import RESULT_KEYS, ROOT, hive, hive_json
from worker_client.limits import Limits

CASES = ROOT / "tests" / "cases"
STACK = CASES / "growing_stack.mcrl2"
LONG_REWRITE = """
map f: Nat # Nat -> Nat;
var n, k: Nat;
eqn f(n, k) = if(n == 0, k, f(Int2Nat(n - 1), 2 * k) + f(Int2Nat(n - 1), 2 * k + 1));
act a: Nat;
"""
SENDER = "act send: Nat # Nat; proc P = send(1, 2) . P; init P;"
slow = pytest.mark.slow


@pytest.fixture
def model(tmp_path):
    def model(text):
        (tmp_path / "m.mcrl2").write_text(text)
        return tmp_path / "m.mcrl2"

    return model


@pytest.mark.parametrize(
    "words",
    [
        "explore",
        "check --strategy swarm",
        pytest.param("check", marks=slow),
        pytest.param("check --bitstate", marks=slow),
        pytest.param("check --no-merge", marks=slow),
        pytest.param("check --strategy informed", marks=slow),
        pytest.param("check --strategy informed --subsystem S", marks=slow),
        pytest.param("check --strategy handoff --subsystem S", marks=slow),
    ],
)
def test_an_infinite_model_ends_within_its_memory_and_is_told_what_grows(words):
    result = hive_json(*words.split(), STACK, "--memory", "80M")
    assert result["verdict"] == "inconclusive"
    assert "S grows in its stack of calls" in result["reason"]
    assert "raise --memory" not in " ".join([result["reason"], *result["notes"]])
    assert result["peak_worker_bytes"] <= 80 << 20


@pytest.mark.parametrize(
    ("text", "words", "phase"),
    [
        (f"{LONG_REWRITE} proc P(m: Nat) = a(m) . P(m); init P(f(99, 0));", ["check"], "loading the model"),
        (f"act {'a' * 99}; init {'a' * 99};", ["explore", "--action", "(a|aa)+b"], "matching the --action"),
    ],
    ids=["initial state", "pattern"],
)
def test_the_time_limit_gives_a_whole_result_in_any_phase(model, text, words, phase, monkeypatch, capsys):
    """The phase never ends by itself. Each tick in it takes a twentieth of the time."""
    clock, tick = Clock(monkeypatch, capsys), Limits._tick

    def slow_tick(limits, *_):
        if limits.phase.startswith(phase):
            clock.skip(1 / 20)
        tick(limits)

    monkeypatch.setattr(Limits, "_tick", slow_tick)
    result = clock.hive_json(*words, model(text))
    assert result.keys() == RESULT_KEYS
    assert result["verdict"] == "inconclusive"
    assert f"time limit of {LIMIT} seconds was reached while {phase}" in result["reason"]


@pytest.mark.parametrize("words", ["explore", "check --strategy swarm", pytest.param("check", marks=slow)])
def test_a_violation_outlasts_a_limit(model, words):
    text = "act a, b, err; proc P = a . P . b + b; init (P + err . P);"
    result = hive_json(*words.split(), model(text), "--action", "err", "--keep-going", "--memory", "80M")
    assert (result["verdict"], result["exhaustive"]) == ("violated", False)


@pytest.mark.parametrize("words", ["explore", "check --strategy handoff", pytest.param("check --bitstate", marks=slow)])
def test_one_action_of_a_multi_action_is_found_and_replays(words, tmp_path):
    path = CASES / "action_in_multi_action.mcrl2"
    done = hive(*words.split(), path, "--action", "ring|misspelt", "--json")
    result = Result.model_validate_json(done.stdout)
    assert result.violation.detail == "lock|ring"
    assert not any("--action" in note for note in result.notes)
    (tmp_path / "result.json").write_text(done.stdout)
    assert hive("replay", path, tmp_path / "result.json").returncode == 1


def test_a_pattern_that_can_match_nothing_is_refused(model):
    done = hive("explore", model(SENDER), "--action", "")
    assert done.returncode == 2
    assert "can match no label" in done.stderr


@pytest.mark.parametrize(
    "words",
    [
        "explore",
        "check --strategy swarm",
        pytest.param("check", marks=slow),
        pytest.param("check --strategy informed", marks=slow),
        pytest.param("check --strategy handoff --subsystem P", marks=slow),
    ],
)
def test_a_pattern_that_just_misses_gets_one_note_under_every_strategy(model, words):
    result = hive_json(*words.split(), model(SENDER), "--action", r"send\(1,2\)")
    assert result["verdict"] == "holds"
    assert sum(note.endswith(r"try 'send\(1, 2\)'") for note in result["notes"]) == 1


def test_a_worker_that_a_model_has_filled_reports_it_and_serves_the_next_run(cluster, model):
    cluster.serve()
    worker = cluster.worker("--memory", "80M")
    full = cluster.ask_json("submit", STACK, "--strategy", "swarm", "--wait")
    assert "S grows in its stack of calls" in full["reason"]
    run = cluster.submit(model(SENDER), "--strategy", "swarm", "--action", r"send\(1,2\)")
    result = cluster.ask_json("result", run, "--wait")
    assert result["verdict"] == "holds"
    assert result["notes"][-1].endswith(r"try 'send\(1, 2\)'")
    assert not events(worker, "search process ended")


@slow
def test_a_limit_that_ends_the_preparation_is_the_result_of_a_submitted_run(cluster, model):
    cluster.serve()
    run = cluster.submit(model(f"{LONG_REWRITE} init a(f(99, 0));"), "--time-limit", 1)
    assert "time limit" in cluster.ask_json("result", run, "--wait")["reason"]


@slow
def test_a_hive_with_no_model_gets_the_note_from_its_workers(cluster, model, tmp_path):
    assert hive("prepare", model(SENDER), "-o", tmp_path / "sub", "--subsystem", "P").returncode == 0
    server = cluster.serve(tmp_path / "sub", "--json", "--action", "send")
    cluster.worker(model(SENDER))
    assert server.wait() == 0
    assert Result.model_validate_json(server.output.read_text()).notes[-1].endswith(r"try 'send\(.*\)'")


@slow
def test_a_run_that_a_limit_kept_from_starting_goes_on_in_the_next_sitting_and_keeps_its_note(model, tmp_path):
    words = ("check", model(SENDER), "--strategy", "handoff", "--action", "sned.*", "--state-dir", tmp_path / "state")
    assert hive_json(*words, "--memory", "1M")["verdict"] == "inconclusive"
    for _ in range(2):
        result = hive_json(*words)
        assert result["verdict"] == "holds"
        assert sum("the nearest is send(" in note for note in result["notes"]) == 1
