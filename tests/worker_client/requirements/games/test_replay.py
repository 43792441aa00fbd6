import pytest

from protocol.errors import InputError
from protocol.results import Violation
from tests.worker_client.requirements.games.formulas import decision_on, equations_of, graph_of
from worker_client.requirements.games.replay import replay
from worker_client.searches.counterexample import step_between

SERVER = [(0, "ask", 1), (1, "lose", 2), (2, "resend", 1), (1, "serve", 0), (2, "crash", 3), (3, "idle", 3)]
SERVED = "[true* . ask] mu X. [!serve && !crash]X"
SERVABLE = "[true*]<true* . serve>true"


@pytest.fixture(scope="module")
def graph():
    with graph_of(SERVER) as graph:
        yield graph


def steps_of(engine, actions):
    state, steps = engine.initial, []
    for action in actions:
        move, target = next(each for each in engine.expand(state).successors if each[0].label == action)
        steps.append(step_between(engine, state, move, target))
        state = target
    return steps


def replay_with(graph, formula, actions, loop_start=None, detail=None):
    """Replays another run, under the words of the formula's true counterexample."""
    detail = detail or decision_on(graph, formula).violation.detail
    violation = Violation(kind="formula", trace=steps_of(graph.engine, actions), detail=detail, loop_start=loop_start)
    replay(graph.engine, equations_of(graph, formula), violation)


def test_a_longer_counterexample_than_the_solvers_is_accepted(graph):
    replay_with(graph, SERVED, ["ask", "serve", "ask", "lose", "resend", "lose"], loop_start=4)


@pytest.mark.parametrize(
    ("formula", "actions", "loop_start", "detail"),
    [
        (SERVED, ["ask", "serve"], 0, None),
        (SERVED, ["ask", "lose", "crash", "idle"], 3, None),
        ("nu X. mu Y. [serve]X && [!serve]Y", ["ask", "serve"], 0, None),
        ("[true*][crash]false", ["ask", "lose", "resend"], None, None),
        ("[true*]<!idle>true", ["ask", "lose"], None, None),
        ("mu X. <serve>true || [true]X", ["ask", "lose", "resend"], 1, "mu X. <serve>true || [true]X fails"),
        (SERVABLE, ["ask"], None, None),
        (SERVABLE, ["ask", "lose", "crash"], None, "something else fails"),
    ],
)
def test_a_run_that_does_not_refute_the_formula_is_refused(graph, formula, actions, loop_start, detail):
    with pytest.raises(InputError, match="do not refute the formula"):
        replay_with(graph, formula, actions, loop_start, detail)


@pytest.mark.parametrize("loop_start", [0, 2, 3, 7])
def test_a_loop_that_does_not_close_is_refused(graph, loop_start):
    with pytest.raises(InputError, match="does not lead back"):
        replay_with(graph, SERVED, ["ask", "lose", "resend"], loop_start)


def test_a_lasso_is_confirmed_though_another_part_of_the_formula_counts_its_rounds(graph):
    counting = "(nu C(n: Nat = 0). val(n != 100000) && [true]C(n + 1))"
    assert decision_on(graph, f"{counting} && {SERVED}").violation.loop_start == 1
