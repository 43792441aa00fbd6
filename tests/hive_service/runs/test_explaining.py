"""What a counterexample says beyond its steps, in every language."""

import pytest

from tests.commands import hive, hive_json

DEADLOCKS = {
    "m.pml": (
        """chan a = [0] of { bit }, b = [0] of { bit }; byte n = 7;
active proctype Ended() { skip }
active proctype Left() { n++;
  if :: a?1
     :: n == 0 fi }
active proctype Right() {
  b!1 }
active proctype Server() { end: b?0 }""",
        {"Left": "m.pml:4: a?1 :: n == 0", "Right": "m.pml:7: b!1"},
        {"n": 8},
    ),
    "m.dve": (
        """byte n = 7; channel c;
process P { state a, b, z; init a;
  trans a -> b { effect n = 8; },
        b -> z { sync c!; }; }
process Q {
  state idle; init idle; } system async;""",
        {"P": "m.dve:4: b -> z", "Q": "m.dve:6: idle, which no transition leaves"},
        {"n": 8, "P": "b"},
    ),
    "m.mcrl2": (
        """act a, s, r, c: Nat;
proc P(n: Nat) = a(n) .
       s(n + 1) . P(n); % never heard
     Q = r(0) . Q;
     R = a(0);
     S = a(1) .
       delta;
init allow({a, c}, comm({s|r -> c}, P(7) || Q || R || S));""",
        {"P": "m.mcrl2:3: s(n + 1) . P(n);", "Q": "m.mcrl2:4: Q = r(0) . Q;", "S": "m.mcrl2:7: delta;"},
        {"P": "P@3:8(n=7)"},
    ),
    "m.mcrl": (
        "sort Bool func T, F: -> Bool\nact a s r c comm s | r = c\nproc P = a .\n  s . P\ninit encap({s, r}, P)",
        {"P": "m.mcrl:4: s . P"},
        {"P": "P@4:3"},
    ),
    "m.aut": (
        'des (0,2,3)\n(0,"a",1)\n(1,"b",2)\n',
        {"LTS": "m.aut:3: state 2, which no transition leaves"},
        {"LTS": 2},
    ),
}


def checked(folder, name, text, *words):
    (folder / name).write_text(text)
    return hive_json("check", name, *words, cwd=folder)["violation"]


@pytest.mark.parametrize("name", DEADLOCKS)
def test_a_deadlock_says_where_each_component_waits(tmp_path, name):
    text, waiting, values = DEADLOCKS[name]
    violation = checked(tmp_path, name, text)
    assert (violation["kind"], violation["waiting"], violation["component"]) == ("deadlock", waiting, None)
    assert values.items() <= violation["state"].items()
    printed = hive("check", tmp_path / name).stdout
    assert all(f"{component} waits at {line}\n" in printed for component, line in waiting.items())
    assert printed.count(str(tmp_path)) == 1


FAULTS = {
    "an assertion of a receiver": (
        "m.pml",
        """chan c = [0] of { byte }; active proctype S() { c!3 }
        active proctype R() { byte x; atomic { c?x; assert(x < 3) } }""",
        "R",
    ),
    "an error of one instance": ("m.pml", "byte a[2]; active [3] proctype P() { a[_pid] = 1; a[0] }", "P[2]"),
    "an assertion on a state": ("m.dve", "process P { state a; init a; assert a: false; } system async;", "P"),
    "an error on a later line": (
        "m.dve",
        """byte z; process P { state a; init a; trans a -> a {}; }
        process Q { state a; init a; trans a -> a {
          effect z = 1 / z; }; } system async;""",
        "Q",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_names_its_component(tmp_path, fault):
    name, text, component = FAULTS[fault]
    violation = checked(tmp_path, name, text)
    assert (violation["component"], violation["waiting"]) == (component, None)


DYING = """byte g, log; active proctype Other() { g++ }
active proctype P() { byte x, copy; x = g + 5; g = x; copy = g; log = copy; g = 9; assert(g == 0) }"""


def test_a_reduced_trace_ends_with_the_true_values_and_shows_no_reset(tmp_path):
    reduced, full = (checked(tmp_path, "m.pml", DYING, flag) for flag in ("--reduce", "--no-reduce"))
    assert reduced["state"] == full["state"]
    assert (reduced["state"]["P:x"], reduced["state"]["P:copy"]) == (5, 5)
    assert [step["changes"]["P:x"] for step in reduced["trace"] if "P:x" in step["changes"]] == [5]


@pytest.mark.parametrize("flag", ["--reduce", "--no-reduce"])
def test_a_process_that_disappears_shows_no_reset(tmp_path, flag):
    text = "byte g; proctype W() { byte n = 1; n = n + 4; g = n } init { run W(); _nr_pr == 1; assert(g == 0) }"
    changes = [step["changes"] for step in checked(tmp_path, "m.pml", text, flag)["trace"]]
    assert {"W": "-absent-", "_nr_pr": 1} in changes


def test_a_step_inside_an_inline_shows_its_calls(tmp_path):
    text = "byte g\ninline set(v) { g = v; assert(g < 2) }\ninline both() { set(1)\n set(2) }\ninit { both() }"
    violation = checked(tmp_path, "m.pml", text, "--no-reduce")
    assert violation["trace"][0]["source"] == ["m.pml:2: g = 1  (in set(1) at m.pml:3, in both() at m.pml:5)"]
    assert violation["source"] == ["m.pml:2: assert(g < 2)  (in set(2) at m.pml:4, in both() at m.pml:5)"]


def test_a_violated_property_has_its_last_state_and_no_name_of_our_own(tmp_path):
    violation = checked(tmp_path, "m.pml", "bit b; active proctype P() { accept: do :: b = !b od }")
    assert (violation["detail"], violation["state"]["P"]) == ("<> [] !accept is false from the start", "accept")
