"""What a user sees of a Promela model: states, traces, errors at run time, invariants, properties and notes."""

import pytest

from protocol.requirements import Requirement
from protocol.results import Properties
from tests.models import explored
from worker_client.abilities.parsed import Preserved
from worker_client.languages import load, parse
from worker_client.requirements.subject import load_subject
from worker_client.text.source import Source

pytestmark = pytest.mark.usefixtures("quick_compiles")


def model_of(text):
    return load(Source("test.pml", text), "promela")


def verdicts(text, *formulas):
    """Of the model's own properties, and then of the formulas."""
    names = [*parse(Source("test.pml", text), "promela").own_properties(), *formulas]
    properties = Properties(requirements=[Requirement(name=name, logic="ltl", text=name) for name in names])
    subject = load_subject(Source("test.pml", text), "promela", properties)
    return {name: subject.decide(number).verdict for number, name in enumerate(names)}


def test_a_formula_that_reads_nr_pr_counts_its_own_claim_and_accept_labels_have_none():
    text = "active proctype P() { do :: _nr_pr == 1 -> accept: skip od }"
    assert verdicts(text, "[] (_nr_pr == 2)") == {"accept-labels": "violated", "[] (_nr_pr == 2)": "holds"}


def test_a_state_is_shown_in_the_models_own_words():
    model = model_of("""
        mtype = { ask, tell }; typedef T { mtype kind = tell; byte seen[2] };
        chan c = [1] of { mtype, byte }; T t[1];
        active [2] proctype P() { chan mine = c; start: t[0].kind = ask; t[0].seen[_pid]++; c!ask,1; c?_,mine }""")
    assert model.describe(model.initial_state()) == {
        "P[0]": "start",
        "P[1]": "start",
        "P[0]:mine": "c",
        "P[1]:mine": "c",
        "t[0].kind": "tell",
        "t[0].seen[0]": 0,
        "t[0].seen[1]": 0,
        "c": "[]",
        "_nr_pr": 2,
    }


def test_a_trace_has_the_statements_what_they_printed_and_the_messages():
    text = r"""mtype = { ask }; chan lines[2] = [0] of { mtype, int }; byte n = 1;
        active proctype S() { atomic { printf("%e %3d|%c%%\n", ask, -n, 'a'); lines[n]!ask(-5) } }
        active proctype R() { int v; lines[1]?ask(v); n = 0; assert(v == 0) }"""
    violation = explored(text, "promela").violation
    first = violation.trace[0]
    assert (violation.kind, violation.detail) == ("assertion", "v == 0 at test.promela:3:62")
    assert first.source[1:] == ["test.promela:2: lines[n]!ask(-5)", "test.promela:3: lines[1]?ask(v)"]
    assert first.output == "ask  -1|a%\n"
    assert [(one.kind, one.component, one.channel, one.message) for one in first.transfers] == [
        ("send", "S", "lines[1]", "ask,-5"),
        ("receive", "R", "lines[1]", "ask,-5"),
    ]


@pytest.mark.parametrize(
    ("field", "sent", "named", "matches"),
    [
        ("byte", 257, 1, True),
        ("byte", 257, 257, False),
        ("byte", 2, 1, False),
        ("byte", -1, 255, True),
        ("short", 65541, 5, True),
        ("int", 65541, 5, False),
        ("int", 65541, 65541, True),
    ],
)
def test_a_notrace_block_sees_a_value_as_the_channel_holds_it(field, sent, named, matches):
    text = f"chan c = [1] of {{ {field} }}; init {{ int v = {sent}; c!v }} notrace {{ c!{named} }}"
    assert (explored(text, "promela").violation is not None) == matches


def test_a_receive_matches_the_old_value_of_its_own_target_and_leaves_the_message_to_other_options():
    text = """chan c = [1] of { byte, byte }; byte v, w;
        init { c!7,0; if :: c?v,eval(v) -> assert(v == 7) :: c?_,w -> assert(w == 0) fi; assert(v == 0) }"""
    assert explored(text, "promela").violation.detail.startswith("v == 0")
    assert explored(text.replace("; assert(v == 0)", ""), "promela").violation is None


@pytest.mark.parametrize(
    ("text", "detail"),
    [
        ("byte a[2], i; init { i = 2; a[i] = 1 }", "index"),
        ("typedef T { byte a[2] }; T t[2]; byte i; init { i = 2; t[0].a[i] = 1 }", "index"),
        ("byte x; init { x = 2; d_step { x++; x == 0 } }", "a d_step is blocked"),
        ("chan c; init { skip; c!1 }", "c has not been given a channel"),
        ("chan c; init { skip; len(c) == 0 }", "channel"),
        ("chan c = [1] of { bit, bit }; init { skip; c!1 }", "the messages of c do not have 1 field"),
        ("chan c = [0] of { bit }; init { skip; c?[1] }", "channel"),
        (
            "chan g; proctype P() { chan c = [1] of { bit }; g = c } init { run P(); _nr_pr == 1; g!1 }",
            "the process that made this channel has ended",
        ),
    ],
)
def test_an_error_at_run_time_is_a_violation_with_a_trace(text, detail):
    violation = explored(text, "promela").violation
    assert violation.kind == "error" and detail in violation.detail and violation.trace


@pytest.mark.parametrize(
    ("block", "kind"),
    [
        ("trace { c!1; c!1 }", "assertion"),
        ("trace { c!1; c!2; c!3 }", "deadlock"),
        ("notrace { c?1; c?2 }", "assertion"),
        ("notrace { c?2; c?1 }", None),
    ],
)
def test_a_trace_block_follows_the_events(block, kind):
    text = "chan c = [2] of { byte }; init { c!1; c!2; c?_; c?_; end: false }" + block
    violation = explored(text, "promela", deadlock=True).violation
    assert (violation and violation.kind) == kind


def test_an_invariant_has_the_models_macros_and_remote_references():
    text = "#define IN(p) P[p]@inside\nactive [2] proctype P() { byte v; v = _pid + 1; inside: v = 0 }"
    violation = explored(text, "promela", invariant="!(IN(0) && IN(1) && P[1]:v == 2 && _last == 0)").violation
    assert [step.components for step in violation.trace] == [["P[1]"], ["P[0]"]]


def test_blocks_claims_and_accept_labels_are_properties():
    text = """#define OFTEN(p) [] <> (p)
        ltl { OFTEN(P@top) } ltl bounded { [] (x < 1) }
        byte x;
        active proctype P() { top: do :: x = 1; progress: x = 2; accept: x = 0 od }
        never { do :: atomic { x == 2 -> assert(P@accept) } :: else od }
        never stays { do :: skip :: x == 1 -> break od; accept: do :: x < 3 od }"""
    assert verdicts(text, "OFTEN(!np_)", "OFTEN(x == 3)") == {
        "ltl_0": "holds",
        "bounded": "violated",
        "never": "holds",
        "stays": "violated",
        "accept-labels": "violated",
        "OFTEN(!np_)": "holds",
        "OFTEN(x == 3)": "violated",
    }


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("chan c = [1] of { bit }; init { xs c; c!1 }", "test.pml:1:33: xr and xs are neither checked nor relied on"),
        ("hidden byte h; init { h = 1; h == 1 }", "stay in the state, unlike in SPIN: h"),
        ("int n = 5; byte b = n; init { skip }", "b gets its initial value while n is still 0"),
        ("byte x; init { d_step { if :: x :: x++ fi } }", "only options that open with a test can start this d_step"),
        ("typedef T { bit b }; T t = 1; init { skip }", "t takes its initial values only from its typedef"),
        ("int n = 4294967297; init { skip }", "this number does not fit in 32 bits, and is read as 1"),
        ("chan c = [1] of { byte }; init { c?[_pid] }", "_pid matches anything in a poll; eval(_pid) matches"),
        ("inline f() { skip; L: skip } init { L: skip; f(); goto L }", "this goes to the later label L"),
        (
            "inline f() { skip; L: skip } active proctype P() { f(); f() } init { P@L }",
            "P@L means only the first of the labels L",
        ),
        ("#warning careful\ninit { skip }", "test.pml:1:2: #warning careful"),
    ],
)
def test_what_may_surprise_gets_a_note(text, note):
    (only,) = model_of(text).notes()
    assert note in only


def test_a_property_that_is_read_later_gets_its_note_once():
    parsed = parse(Source("test.pml", "int n; init { skip }"), "promela")
    parsed.ltl_formula("[] (n < 4294967297) && <> (n == 0)")
    (only,) = parsed.build(Preserved()).notes()
    assert "is read as 1" in only


def test_a_local_bit_stays_in_the_state_beside_a_priority():
    """`pan` takes it for padding, and finds no error."""
    text = "active proctype P() priority 2 { bit own; do :: own = !own :: assert(!own) od }"
    assert explored(text, "promela").violation.kind == "assertion"
