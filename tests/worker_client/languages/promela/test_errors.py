"""A Promela model that is bad, or that uses what Hive does not support, gets its place and the cause."""

import pytest

from worker_client.languages import parse
from worker_client.languages.promela.front_end import lexer
from worker_client.text.source import ModelError, Source

DECLARATIONS = "byte x, a[2]; chan c = [1] of { byte }; chan r = [0] of { byte }; typedef T { byte f }; T t;\n"


def error_of(text):
    with pytest.raises(ModelError) as raised:
        model = parse(Source("test.pml", text), "promela")
        for name in model.own_properties():
            model.own_property(name)
    return str(raised.value)


def check(marked, cause):
    """A `§` stands before the place."""
    before = marked.partition("§")[0]
    line, column = before.count("\n") + 1, len(before.rpartition("\n")[2]) + 1
    assert error_of(marked.replace("§", "")).startswith(f"test.pml:{line}:{column}: {cause}")


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("x = §1 x = 2", "expected ';' before 'x'"),
        ("§xx++", "xx is not declared; did you mean x?"),
        ("byte §x", "x is already declared"),
        ("§a = 1", "a is an array, and needs an index"),
        ("x§[1] = 1", "x is not an array"),
        ("t.§g = 1", "t has no field g"),
        ("x = §t", "t is a structure; name one of its fields"),
        ("§x!1", "x is not a channel"),
        ("x = §_", "_ can be written, but not read"),
        ("§_pid = 1", "only a variable can be assigned to"),
        ("c?§_pid", "a receive cannot change _pid; eval(_pid) matches its value"),
        ("if :: goto L :: L: d_step { x = 0; x = §_p } fi", "a d_step with several ways in cannot ask where"),
        ("§break", "this break is in no loop"),
        ("goto §away", "init has no label away"),
        ("L: skip; §L: skip", "there is already a label L"),
        ("skip; L: §goto L", "these jumps go round"),
        ("atomic { §L: skip }", "SPIN takes no label at the start of a block"),
        ("d_step { skip; §goto L }; L: skip", "a jump cannot enter or leave a d_step"),
        ("d_step { skip; §{ x++ } unless { x } }", "unless cannot be used inside a d_step"),
        ("d_step { skip; §timeout }", "a d_step can use timeout only as its one first statement"),
        ("d_step { if :: §r?x :: x fi }", "a d_step that opens with a choice cannot have a rendezvous"),
        ("if :: if :: else fi :: §else fi", "this is the second else"),
        ("skip; chan §d = [1] of { bit }", "SPIN needs d declared before the first statement"),
        ("§for (x : 2 .. 1) { skip }", "this range is empty"),
        ("run §Q()", "there is no proctype Q"),
        ("x = 1 + §run Q()", "run can only be a statement"),
        ("§return 1", "return needs an inline"),
        ("§np_", "np_ cannot be used in a process"),
        ("§enabled(1)", "as in SPIN, enabled cannot be used beside rendezvous"),
        ("§set_priority(0, 2)", "as in SPIN, priorities cannot be used beside rendezvous"),
        ("§c_code { printf(\"%c\", '}'); }", "c_code is embedded C, which Hive does not run"),
        ("§c_expr { now.x & 0x1 }", "c_expr is embedded C"),
        ("x = " + "(" * 120 + "(§1" + ")" * 121, "this nests more than 120 deep"),
    ],
)
def test_a_bad_statement_is_named(body, cause):
    check(f"{DECLARATIONS}init {{ {body} }}", cause)


@pytest.mark.parametrize(
    ("unit", "cause"),
    [
        ("§c_decl { int n; }", "c_decl is embedded C"),
        ('§c_state "int n" "Global"', "c_state is embedded C"),
        ('§c_track "&n" "sizeof(int)"', "c_track is embedded C"),
        ("§D_proctype P() { skip }", "D_proctype is not supported"),
        ("byte b[§0]", "the length of an array must be a constant from 1 to 65535"),
        ("byte b[§x]", "the length of an array must be a constant from 1 to 65535"),
        ("#define N 2\nproctype P() { for (x : §1..N) { skip } }", "N is not declared; as in SPIN, a macro that"),
        ("unsigned u : §32", "the width of an unsigned must be from 1 to 31"),
        ("byte §b = 1 / 0", "cannot work out the initial value of b"),
        ("typedef U { int i[9999] }; U §u[9]", "u holds more than 65,535 values"),
        ("proctype P(byte §b[2]) { skip }", "a parameter cannot be or hold an array"),
        ("proctype P(byte b) { run §P() }", "P takes 1 values, not 0"),
        ("inline f() { §f() } proctype P() { f() }", "the inline f calls itself"),
        ("inline f(v) { v++ } proctype P() { §f(x, x) }", "f takes 1 arguments, not 2"),
        ("inline f(v) { v() } proctype P() { f(§f) }", "as in SPIN, an inline cannot stand in the argument of another"),
        ("never { §x++ }", "a never claim can only test and assert"),
        ("never { atomic { §x; accept: x } }", "a claim cannot have a loop or an accept label inside"),
        ("ltl p { [] x } §ltl p { <> x }", "there is already a property p"),
        ("ltl p { [] (x U §) }", "expected a formula"),
        ("ltl p { [] P@§M } proctype P() { L: skip }", "P has no label M"),
        ("hidden byte h; ltl p { [] §h } active proctype P() { h = 1 }", "h is hidden"),
        ("trace { §r!1 }", "a trace block needs buffered channels"),
        ("active proctype P() { §c!!1 } trace { c!1 }", "a trace block cannot match the fields of a sorted send"),
        ("trace { if :: c?_ :: §c?1 fi }", "an earlier option can match the same event"),
    ],
)
def test_a_bad_declaration_or_property_is_named(unit, cause):
    check(f"{DECLARATIONS}init {{ skip }}\n{unit}", cause)


def test_a_model_must_have_a_process():
    assert "no process runs" in error_of("proctype P() { skip }")


@pytest.mark.parametrize(
    ("body", "argument"),
    [
        pytest.param("f{n}(v); f{n}(v)", "1", id="calls"),
        pytest.param("f{n}(v + v)", "1", id="arguments"),
        pytest.param("f{n}(v + 1); f{n}((v))", "1", id="calls that all differ"),
        pytest.param("f{n} v; f{n} v", f"{'(' * 30}1{')' * 30}", id="parentheses from an argument"),
    ],
)
def test_inlines_that_double_meet_a_limit_before_any_is_expanded(body, argument, monkeypatch):
    monkeypatch.delattr(lexer.Cursor, "insert")
    inlines = "".join(f"inline f{n + 1}(v) {{ {body.format(n=n)} }}\n" for n in range(30))
    text = f"inline f0(v) {{ v }}\n{inlines}init {{ §f30({argument}) }}"
    check(text, "inlines expand to more than 1,000,000 tokens")


def test_the_limit_on_inlines_counts_the_tokens_that_are_put_in_place(monkeypatch):
    text = "byte a[2]; inline f(v, w) { v = w } inline g(v) { f v; f(a[1], (1 + 1)) } init { §g((a[0], 1)) }"
    tokens = len("{f(a[0],1);f(a[1],(1+1))}" + "{a[0]=1}" + "{a[1]=(1+1)}")
    monkeypatch.setattr(lexer, "MAX_INLINED_TOKENS", tokens)
    assert "unknown" in error_of(text.replace("§", "") + " ltl p { [] unknown }")
    monkeypatch.setattr(lexer, "MAX_INLINED_TOKENS", tokens - 1)
    check(text, f"inlines expand to more than {tokens - 1} tokens")
