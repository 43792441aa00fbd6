"""What DVE means, one rule at a time."""

from random import Random

import pytest

from tests.models import engine_of, explored
from worker_client.languages.dve.parser import parse_invariant, parse_system
from worker_client.languages.guarded.interpreter.evaluation import evaluate
from worker_client.text.source import Source


@pytest.fixture(autouse=True)
def quick_compiles(monkeypatch):
    monkeypatch.setenv("HIVE_CFLAGS", "-O0")


def process(name, transitions, declarations="", marks=""):
    return f"process {name} {{ {declarations} state a, b, c; init a; {marks} trans {transitions}; }}\n"


def system(*parts):
    return "".join(parts) + "system async;"


def after_one_step(text):
    engine = engine_of(text)
    return [engine.model.describe(state) for _, state in engine.expand(engine.initial).successors]


EXPRESSIONS = {
    "1 or 0 and 0": 0,
    "0 and 0 or 1": 1,
    "1 | 2 & 2": 2,
    "1 ^ 1 | 1": 1,
    "2 & 2 == 2": 0,
    "0 imply 0 imply 0": 0,
    "0 or 0 imply 0": 1,
    "not 0 + 1": 2,
    "1 << 1 + 1": 4,
    "1 < 2 == 1": 1,
    "10 - 3 - 2": 5,
    "-7 / 2": -3,
    "-7 % 3": -1,
    "7 % -3": 1,
    "~5": -6,
    "- -3": 3,
    "-8 >> 1": -4,
    "true + true + false": 2,
    "(-2147483647 - 1) / -1 == -2147483647 - 1": 1,
    "32767 + 1": -32768,
    "0 and 1 / 0": 0,
}


def test_operators_have_divines_precedence_at_run_time_and_in_initialisers():
    names = [f"v{number}" for number in range(len(EXPRESSIONS))]
    assignments = ", ".join(f"{name} = {text}" for name, text in zip(names, EXPRESSIONS, strict=True))
    [values] = after_one_step(system(f"int {', '.join(names)};", process("P", f"a -> b {{ effect {assignments}; }}")))
    assert [values[name] for name in names] == list(EXPRESSIONS.values())
    program, _ = parse_system(Source("test", system(f"int {assignments};", process("P", "a -> b {}"))))
    assert [program.globals[name].initial[0] for name in names] == list(EXPRESSIONS.values())


def random_expression(random, depth):
    if not depth or random.random() < 0.15:
        return random.choice(["x", "y", "z", "w[y % 3]", "0", "1", "2", "7", "255", "300"])
    if random.random() < 0.15:
        return f"{random.choice(['-', '~', 'not '])}({random_expression(random, depth - 1)})"
    operator = random.choice(["+", "+", "-", "*", "/", "%", "&", "|", "^", "<<", ">>", "<", "==", "and", "or"])
    left, right = random_expression(random, depth - 1), random_expression(random, depth - 1)
    return f"({left} {operator} ({right} | 1))" if operator in "/%" else f"({left} {operator} {right})"


@pytest.mark.parametrize("seed", range(4))
def test_compiled_code_and_computed_ranges_agree_with_plain_evaluation(seed):
    random = Random(seed)
    texts = [random_expression(random, 3) for _ in range(60)]
    effects = ", ".join(f"r{number} = {text}" for number, text in enumerate(texts))
    steps = "a -> a { guard x < 9; effect x = x + 3; }, a -> a { guard y != 4; effect y = y + 1, w[1] = y; },"
    steps += f"a -> a {{ guard z > -3; effect z = z - 2; }}, a -> b {{ effect {effects}; }}"
    results = ", ".join(f"r{number}" for number in range(len(texts)))
    text = system(f"byte x, y, w[3] = {{5}}; int z = 1, {results};", process("P", steps))
    program, _ = parse_system(Source("test", text))
    expressions = [parse_invariant(Source("test", text), program) for text in texts]
    engine = engine_of(text)
    states = [engine.initial]
    for state in states:
        expansion, values = engine.expand(state), engine.model.describe(state)
        assert expansion.error is None
        states += [target for _, target in expansion.successors if target not in states]
        known = {program.globals[name]: [values[name]] for name in "xyz"}
        known[program.globals["w"]] = [values[f"w[{index}]"] for index in range(3)]
        for number, expression in enumerate(expressions if values["P"] == "b" else ()):
            assert values[f"r{number}"] == (evaluate(expression, known, {}) + 32768) % 65536 - 32768, texts[number]
    assert len(states) == 2 * 4 * 5 * 3


def test_bytes_wrap():
    result = explored(system("byte n = 250;", process("P", "a -> a { effect n = n - 2; }")))
    assert result.states == 128


def test_a_rendezvous_passes_the_value_then_runs_the_receiver_then_the_sender():
    sender = process("S", "a -> b { sync c!g + 1; effect g = g * 2, seen = R.b; }")
    receiver = process("R", "a -> b { sync c?g; effect g = g + 10, early = S.b; }")
    [values] = after_one_step(system("channel c; byte g = 1, seen, early;", sender, receiver))
    assert (values["g"], values["seen"], values["early"]) == (24, 1, 0)


def test_a_receiver_may_undo_what_the_senders_guard_said():
    sender = process("S", "a -> b { guard g < 2; sync c!; effect h = g; }")
    receiver = process("R", "a -> b { sync c?; effect g = 200; }")
    assert after_one_step(system("channel c; byte g, h;", sender, receiver))[0]["h"] == 200


def test_a_process_does_not_meet_itself():
    assert explored(system("channel c;", process("P", "a -> b { sync c!; }, a -> c { sync c?; }"))).states == 1


def test_a_typed_channel_converts_its_values():
    sender, receiver = process("S", "a -> b { sync c!{300, 300}; }"), process("R", "a -> b { sync c?{x, y}; }")
    [values] = after_one_step(system("channel {byte, int} c[0]; int x, y;", sender, receiver))
    assert (values["x"], values["y"]) == (44, 300)


def test_a_buffered_channel_is_a_bounded_queue():
    sender = process("S", "a -> a { guard n < 3; sync q!n + 1; effect n = n + 1; }", "byte n;")
    receiver = process("R", "a -> a { sync q?x; effect log = log * 10 + x; }", "byte x;")
    text = system("channel {byte} q[2]; int log;", sender, receiver)
    result = explored(text, deadlock=True, keep_going=True)
    assert (result.states, result.transitions, result.deadlocks) == (9, 10, 1)
    assert result.violation.trace[-1].changes == {"log": 123, "R->x": 3, "q": "[]"}


def test_only_committed_processes_move_while_there_are_any():
    hurried = process("P", "a -> b {}, b -> c {}", marks="commit b;")
    result = explored(system(hurried, process("Q", "a -> b { guard P.b; }")))
    assert result.states == 3


@pytest.mark.parametrize(("marks", "states"), [("commit a;", 2), ("", 1)])
def test_a_committed_process_meets_only_a_committed_partner(marks, states):
    sender = process("S", "a -> b { sync c!; }", marks="commit a;")
    assert explored(system("channel c;", sender, process("R", "a -> b { sync c?; }", marks=marks))).states == states


def test_a_process_reads_a_later_one_and_a_local_hides_a_global():
    reader = process("P", "a -> b { guard Q->v[1] == 4 and x == 2; effect x = k; }", "byte x = 2;")
    text = system("byte x = 9; const byte k = 7;", reader, process("Q", "a -> b { guard 0; }", "byte v[2] = {3, 4};"))
    assert after_one_step(text)[0]["P->x"] == 7


def test_an_arrays_bare_name_is_its_first_element_wherever_a_name_may_stand():
    sender = process("S", "a -> b { guard v == 3 and R->w == 5; sync c!{v, k}; effect v = v + R->w; }")
    receiver = process("R", "a -> b { sync c?{w, u}; }", "byte w[2] = {5, 6};")
    text = system("channel c; const byte k[2] = {2, 9}; byte v[k] = {k + 1, 4}, u[2];", sender, receiver)
    [values] = after_one_step(text)
    assert [values[name] for name in ("v[0]", "v[1]", "R->w[0]", "R->w[1]", "u[0]", "u[1]")] == [6, 4, 3, 6, 2, 0]
    assert explored(text, invariant="v == 3 and R->w == 5").violation.trace[0].action == "c"


def test_a_bare_array_in_a_guard_says_nothing_of_its_other_elements():
    text = system("byte v[2] = {0, 200}, n;", process("P", "a -> b { guard v < 1; effect n = v[1], v = 1; }"))
    assert after_one_step(text)[0]["n"] == 200


def test_a_global_can_be_read_through_a_process():
    assert after_one_step(system("byte g = 4, n;", process("P", "a -> b { effect n = P->g; }")))[0]["n"] == 4


def test_an_initialiser_reads_the_initial_states_and_variables_of_processes():
    first = process("P", "a -> b { guard 0; }", "byte x = 5;")
    second = process("Q", "a -> b { effect n = z; }", "byte y = P->x + P.a + 2 * Q.b, z = y * 2 + g;")
    assert after_one_step(system("byte n, g = Q.a;", first, second))[0]["n"] == 13


def test_a_typed_channel_can_go_without_values():
    steps = "a -> b { sync q!; }, b -> c { sync q!{1, 2}; }, c -> c { sync q?; }, c -> a { sync c!7; }"
    text = system("channel {byte, int} q[2]; channel {byte} c[0];", process("P", steps))
    engine = engine_of(text.replace("system", process("R", "a -> b { sync c?; }") + "system"))
    state, buffers = engine.initial, []
    for _ in range(5):
        move, state = engine.expand(state).successors[0]
        buffers.append(engine.model.describe(state)["q"])
    assert (buffers, move.label) == (["[(0, 0)]", "[(0, 0), (1, 2)]", "[(1, 2)]", "[]", "[]"], "c")


@pytest.mark.parametrize(("rest", "value"), [("byte n = 1; /* */", 0), ("byte n = 1;", 1)])
def test_a_line_comment_hides_the_end_of_a_block_comment_unless_that_makes_no_sense(rest, value):
    text = system(f"/* a // b */\n{rest}\n", process("P", "a -> b {}"))
    assert len(parse_system(Source("test", text))[0].globals) == value


def test_a_transition_with_no_source_repeats_the_last_one():
    assert len(after_one_step(system(process("P", "a -> b {}, -> c {}")))) == 2


def test_an_assertion_is_checked_in_its_own_state():
    text = system("byte n;", process("P", "a -> b { effect n = 1; }, b -> c {}", marks="assert a: n == 0, c: n == 0;"))
    violation = explored(text).violation
    assert (violation.kind, len(violation.trace), violation.detail) == ("assertion", 2, "P.c: n == 0")


def test_a_violation_in_the_initial_state_has_an_empty_trace():
    violation = explored(system(process("P", "a -> b {}")), invariant="P.b").violation
    assert (violation.kind, violation.trace) == ("invariant", [])


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("guard v[n] == 0;", "index out of range of v[2] at test.dve:1:"),
        ("effect v[n - 3] = 1;", "index out of range"),
        ("effect n = 1 / (n - 2);", "division by zero"),
        ("sync c!1 % (n - 2);", "division by zero"),
        ("sync c!1; effect v[5] = 0;", "index out of range"),
    ],
)
def test_a_failing_transition_is_an_error_with_a_trace_and_no_deadlock(body, cause):
    failing = process("P", f"a -> b {{ effect n = 2; }}, b -> c {{ {body} }}")
    text = system("byte n, v[2]; channel c;", failing, process("Q", "a -> b { sync c?n; }"))
    result = explored(text, deadlock=True, keep_going=True)
    assert (result.violation.kind, len(result.violation.trace), result.states, result.deadlocks) == ("error", 1, 2, 0)
    assert cause in result.violation.detail


def test_an_invariant_that_fails_is_an_error():
    assert explored(system("byte n;", process("P", "a -> b {}")), invariant="1 / n").violation.kind == "error"


def test_wide_states_share_parts_and_stay_exact():
    fill = "a -> a { guard i < 400; effect v[i] = -i, i = i + 57; }, a -> a { guard i < 400; effect i = i + 57; }"
    engine_text = system("int v[400], i;", process("P", fill))
    assert engine_of(engine_text).width > 400
    # The first step writes a zero, so both of its choices lead to one state.
    assert explored(engine_text).states == 1 + 2**8 - 1


def test_a_long_chain_of_operators_needs_no_deep_recursion():
    [values] = after_one_step(system("int n;", process("P", f"a -> b {{ effect n = {'+'.join(['1'] * 3000)}; }}")))
    assert values["n"] == 3000
