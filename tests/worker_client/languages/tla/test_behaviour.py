"""Actions, instances, the configuration and temporal properties. Each verdict and count is TLC's too."""

import shutil
from itertools import pairwise
from typing import NamedTuple

import pytest

from tests.generated.tla_peer import answer_of_tlc
from tests.worker_client.languages.tla.checking import checked, specification, verdict_of
from worker_client.engine.states import StateSet
from worker_client.searches.explore import TimeUp

PLAIN = "INIT Init NEXT Next CHECK_DEADLOCK FALSE"
LIVE = "SPECIFICATION Spec PROPERTY Asked CHECK_DEADLOCK FALSE"
TWO = "VARIABLES x, y\nvars == <<x, y>>\nInit == x = 0 /\\ y = 0\n"
RING = """CONSTANTS P, a, b, c\nVARIABLE f\nInit == f = [p \\in P |-> 0]
Next == \\E p \\in P : f' = [f EXCEPT ![p] = (@ + 1) % 3]\n"""
NAMES = "CONSTANTS P = {a, b, c} a = a b = b c = c "
COUNTER = """---- MODULE Counter ----\nEXTENDS Naturals\nVARIABLE n\nLimit == 2\nUp == n < Limit /\\ n' = n + 1
Spec == n = 0 /\\ [][Up]_n /\\ WF_n(Up)\nCan == ENABLED Up\n===="""


class Case(NamedTuple):
    body: str
    configuration: str
    verdict: str
    states: int | None = None


CASES = {
    "a second disjunct is evaluated while variables lack values": Case(
        TWO + "Next == (x = 0 \\/ 1 \\div x = 1) /\\ UNCHANGED vars", PLAIN, "error"
    ),
    "but not once all have them": Case(TWO + "Next == UNCHANGED vars /\\ (x = 0 \\/ 1 \\div x = 1)", PLAIN, "holds", 1),
    "a universal quantifier assigns, and then tests": Case(
        TWO + "Next == (\\A n \\in 1..2 : \\E m \\in n..3 : x' = m) /\\ y' = x'", PLAIN, "holds", 3
    ),
    "a recursion may be an action": Case(
        TWO
        + "RECURSIVE Pick(_)\nPick(n) == n > 0 /\\ ((x' = n) \\/ Pick(n - 1))\n"
        + "Next == \\E k \\in 2..3 : Pick(k) /\\ y' = k",
        PLAIN,
        "holds",
        6,
    ),
    "a subset is chosen": Case("VARIABLE s\nInit == s \\subseteq {1}\nNext == s' \\subseteq 1..2", PLAIN, "holds", 4),
    "a definition that reads a primed variable is not kept from one value to the next": Case(
        TWO + "Next == LET twice == 2 * x' IN x' \\in 1..3 /\\ y' = twice + twice\nInv == y = 4 * x",
        PLAIN + " INVARIANT Inv",
        "holds",
        4,
    ),
    "a kept variable that is also tested": Case(
        TWO + "Next == (UNCHANGED x /\\ x' < 1 /\\ y' = 1) \\/ (x < 3 /\\ x' = x + 1 /\\ y' = 0)", PLAIN, "holds", 5
    ),
    "the steps of a composition have no state between them": Case(
        TWO + "Up == x' = (x + 1) % 6 /\\ y' = x\nNext == Up \\cdot Up", PLAIN, "holds", 4
    ),
    "ENABLED in an instance is about its own variable": Case(
        TWO
        + "Next == x < 4 /\\ x' = x + 1 /\\ y' = y\nC == INSTANCE Counter WITH n <- x \\div 2\nInv == C!Can = (x < 4)",
        PLAIN + " INVARIANT Inv",
        "holds",
        5,
    ),
    "a refinement has the fairness of the abstract specification": Case(
        TWO + "Next == x < 4 /\\ x' = x + 1 /\\ y' = y\nC == INSTANCE Counter WITH n <- x \\div 2\n"
        "Spec == Init /\\ [][Next]_vars /\\ WF_vars(Next)\nAsked == C!Spec",
        LIVE,
        "holds",
        5,
    ),
    "and its steps": Case(
        TWO + "Next == x' = 2 /\\ y' = y\nC == INSTANCE Counter WITH n <- x\n"
        "Spec == Init /\\ [][Next]_vars /\\ WF_vars(Next)\nAsked == C!Spec",
        LIVE,
        "property",
    ),
    "and its initial predicate": Case(
        TWO
        + "Next == UNCHANGED vars\nC == INSTANCE Counter WITH n <- x + 2\n"
        + "Spec == Init /\\ [][Next]_vars\nAsked == C!Spec",
        LIVE,
        "property",
    ),
    "a definition is replaced in one module": Case(
        "VARIABLE n\nC == INSTANCE Counter\nInit == n = 0\nNext == C!Up\nFive == 5",
        PLAIN + " CONSTANT Limit <- [Counter]Five",
        "holds",
        6,
    ),
    "a constant operator is given by its values": Case(
        "CONSTANT F(_)\nVARIABLE x\nInit == x = 0\nNext == x' = F(x)", PLAIN + " CONSTANT F(0) = 1 F(1) = 0", "holds", 2
    ),
    "an action property is checked on a step that a constraint cuts off": Case(
        TWO + "Next == x' = x + 1 /\\ y' = y\nSmall == x < 2\nSpec == Init /\\ [][Next]_vars\nAsked == [][x' < 2]_x",
        LIVE + " CONSTRAINT Small",
        "property",
    ),
    "all exchanges": Case(RING + "S == Permutations(P)", NAMES + PLAIN + " SYMMETRY S", "holds", 10),
    "only rotations": Case(
        RING + "S == {f2 \\in Permutations(P) : \\A p \\in P : f2[p] # p}", NAMES + PLAIN + " SYMMETRY S", "holds", 11
    ),
    "graphs, whose nodes often look alike": Case(
        "CONSTANT P\nVARIABLE g\nInit == g = {}\nNext == \\E p \\in P : \\E q \\in P \\ {p} : g' = g \\cup {{p, q}}\n"
        "S == Permutations(P)",
        "CONSTANT P = {a, b, c, d, e, f} " + PLAIN + " SYMMETRY S",
        "holds",
        156,
    ),
    "a view that computes": Case(TWO + "Next == x' = x + 1 /\\ y' = x\nV == x % 5", PLAIN + " VIEW V", "holds", 5),
    "a loop that closes only in the view": Case(
        TWO + "Next == x' = x + 1 /\\ y' = y\nV == x % 2\nSpec == Init /\\ [][Next]_vars /\\ WF_vars(Next)\n"
        "Asked == <>[](x % 2 = 0)",
        LIVE + " VIEW V",
        "property",
    ),
    "many strong fairness conditions": Case(
        "VARIABLES turn, done\nvars == <<turn, done>>\nInit == turn = 0 /\\ done = 0\n"
        "Turn == turn' = (turn + 1) % 5 /\\ UNCHANGED done\n"
        "Do(n) == turn = n /\\ done = n /\\ done' = n + 1 /\\ UNCHANGED turn\n"
        "Spec == Init /\\ [][Turn \\/ \\E n \\in 0..4 : Do(n)]_vars /\\ WF_vars(Turn)"
        " /\\ \\A n \\in 0..4 : SF_vars(Do(n))\n"
        "Asked == <>(done = 5)",
        LIVE,
        "holds",
        30,
    ),
}


def text_of(case):
    return specification(case.body, case.configuration, others=COUNTER)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_a_specification_has_its_verdict_and_count(case):
    result = checked(text_of(case))
    assert (verdict_of(result), case.states and result.states) == (case.verdict, case.states), result.violation
    assert not any(violation.is_of_representatives for violation in result.violations)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("tlc"), reason="needs TLC")
@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_tlc_agrees(case, monkeypatch):
    monkeypatch.setenv("JAVA_TOOL_OPTIONS", "-Dtlc2.tool.impl.Tool.cdot=true")
    verdict, states, errors = answer_of_tlc(text_of(case))
    assert (verdict, case.states and states) == (case.verdict, case.states), errors


def test_fairness_costs_no_more_than_its_conditions():
    """Seventy of them, so their atoms need more than one word. Their subsets could never be tried."""
    body = CASES["many strong fairness conditions"].body.replace("0..4", "0..69").replace("5", "70")
    assert checked(specification(body, LIVE)).verdict == "holds"
    violation = checked(specification(body.replace("\\A n \\in 0..69", "\\A n \\in 0..68"), LIVE)).violation
    assert (violation.state["done"], len(violation.trace) - violation.loop_start) == (69, 70)


def test_assumed_responses_that_do_not_matter_cost_nothing():
    body = """VARIABLE x\nSpec == x = 0 /\\ [][x' = (x + 1) % 40]_x /\\ \\A n \\in 0..38 : x = n ~> x = n + 1
Asked == x = 3 ~> x = 5"""
    assert checked(specification(body, LIVE)).verdict == "holds"


def test_a_solver_goes_on_with_a_graph_whose_search_has_lost_its_turn(monkeypatch):
    search = StateSet.search

    def until_the_turn_ends(states, *arguments, **options):
        if states.cursor > 20_000:
            monkeypatch.undo()
            raise TimeUp
        return search(states, *arguments, **options)

    monkeypatch.setattr(StateSet, "search", until_the_turn_ends)
    body = "VARIABLE x\nNext == x < 99999 /\\ x' = x + 1\nSpec == x = 0 /\\ [][Next]_x /\\ WF_x(Next)\n"
    assert checked(specification(f"{body}Asked == <>(x = 99999)", LIVE)).verdict == "holds"
    assert StateSet.search is search


def test_a_representative_is_found_among_more_permutations_than_could_be_tried():
    names = ", ".join(f"p{number}" for number in range(20))
    swaps = "S == {p :> q @@ q :> p : p, q \\in P}"
    body = RING.replace(", a, b, c", "") + swaps
    assert checked(specification(body, f"CONSTANT P = {{{names}}} {PLAIN} SYMMETRY S")).states == 21 * 22 // 2


def test_liveness_is_decided_without_the_symmetry():
    """In the quotient the token never moves, so that some node would seem to starve."""
    body = """CONSTANTS P, a, b, c\nVARIABLE at\nInit == at \\in P\nPass(p) == at # p /\\ at' = p\nS == Permutations(P)
Spec == Init /\\ [][\\E p \\in P : Pass(p)]_at /\\ \\A p \\in P : WF_at(Pass(p))
Asked == \\A p \\in P : []<>(at = p)"""
    result = checked(specification(body, f"{NAMES}{LIVE} SYMMETRY S"))
    assert (result.verdict, result.states) == ("holds", 1)
    assert "without the symmetry" in result.requirements[0].notes[0]
    unfair = checked(
        specification(body.replace("\\A p \\in P : WF_at(", "WF_at(\\E p \\in P : "), f"{NAMES}{LIVE} SYMMETRY S")
    )
    assert len({step.changes["at"] for step in unfair.violation.trace[unfair.violation.loop_start :]}) == 2


def test_a_trace_under_a_symmetry_is_a_real_run():
    body = RING + "S == Permutations(P)\nInv == {f[p] : p \\in P} # 0..2"
    trace = checked(specification(body, f"{NAMES}{PLAIN} SYMMETRY S INVARIANT Inv")).violation.trace
    counts = [[int(word[0]) for word in step.changes["f"].split(":> ")[1:]] for step in trace]
    steps = [sorted(new - old for old, new in zip(*pair, strict=True)) for pair in pairwise(counts)]
    assert steps == [[0, 0, 1]] * 3


def test_a_symmetry_that_does_not_fit_is_told_where_it_shows():
    """One of the three is the representative of all, so the others seem to get to its violation."""
    body = "CONSTANTS P, a, b, c, Start\nVARIABLE at\nInit == at = Start\nNext == at' = at\nS == Permutations(P)\n"
    configuration = f"{NAMES}{PLAIN} SYMMETRY S INVARIANT Inv CONSTANT Start = "
    results = [checked(specification(body + "Inv == at = Start", configuration + name)) for name in "abc"]
    assert sum("do not fit the specification" in " ".join(result.notes) for result in results) == 2


def test_a_constraint_says_what_it_has_cut_off():
    body = TWO + "Next == x' \\in {x + 1, x + 2} /\\ y' = y\nSmall == x < 3\n"
    body += "Spec == Init /\\ [][Next]_vars /\\ WF_vars(Next)\nAsked == <>(x = 9)"
    result = checked(specification(body, LIVE + " CONSTRAINT Small"))
    assert (result.verdict, result.states, result.cut_steps) == ("holds", 3, 3)
    assert "cut off 3 steps" in result.notes[0]
    assert "vacuously" in result.requirements[0].notes[0]


def test_the_first_violation_ends_a_run_unless_it_keeps_going():
    body = TWO + "Next == x < 5 /\\ x' = x + 1 /\\ y' = y\nSpec == Init /\\ [][Next]_vars /\\ WF_vars(Next)\n"
    body += "Late == x < 4\nEarly == x < 2\nGood == y = 0\nEnds == <>(x = 5)\n"
    body += "Both == [][x' < 3]_x /\\ Ends\nNever == <>(y = 1)"
    text = specification(body, "SPECIFICATION Spec INVARIANTS Late Early Good PROPERTIES Ends Both Never")
    first = {decision.name: decision.verdict for decision in checked(text, ltl=["Early"]).requirements}
    assert first == {"Early": "violated"}
    assert [decision.verdict for decision in checked(text).requirements].count("violated") == 1
    result = checked(text, keep_going=True)
    assert [decision.verdict[0] for decision in result.requirements] == list("vvhhvv")
    assert result.violation.kind == "deadlock"


def test_a_step_has_its_action_with_the_arguments_and_its_place():
    body = TWO + "Send(n, m) == x = 0 /\\ x' = n /\\ y' = m\nNext == \\E n \\in {7} : Send(n, [to |-> \"b\"]) \\/ FALSE"
    violation = checked(specification(body)).violation
    step = violation.trace[-1]
    assert (step.action, step.components) == ('Send(7, [to |-> "b"])', ["x", "y"])
    assert step.changes == violation.state == {"x": 7, "y": '[to |-> "b"]'}
    assert "M.tla:6: Send(n, m) ==" in step.source[0]


def test_an_alias_takes_the_place_of_the_changes():
    body = TWO + "Next == x < 2 /\\ x' = x + 1 /\\ y' = y\nShown == [twice |-> 2 * x]"
    violation = checked(specification(body, "INIT Init NEXT Next ALIAS Shown")).violation
    assert [step.changes for step in violation.trace] == [{"twice": 0}, {"twice": 2}, {"twice": 4}]
    assert violation.state == {"twice": 4, "x": 2, "y": 0}


def test_an_invariant_that_cannot_be_evaluated_does_not_hold():
    body = TWO + "Next == x' = 1 /\\ y' = y\nInv == <<1>>[x + 1] = 1"
    (decision,) = checked(specification(body, PLAIN + " INVARIANT Inv"), keep_going=True).requirements
    assert (decision.verdict, decision.violation.kind, decision.violation.state["x"]) == ("violated", "error", 1)


def test_tabs_count_to_the_next_eighth_column():
    body = "VARIABLE x\nInit == x = 0\nNext == x' = x\nInv ==  /\\ FALSE => FALSE\n\t/\\ FALSE"
    assert checked(specification(body, PLAIN + " INVARIANT Inv")).verdict == "violated"
