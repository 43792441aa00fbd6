"""What reductions skip, and the traps in which they must not."""

import pytest

from protocol.requirements import Requirement
from protocol.results import LATEST_REDUCTION, Properties
from worker_client.languages.guarded.reductions import reduction
from worker_client.requirements.subject import load_subject
from worker_client.searches.explore import explore
from worker_client.text.source import Source

# Each has an assertion that fails only if a step that looks independent is put off.
TRAPS = {
    "a local loop": """byte g; active proctype p() { bit t; do :: t = !t; t = t od }
        active proctype q() { g = 1; assert(g == 0) }""",
    "an else beside a receive": """chan c = [1] of { bit }; active proctype p() { c!1 }
        active proctype q() { if :: c?1 :: else -> assert(false) fi }""",
    "an atomic sequence that blocks on a buffer": """chan c = [1] of { bit }; byte g; active proctype p() { c!1 }
        active proctype q() { atomic { g = 1; c?1; g = 0 } } active proctype r() { assert(g == 0) }""",
    "an atomic sequence that blocks on a rendezvous": """chan c = [0] of { bit }; byte g;
        active proctype p() { skip; atomic { c?1; g = 0 } }
        active proctype q() { atomic { g = 1; c!1 } } active proctype r() { assert(g == 0) }""",
    "an index that changes before it is used": """byte a[2]; active proctype p() { a[1] = 1 }
        active proctype q() { byte i; if :: a[0] == 0 -> i = 1 :: a[0] -> i = 0 fi; assert(a[i] == 1) }
        active proctype r() { end: a[0] == 5 -> a[0] = 1 }""",
    "a process that is yet to be run": """byte g; active proctype p() { g = 1 } proctype q() { assert(g == 1) }
        init { run q() }""",
    "a second reader, whatever xr says": """chan c = [1] of { bit }; active proctype s() { c!1 }
        active proctype p() { xr c; end: c?1 } active proctype q() { end: c?1; assert(false) }""",
    "a ring of buffers": """chan a = [1] of { bit }, b = [1] of { bit }; byte g;
        active proctype p() { do :: a!1; b?1 od } active proctype q() { do :: a?1; b!1 od }
        active proctype r() { g = 1; assert(g == 0) } active proctype s() { g = 1 }""",
}


def reduced(text, language="promela", ltl=(), **properties):
    requirements = [Requirement(name=formula, logic="ltl", text=formula) for formula in ltl]
    properties = Properties(reduce=True, requirements=requirements, **{"reduction": LATEST_REDUCTION, **properties})
    return load_subject(Source("m", text), language, properties)


def searched(subject, deadlocks=False):
    return explore(subject.engine, deadlocks=deadlocks, action=subject.properties.action, keep_going=True)


@pytest.mark.parametrize("trap", TRAPS)
def test_a_failing_assertion_is_still_found(trap):
    assert searched(reduced(TRAPS[trap])).violation.kind == "assertion"


def test_a_committed_process_that_blocks_on_a_buffer_still_deadlocks():
    text = """channel {byte} q[1];
        process P { state a; init a; trans a -> a { sync q?; }; }
        process Q { state a, b; init a; commit b; trans a -> b { sync q!1; }, b -> a { sync q!1; }; }
        process R { state a; init a; trans a -> a {}; } system async;"""
    assert searched(reduced(text, "dve"), deadlocks=True).violation.kind == "deadlock"


def test_a_pipeline_has_as_few_states_as_one_of_its_runs():
    text = """chan q[4] = [2] of { byte }
        proctype stage(chan from, to) { byte v; end: do :: from?v -> v++; to!v od }
        init { byte i; atomic { for (i : 0 .. 2) { run stage(q[i], q[i + 1]) } }; q[0]!1; q[0]!2; q[3]?4; q[3]?5 }"""
    exploration = searched(reduced(text), deadlocks=True)
    assert exploration.violation is None
    assert exploration.transitions == exploration.states_found - 1


def test_a_trace_shows_the_statements_and_output_of_merged_steps():
    text = 'byte g; active [2] proctype p() { byte x; g++;\nx = 7;\nprintf("%d", x);\nassert(g < 2) }'
    first = searched(reduced(text)).violation.trace[0]
    assert (first.source, first.output) == (["m:1: g++", "m:2: x = 7", 'm:3: printf("%d", x)'], "7")


def test_a_watched_action_is_not_merged_away():
    text = "process P { state a, b, c, d; init a; trans a -> b {}, b -> c {}, c -> d {}; } system async;"
    trace = searched(reduced(text, "dve", action="P:b->c")).violation.trace
    assert [step.action for step in trace] == ["P:a->b", "P:b->c"]


def test_steps_are_kept_for_a_formula_that_counts_them():
    subject = reduced("byte g; active proctype p() { skip; skip; g = 1 }", ltl=["X X (g == 0)"])
    assert subject.decide(0).verdict == "holds"
    assert reduction.COUNTS_STEPS in subject.engine.model.notes()


def test_no_process_goes_first_under_fairness():
    text = "byte g; active proctype p() { bit t; do :: t = !t; skip od } active proctype q() { g = 1 }"
    subject = reduced(text, ltl=["<> (g == 1)"], fair=True)
    assert subject.decide(0).verdict == "holds"
    assert reduction.FAIR in subject.engine.model.notes()


def test_no_step_is_merged_or_put_first_where_the_last_mover_is_read():
    subject = reduced("active proctype p() { skip; assert(_last == 0) } active proctype q() { skip }")
    assert searched(subject).violation.kind == "assertion"
    assert reduction.CHANGED_BY_ALL.format("_last") in subject.engine.model.notes()


LOOPS = {
    "up": "for (k : 1 .. 12) { s = s + k }",
    "down, to a bound that varies": "k = 30; do :: k > _pid -> s++; k-- :: else -> break od",
    "nested": "for (k : 1 .. 3) { for (s : 1 .. 4) { skip } }",
    "past the end of its type": "k = 250; do :: k != 4 -> k++ :: else -> break od",
    "in no order": "k = 7; do :: k != 1 -> k = (k % 2 -> 3 * k + 1 : k / 2) :: else -> break od",
    "on its own element": "do :: row[_pid] != 9 -> row[_pid] = (5 * row[_pid] + 3) % 16 :: else -> break od",
    "into its own buffer": "for (k : 1 .. 8) { own[_pid]!k }",
}


@pytest.mark.parametrize("ltl", [[], ["<> (total == 5)"]], ids=["safety", "liveness"])
@pytest.mark.parametrize("loop", LOOPS)
def test_the_rounds_of_a_private_loop_are_not_interleaved(loop, ltl):
    text = f"""byte total, row[5]; chan own[5] = [8] of {{ byte }}
        active [5] proctype W() {{ byte k, s; {LOOPS[loop]}; total = total + (s < 255); assert(total <= 5) }}"""
    exploration = searched(reduced(text, ltl=ltl))
    assert exploration.violation is None
    assert exploration.states_found < 700


ENDLESS = [
    "do :: k = (k + 1) % 9 od",
    "do :: k++ od",
    "do :: k < 5 -> k++ :: k > 0 -> k-- od",
    "do :: for (k : 1 .. 3) { own!k; own?_ } od",
    "do :: k < 200 -> k = k + 100 :: else -> k = k + 100 od",
    "do :: k < 5 -> k++ :: k == 5 -> skip od",
]


@pytest.mark.parametrize("loop", ENDLESS)
def test_a_loop_that_never_ends_lets_the_others_move(loop):
    text = f"""byte g; chan own = [1] of {{ byte }}; active proctype p() {{ byte k; {loop}; k }}
        active proctype q() {{ g = 1; assert(g == 0) }} active proctype r() {{ g = 2 }}"""
    assert searched(reduced(text)).violation.kind == "assertion"
    assert reduced(text, ltl=["[] (g != 1) || [] <> (g == 2)"]).decide(0).verdict == "violated"


def test_a_loop_that_may_be_left_can_still_go_on_for_ever_after_others_have_moved():
    """Here one way out is not enough: the run that matters has q move, and p stay in its loop."""
    text = """bit g, h; active proctype p() { byte k; do :: k = (k + 1) % 3 :: k == 1 -> break od; h = 1 }
        active proctype q() { g = 1; do :: h -> break od }"""
    assert reduced(text, ltl=["[] (g -> <> h)"]).decide(0).verdict == "violated"


def test_a_pipeline_is_reduced_alike_in_whatever_order_it_is_declared():
    stages = [f"byte x; end: do :: q[{place}]?x; q[{place + 1}]!x od" for place in range(4)]
    stages = ["do :: q[0]!0 :: q[0]!1 od", *stages, "byte x; end: do :: q[4]?x; assert(x < 2) od"]

    def states(bodies):
        processes = "".join(f"active proctype P{number}() {{ {body} }}" for number, body in enumerate(bodies))
        return searched(reduced(f"chan q[5] = [3] of {{ byte }}; {processes}")).states_found

    assert states(stages) == states(stages[::-1]) == states(stages[::2] + stages[1::2]) < 40


WORKERS = "byte g; active [4] proctype W() { byte k; for (k : 1 .. 5) { skip }; g++ }\n"


@pytest.mark.parametrize(
    ("claim", "counts_steps"),
    [
        ("never { accept: do :: g != 4 od }", False),
        ("never { do :: true :: g > 1 && !(g == 4) -> break od; accept: do :: g != 4 od }", False),
        ("never { do :: true :: g == 5 -> break od; g != 5 }", False),
        ("never { true; true; g == 5 }", True),
        ("never { do :: true :: g == 5 -> break od; g == 5 }", True),
    ],
)
def test_a_claim_keeps_the_reductions_unless_it_counts_steps(claim, counts_steps):
    subject = reduced(WORKERS + claim, own=True)
    assert (reduction.COUNTS_STEPS in subject.engine.model.notes()) == counts_steps
    assert (searched(subject).states_found > 10_000) == counts_steps
    assert subject.decide(0).verdict == "holds"


def test_a_formula_that_counts_steps_costs_the_others_nothing():
    subject = reduced(WORKERS, ltl=["X X (g == 0)", "<> (g == 4)", "X X X X X X X X X X X X X X X X X X X (g == 0)"])
    assert searched(subject).states_found == searched(reduced(WORKERS, ltl=["<> (g == 4)"])).states_found < 200
    assert [subject.decide(number).verdict for number in range(3)] == ["holds", "holds", "violated"]


def test_the_first_version_of_the_reductions_still_has_its_states():
    assert searched(reduced(WORKERS, reduction=1)).states_found > 10 * searched(reduced(WORKERS)).states_found
