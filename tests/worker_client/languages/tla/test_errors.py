"""A bad specification or configuration is refused with its place, and a runaway one meets a limit."""

import pytest

from protocol.errors import InputError
from tests.commands import hive, hive_json
from tests.worker_client.languages.tla.checking import STANDARD, checked, specification, value_of

COUNTER = "VARIABLE x\nInit == x = 0\nNext == x' = 1 - x\n"


@pytest.mark.parametrize(
    ("line", "column", "cause"),
    [
        ("Bad == y + 1", 8, "y is not defined"),
        ("Bad == Nxt", 8, "did you mean Next?"),
        ("Bad == Reverse(<<>>)", 8, "add SequencesExt to EXTENDS"),
        ("Bad == Len(<<>>, 1)", 8, "Len takes 1 argument, but has 2 here"),
        ("Bad == SelectSeq(<<>>, 1)", 24, "expected an operator of 1 argument"),
        ("Bad == (x')'", 8, "this is an action, which cannot stand here"),
        ("Bad == []Next", 10, "write [][A]_v"),
        ("Bad == ENABLED ([](x = 0))", 16, "this is a temporal formula"),
        ("Bad == TRUE /\\ FALSE \\/ TRUE", 22, "need parentheses"),
        ("Bad == \\E x \\in {} : TRUE", 11, "x is already defined"),
        ("Init == TRUE", 1, "Init is already defined"),
        ("ASSUME x = 0", 8, "constants only"),
        ("RECURSIVE Bad(_)", 11, "never defined"),
        ("Bad == @", 8, "old value in an EXCEPT"),
        ("Bad == [f |-> 1, f |-> 2]", 18, "given twice"),
        ("INSTANCE Missing", 10, "there is no Missing.tla"),
        ("CONSTANT N", 10, "the constant N has no value"),
        ("Bad == 1 + ] 2", 12, "syntax error: ] cannot stand here"),
        ("Bad == IF x ELSE 2", 13, "syntax error: ELSE cannot stand here"),
        ("Bad == {1, 2) = 3", 13, "syntax error"),
        pytest.param("Bad == " + "/\\ " * 999 + "TRUE", 728, "break the line", id="nested lists"),
        ("Bad == 1 (* open", 10, "never closed"),
        ("ASSUME RandomElement({1}) = 1", 8, "RandomElement is not supported"),
        ('ASSUME TLCGet("level") = 1', 8, "TLCGet is not supported"),
    ],
)
def test_a_fault_has_its_place_even_in_a_definition_that_is_not_used(line, column, cause):
    with pytest.raises(InputError) as caught:
        checked(specification(COUNTER + line))
    place, _, message = str(caught.value).partition(": ")
    assert cause in message
    assert place.endswith(f"M.tla:6:{column}")


@pytest.mark.parametrize(
    ("configuration", "cause"),
    [
        ("INIT Init", "needs a SPECIFICATION"),
        ("INIT Init NEXT Next INIT Init", "INIT is given twice"),
        ("INIT Init NEXT Next INVARIANT Nxt", "Nxt is not defined in M; did you mean Next?"),
        ("INIT Init NEXT Next INVARIANT Next", "about the next state"),
        ("INIT Init NEXT Next INVARIANT Len", "no parameters"),
        ("INIT Init NEXT Next SYMMETRY Init", "only constants"),
        ("INIT Init NEXT Next CONSTANT x = 1", "is a variable"),
        ("INIT Init NEXT Next CONSTANT Init <- Len", "differ in their numbers of arguments"),
        ("INIT Init NEXT Next CONSTANT N = {1,", "expected a number"),
        ("SPECIFICATION Init", "one conjunct [][Next]_vars"),
        ("Init Init", "expected a keyword"),
    ],
)
def test_a_bad_configuration_is_refused(configuration, cause):
    with pytest.raises(InputError, match=r"M\.tla:\d+:\d+: ") as caught:
        checked(specification(COUNTER, configuration))
    assert cause in str(caught.value)


def test_a_constant_that_fails_before_the_search_has_its_place():
    with pytest.raises(InputError, match=r"M\.tla:6:6: FALSE is no "):
        checked(specification(f"{COUNTER}S == Permutations(FALSE)", "INIT Init NEXT Next SYMMETRY S"))


def test_pluscal_with_no_translation_says_so():
    with pytest.raises(InputError, match=r"M\.tla:3:4: this PlusCal algorithm has no translation"):
        checked(specification("(* --algorithm A { variable x = 0; { skip } } *)", "SPECIFICATION Spec"))


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("SUBSET (1..40)", "too many values to list"),
        ("[1..40 -> BOOLEAN]", "too many values to list"),
        ("{n \\in 1..2000000000 : n < 0}", "too many values to list"),
        ("Nat", "infinite, and cannot be listed"),
        ("CHOOSE n : n > 0", "give the definition a model value"),
        ("Endless(0)", "the recursion is too deep"),
        ("Forked(0)", "the recursion is too deep"),
    ],
)
def test_what_cannot_be_evaluated_says_why(expression, cause):
    endless = "RECURSIVE Endless(_), Forked(_)\nEndless(n) == 1 + Endless(n + 1)\nForked(n) == Forked(Forked(n))"
    assert cause in value_of(expression, endless)


def test_a_value_that_nests_without_bound_is_an_error_with_a_trace():
    violation = checked(specification("VARIABLE x\nInit == x = <<>>\nNext == x' = <<x>>")).violation
    assert "may grow without bound" in violation.detail
    assert len(violation.trace) > 150


def test_definitions_that_double_are_refused_or_shared():
    doubling = "".join(f"D{n + 1}(a) == D{n}(a) + D{n}(a + 1)\n" for n in range(40))
    with pytest.raises(InputError, match="uses of definitions"):
        value_of("D40(0)", f"D0(a) == a\n{doubling}")


@pytest.mark.parametrize(
    ("next", "words", "cause"),
    [
        ("x' = Append(x, 0)", ("--memory", "200M"), "x has come to hold a value of"),
        ("x' = {<<a, b>> : a, b \\in 1..5000}", ("--memory", "200M"), "memory budget"),
        ("\\E a, b, c \\in 1..5000 : a + b + c = 0 /\\ x' = x", ("--time-limit", "1"), "time limit"),
    ],
)
def test_a_runaway_model_ends_within_its_limits(tmp_path, next, words, cause):
    (model := tmp_path / "M.tla").write_text(specification(f"VARIABLE x\nInit == x = <<>>\nNext == {next}"))
    result = hive_json("check", model, *words, timeout=120)
    assert (result["verdict"], cause in result["reason"]) == ("inconclusive", True), result["reason"]
    assert result["peak_worker_bytes"] <= 220 << 20


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--config", "missing.cfg"), "missing.cfg"),
        (("--fair",), "states its own fairness"),
        (("-D", "N=1"), "N is not defined"),
        (("--invariant", "x +"), "--invariant:"),
        (("--ltl", "Missing"), "Missing is not defined"),
        (("--non-progress",), "needs a Promela model"),
    ],
)
def test_bad_options_are_refused(tmp_path, words, cause):
    (model := tmp_path / "M.tla").write_text(specification(COUNTER))
    done = hive("check", model, *words)
    assert (done.returncode, cause in done.stderr) == (2, True), done.stderr


def test_a_module_with_no_configuration_says_which_file_it_lacks(tmp_path):
    (tmp_path / "M.tla").write_text(f"---- MODULE M ----\nEXTENDS {STANDARD}\n{COUNTER}====")
    assert "there is no M.cfg" in hive("check", "M.tla", cwd=tmp_path).stderr
