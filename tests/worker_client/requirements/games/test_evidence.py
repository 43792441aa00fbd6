from tests.worker_client.requirements.games.formulas import decision_on, graph_of
from tests.worker_client.requirements.games.random_games import Table
from worker_client.equations import Node
from worker_client.requirements.games.decision import decide

# A request is served, or is lost and sent again, or the server breaks down.
SERVER = [(0, "ask", 1), (1, "lose", 2), (2, "resend", 1), (1, "serve", 0), (2, "crash", 3), (3, "idle", 3)]


def evidence(model, formula):
    with graph_of(model) as graph:
        violation = decision_on(graph, formula).violation
    return [step.action for step in violation.trace], violation.loop_start, violation.detail


def test_a_box_that_fails_is_shown_with_the_step_that_refutes_it():
    steps, loop_start, detail = evidence(SERVER, "[true*][crash]false")
    assert (steps, loop_start, detail) == (["ask", "lose", "crash"], None, "[crash]false fails at the last step")


def test_a_livelock_is_a_shortest_lasso():
    steps, loop_start, detail = evidence(SERVER[:4], "[true* . ask] mu X. [!serve]X")
    assert (steps, loop_start) == (["ask", "lose", "resend"], 1)
    assert detail == "mu X. [!serve]X fails, since the loop can go on for ever"


def test_where_no_single_run_is_the_reason_the_path_ends_at_the_subformula_that_fails():
    assert evidence(SERVER, "[true*]<true* . serve>true") == (
        ["ask", "lose", "crash"],
        None,
        "<true*><serve>true fails",
    )


def test_a_run_goes_on_through_a_disjunction_whose_other_side_fails_on_the_spot():
    steps, loop_start, _ = evidence(SERVER[:4], "mu X. (<ask>true && <serve>true) || [!serve]X")
    assert (steps, loop_start) == (["ask", "lose", "resend"], 1)


def test_the_loop_of_an_alternating_formula_avoids_the_greater_fixpoint():
    transitions = [(0, "serve", 0), (0, "ask", 1), (1, "serve", 1), (1, "lose", 2), (2, "resend", 1)]
    steps, loop_start, _ = evidence(transitions, "nu X. mu Y. [serve]X && [!serve]Y")
    assert (steps, loop_start) == (["ask", "lose", "resend"], 1)


def test_the_subformula_that_fails_comes_with_its_values():
    model = "act put, get: Nat; proc P = put(1) . get(1) . put(2) . get(1) . P; init P;"
    steps, _, detail = evidence(model, "[true*] forall n: Nat. [put(n)]<true* . get(n)>true")
    assert (steps, detail) == (["put(1)", "get(1)", "put(2)"], "<true*><get(n)>true with n = 2 fails")


def test_a_circle_within_the_formula_needs_no_step():
    assert evidence(SERVER, "[ask] mu X. X") == (["ask"], None, "mu X. X fails")


def test_a_lasso_is_found_where_the_search_for_a_short_one_gives_up():
    """Each of the first states is a candidate for the loop's top, and has no way back to itself."""
    length = 3000
    always = Table([Node(is_conjunctive=True, priority=1, children=None)], {2: {"a": 2, "b": 2}})
    with graph_of([(state, "a", state + 1) for state in range(length)] + [(length, "b", length - 1)]) as graph:
        violation = decide(graph, always).violation
    assert (len(violation.trace), violation.loop_start) == (length + 1, length - 1)
