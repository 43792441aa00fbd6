"""Which way a requirement is decided in, and that each way gives every requirement its own verdict."""

import os
import signal

import pytest

from tests.clock import Clock
from tests.cluster import children, until
from tests.commands import EXAMPLES, hive, hive_json
from tests.models import counters
from worker_client.requirements.subject import Subject

# It has more states than the probe takes.
CLOCKS = """act tick: Nat # Nat;
proc Clock(id, n: Nat) = tick(id, n) . Clock(id, (n + 1) mod 50);
init allow({tick}, Clock(0, 0) || Clock(1, 0) || Clock(2, 0));
"""
STATES = 50**3
IN_ORDER = "forall id: Nat. val(id < 3) => [true* . tick(id, 7) . (forall n: Nat. !tick(id, n))* . tick(id, 9)] false"
LATE = "[true* . tick(0, 45) . tick(1, 45) . tick(2, 45)] false"
NEVER_STUCK = "[true*] <true> true"
RETURNS = "[true*] <true* . tick(2, 0)> true"
RECURS = "[true*] nu X. mu Y. (<tick(2, 0)> X || <!tick(2, 0)> Y)"
STARVES = "mu X. [!tick(2, 0)] X"
ENDLESS = "nu X(n: Nat = 0). ([true] X(n + 1) && val(n * n != 2 * n + 1))"


@pytest.fixture
def words_for(tmp_path):
    def words(*formulas, model=CLOCKS):
        (tmp_path / "model.mcrl2").write_text(model)
        (tmp_path / "formulas").mkdir()
        for number, formula in enumerate(formulas):
            (tmp_path / "formulas" / f"{number}.mcf").write_text(formula)
        return tmp_path / "model.mcrl2", "--formula", tmp_path / "formulas"

    return words


@pytest.fixture
def clock(monkeypatch, capsys):
    """Only the turns of the first requirement's solver take time: `clock.turns` has their shares of the limit."""
    clock, decide = Clock(monkeypatch, capsys), Subject.decide

    def decide_slowly(subject, number, *arguments):
        if number == 0:
            clock.skip(clock.turns.pop(0))
        return decide(subject, number, *arguments)

    monkeypatch.setattr(Subject, "decide", decide_slowly)
    return clock


def verdicts(result):
    return [decision["verdict"] for decision in result["requirements"]]


@pytest.mark.parametrize("command", ["check", "explore"])
def test_a_folder_of_formulas_shares_one_search(words_for, command):
    result = hive_json(command, *words_for(IN_ORDER, LATE, NEVER_STUCK, RETURNS, STARVES))
    assert verdicts(result) == ["holds", "violated", "holds", "holds", "violated"]
    assert result["states"] == STATES
    assert result["explored_states"] < 1.1 * STATES
    assert result["violation"] == result["requirements"][1]["violation"]


@pytest.mark.parametrize("strategy", ["handoff", "informed", "swarm"])
def test_workers_observe_some_formulas_and_solve_the_others(words_for, strategy):
    words = words_for(IN_ORDER, LATE, NEVER_STUCK, RETURNS, "[true* . tick(3, 0)] false")
    result = hive_json("check", *words, "--strategy", strategy, "--workers", "2")
    assert verdicts(result) == ["holds", "violated", "holds", "holds", "holds"]
    assert [bool(decision["notes"]) for decision in result["requirements"]] == [False] * 4 + [True]
    assert result["requirements"][1]["violation"]["trace"][-1]["action"] == "tick(2, 45)"


@pytest.mark.parametrize(("formula", "verdict"), [(IN_ORDER, "holds"), (LATE, "violated")])
def test_threads_observe_a_single_safety_formula(words_for, formula, verdict):
    result = hive_json("check", *words_for(formula), "--keep-going")
    assert (result["verdict"], result["exhaustive"]) == (verdict, True)
    assert any("thread" in note for note in result["notes"])
    # A search that goes on past the violation has nothing left to observe.
    assert verdict == "holds" or result["states"] == STATES


@pytest.mark.parametrize("strategy", ["auto", "handoff"])
@pytest.mark.parametrize(("ids", "verdict"), [(20, "holds"), (21, "violated")])
def test_an_observer_that_remembers_what_the_model_forgets_is_not_exponential(words_for, strategy, ids, verdict):
    model = "act a, b: Nat; proc P = (sum n: Nat. (n <= 20) -> a(n) . P) + b(20) . P; init P;"
    words = words_for(f"forall n: Nat. val(n < {ids}) => [true* . a(n) . true* . b(n)] false", model=model)
    result = hive_json("check", *words, "--strategy", strategy)
    assert result["verdict"] == verdict
    assert result["explored_states"] < 2000


def test_a_formula_whose_graph_does_not_fit_goes_to_regions_unless_it_alternates(words_for):
    words = words_for(IN_ORDER, RETURNS, RECURS, model=CLOCKS.replace("50", "160"))
    result = hive_json("check", *words, "--memory", "90M", "--workers", "2")
    assert (result["verdict"], verdicts(result)) == ("inconclusive", ["holds", "holds", "inconclusive"])
    assert "decided in regions" in result["requirements"][1]["notes"][-1]
    assert "2.mcf: a formula whose fixpoints alternate is decided in one process" in result["reason"]
    assert "memory budget" in result["requirements"][2]["reason"]


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["auto", "handoff"])
def test_a_fixpoint_that_grows_without_end_costs_no_other_verdict(words_for, strategy):
    words = words_for(ENDLESS, NEVER_STUCK, STARVES, model=CLOCKS.replace("50", "2"))
    result = hive_json("check", *words, "--strategy", strategy)
    assert verdicts(result) == ["inconclusive", "holds", "violated"]
    assert result["requirements"][0]["reason"]


@pytest.mark.parametrize("strategy", ["auto", "handoff"])
def test_a_deadlock_is_a_violation_only_if_asked_for_and_stops_no_formula(words_for, strategy):
    words = words_for("[b] false", "<a> true", "[a . a] false", model="act a, b; init a . a . delta;")
    result = hive_json("check", *words, "--strategy", strategy)
    assert (result["violation"]["kind"], verdicts(result)) == ("formula", ["holds", "holds", "violated"])
    result = hive_json("check", *words, "--strategy", strategy, "--deadlock")
    assert (result["violation"]["kind"], verdicts(result)) == ("deadlock", ["holds", "holds", "violated"])


@pytest.mark.parametrize(("action", "verdict"), [("a", "holds"), ("b", "violated")])
@pytest.mark.parametrize("strategy", ["auto", "handoff"])
def test_an_observer_follows_an_explicit_state_space(tmp_path, strategy, action, verdict):
    (tmp_path / "model.aut").write_text('des (0,3,3)\n(0,"a",1)\n(1,"tau",1)\n(1,"b",2)\n')
    (tmp_path / "after.mcf").write_text(f"[true* . a . true* . {action}] false")
    result = hive_json("check", tmp_path / "model.aut", "--formula", tmp_path / "after.mcf", "--strategy", strategy)
    assert verdicts(result) == [verdict]


def test_one_bad_formula_is_an_error_before_any_search(words_for):
    done = hive("check", *words_for(NEVER_STUCK, "[tock] false", model=CLOCKS.replace(" mod 50", "")))
    assert (done.returncode, done.stdout) == (2, "")
    assert "1.mcf:1:2" in done.stderr


def test_the_written_state_space_has_no_observer(words_for, tmp_path):
    words = words_for(IN_ORDER, model=CLOCKS.replace("50", "10"))
    assert hive_json("explore", *words, "-o", tmp_path / "out.aut")["verdict"] == "holds"
    assert (tmp_path / "out.aut").read_text().partition("\n")[0].replace(" ", "") == "des(0,3000,1000)"


def test_a_formula_that_meets_the_time_limit_leaves_the_others_their_turn(words_for, clock):
    words = words_for(NEVER_STUCK, "<tick(0, 0)> true", model=CLOCKS.replace(" mod 50", ""))
    clock.turns = [0.6, 0.6]
    result = clock.hive_json("check", *words)
    assert (result["verdict"], verdicts(result)) == ("inconclusive", ["inconclusive", "holds"])
    assert "time limit" in result["requirements"][0]["reason"]


def test_a_search_for_a_cycle_that_meets_the_time_limit_leaves_the_observer_its_turn(tmp_path, clock):
    model = tmp_path / "model.pml"
    model.write_text("int a, b, c; active proctype Count() { do :: a++ :: b++ :: c++ od }")
    clock.turns = [1]
    result = clock.hive_json("check", model, "--ltl", "[] <> (a + b + c != 5)", "--ltl", "[] (a < 90)")
    assert verdicts(result) == ["inconclusive", "violated"]


def test_a_search_for_a_cycle_counts_as_a_job():
    result = hive_json("explore", EXAMPLES / "peterson.dve", "--ltl", "<> false")
    assert (result["verdict"], result["jobs"]) == ("violated", 1)


def test_an_assertion_ends_a_run_with_own_properties_unless_it_keeps_going(tmp_path):
    model = tmp_path / "model.dve"
    never = "process Never { state q, r; init q; accept r; trans q -> r { guard C0->n > 5; }, r -> r {}; }"
    text = counters(1, 3).replace("init s;", "init s; assert s: n < 2;")
    model.write_text(text.replace("system async", f"{never}\nsystem async property Never"))
    result = hive_json("check", model)
    assert (result["violation"]["kind"], verdicts(result)) == ("assertion", ["inconclusive"])
    result = hive_json("check", model, "--keep-going")
    assert (result["violation"]["kind"], verdicts(result)) == ("assertion", ["holds"])
    result = hive_json("check", model, "--ltl", "[] C0->n == 0")
    assert (result["violation"]["kind"], verdicts(result)) == ("assertion", ["violated"])
    result = hive_json("explore", model, "--keep-going")
    assert verdicts(result) == []
    assert any("Never" in note for note in result["notes"])
    assert "own properties are Never" in hive("check", model, "--ltl", "never").stderr


@pytest.mark.parametrize("strategy", ["auto", "handoff"])
def test_no_safety_property_is_proved_or_refuted_by_a_transition_that_fails(tmp_path, strategy):
    model = tmp_path / "model.dve"
    model.write_text("""byte v[2], i, g;
        process P { state s; init s; trans s -> s { guard i < 3; effect v[i] = 1, i = i + 1; },
                                           s -> s { guard i == 3; effect g = 1; }; }
        system async;""")
    formulas = ("--ltl", "[] g == 0", "--ltl", "[] (i == 2 -> X i == 3)", "--ltl", "[] i < 2")
    result = hive_json("check", model, *formulas, "--strategy", strategy, "--keep-going")
    assert (result["violation"]["kind"], verdicts(result)) == ("error", ["inconclusive", "inconclusive", "violated"])


@pytest.mark.slow
def test_a_formula_that_fills_a_worker_costs_no_other_verdict(words_for):
    words = words_for(f"{ENDLESS} && {RETURNS}", RETURNS, NEVER_STUCK, model=CLOCKS.replace("50", "2"))
    result = hive_json("check", *words, "--strategy", "handoff", "--workers", "1", "--memory", "70M")
    assert verdicts(result) == ["inconclusive", "holds", "holds"]


@pytest.mark.slow
def test_a_resumed_run_decides_what_did_not_fit_before(words_for, tmp_path):
    words = words_for(RETURNS, "<tick(0, 1)> true", "<true*> <tick(0, 1)> true", model=CLOCKS.replace("50", "130"))
    words += ("--state-dir", tmp_path / "state", "--workers", "1")
    assert verdicts(hive_json("check", *words, "--memory", "90M")) == ["inconclusive", "violated", "holds"]
    assert verdicts(hive_json("check", *words, "--memory", "1G")) == ["holds", "violated", "holds"]


@pytest.mark.slow
def test_a_counterexample_that_is_too_long_to_send_costs_no_verdict(tmp_path):
    model = tmp_path / "model.dve"
    model.write_text("""int low, high;
        process P { state s; init s; trans s -> s { guard low < 999; effect low = low + 1; },
                                           s -> s { guard low == 999; effect low = 0, high = (high + 1) % 250; }; }
        system async;""")
    result = hive_json("check", model, "--ltl", "<> high < 0", "--ltl", "[] <> low == 0", "--strategy", "swarm")
    assert verdicts(result) == ["violated", "holds"]
    assert (result["violation"]["trace"], result["violation"]["omitted_steps"]) == ([], 250_000)


@pytest.mark.parametrize(("model", "fairness"), [("drm.mcrl2", "holds"), ("drm-bug.mcrl2", "violated")])
def test_the_drm_example_meets_its_requirements_only_without_the_bug(model, fairness):
    result = hive_json("check", EXAMPLES / model, "--formula", EXAMPLES / "drm-requirements")
    assert verdicts(result) == [fairness, "holds"]


@pytest.mark.parametrize("threads", [1, 2, 64])
def test_the_solvers_on_a_hive_give_the_same_verdicts_with_any_number_of_threads(words_for, cluster, tmp_path, threads):
    (tmp_path / "counters.dve").write_text(counters(3, 50))
    temporal = ["[] <> (C0->n == 0)", "[] <> (C0->n != 7 or C1->n != 7 or C2->n != 7)"]
    cluster.serve()
    cluster.worker("--threads", threads)
    modal = cluster.submit(*words_for(RETURNS, STARVES))
    linear = cluster.submit(tmp_path / "counters.dve", *(f"--ltl={formula}" for formula in temporal))
    assert verdicts(cluster.ask_json("result", modal, "--wait")) == ["holds", "violated"]
    assert verdicts(cluster.ask_json("result", linear, "--wait")) == ["violated", "holds"]


@pytest.mark.slow
def test_submitted_requirements_survive_kills_of_the_hive_and_its_workers(words_for, cluster, tmp_path):
    words = words_for(IN_ORDER, LATE, RETURNS, STARVES, model=CLOCKS.replace("50", "80"))
    state = ("--state-dir", tmp_path / "state")
    daemon = cluster.serve(*state)
    run = cluster.submit(*words)
    worker = cluster.worker()
    until(lambda: cluster.ask_json("status", run)["progress"]["explored_states"] > 100_000)
    os.kill(children(worker.pid)[0], signal.SIGKILL)
    daemon.kill()
    daemon.wait()
    cluster.serve(*state)
    cluster.worker()
    result = cluster.ask_json("result", run, "--wait")
    assert verdicts(result) == ["holds", "violated", "holds", "violated"]
