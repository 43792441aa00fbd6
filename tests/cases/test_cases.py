"""Each small model here gives, through the command, what its first line says."""

import runpy
import time
from pathlib import Path

import pytest

from hive_service.runs.preparing import attempt
from tests.clock import Clock
from tests.commands import hive, hive_json
from tests.models import rows

HERE = Path(__file__).parent
TOOLSET = {row.pop("model"): row for row in rows(HERE / "expected.tsv")}
LABELS = {
    "binder_after_and.mcrl2": {"yes", "Terminate"},
    "binder_after_not.mcrl2": {"no", "Terminate"},
    "equation_order.mcrl2": {"a(2)", "Terminate"},
    "factorial.mcrl2": {"a(120)", "Terminate"},
    "finite_set_sum.mcrl2": {"b(!{1})", "Terminate"},
    "finite_set_variable.mcrl2": {"a(2)", "Terminate"},
    "lambda_in_state.mcrl2": {"step(0)", "step(1)"},
    "overload_on_sets.mcrl2": {"a(2)", "Terminate"},
    "struct_order.mcrl2": {"yes", "Terminate"},
    "sum_after_action.mcrl2": {"start", "a(d1)", "a(d2)", "b", "b|start", "a(d1)|b", "a(d2)|b"},
    "unused_argument.mcrl2": {"a(0)", "Terminate"},
}
NOTES = {"equation_order.mcrl2": "overlap and disagree", "binder_after_and.mcrl2": "brackets"}
# The words after the model; the verdict; and a key of the result with a part of its value.
CHECKS = {
    "action_in_multi_action.mcrl2": ("--action ring", "violated", "violation", "lock|ring"),
    "array_without_index.dve": ("--no-deadlock", "holds", "transitions", "2"),
    "coin.mcrl2": ("", "violated", "notes", "'dist' is read as a choice"),
    "cpp_defined_in_macro.pml": ("", "violated", "violation", "false at"),
    "cpp_if_conditional_chain.pml": ("", "violated", "violation", "false at"),
    "cpp_if_remainder.pml": ("", "violated", "violation", "false at"),
    "cpp_predefined.pml": ("", "violated", "violation", "false at"),
    "cpp_va_opt.pml": ("--no-reduce", "holds", "states", "3"),
    "label_in_inline.pml": ("--no-reduce", "holds", "states", "3"),
    "long_arrow.pml": ("--no-reduce", "holds", "states", "4"),
    "struct_initialiser.pml": ("", "holds", "notes", "l takes its initial values only from its typedef"),
    "growing_stack.mcrl2": ("--memory 100M", "inconclusive", "reason", "component S grows"),
    "atomic_livelock_fair.pml": ("--fair", "violated", "notes", "can loop for ever inside an atomic sequence"),
    "fair_rendezvous_receiver.pml": ("--fair", "violated", "violation", "'requirement': 'l'"),
    "np_terminating.pml": ("--non-progress", "holds", "requirements", "non-progress"),
    "timeout_in_ltl.pml": ("--no-deadlock", "violated", "violation", "'requirement': 'l'"),
    "slow_deep_bug.pml": ("", "violated", "violation", "< 330"),
    "slow_never_claim.pml": ("", "holds", "states", "163"),
    "slow_private_loops.pml": ("", "holds", "states", "908"),
    "slow_recursion.pml": ("", "holds", "states", "307"),
    "report_names_no_process.pml": ("", "violated", "violation", "'owner': 1, '_nr_pr': 2}, 'component': 'P[0]'"),
    "ring_of_450.mcrl2": ("", "holds", "transitions", "450"),
    "informed_hangs_on_stuck_set.mcrl2": (
        "--no-deadlock --strategy informed --subsystem Buf",
        "holds",
        "subsystem",
        "Buf",
    ),
}
# The model of each formula.
FORMULAS = {"exists_a_bound.mcf": "counter.mcrl2", "formula_that_grows.mcf": "queue.mcrl2"}
UNDER_A_LIMIT = ["bounded_counter.mcrl2", "time_limit_across_rooms.pml", "violation_before_more_room.pml"]
REFUSALS = {
    "comm_result_undeclared_sort.mcrl2": ":3:21: this comm makes an action 'moved' with Bool",
    "sum_variable_named_as_constructor.mcrl2": ":4:10: ",
}


def test_every_case_is_tried():
    tried = {*LABELS, *CHECKS, *REFUSALS, *FORMULAS, *FORMULAS.values(), *UNDER_A_LIMIT}
    assert {path.name for path in HERE.iterdir() if path.suffix in (".mcrl2", ".mcf", ".dve", ".pml")} == tried


@pytest.mark.parametrize("name", LABELS)
def test_the_state_space_has_these_labels(name, tmp_path):
    result = hive_json("explore", HERE / name, "-o", tmp_path / "out.aut")
    lines = (tmp_path / "out.aut").read_text().splitlines()[1:]
    assert {line.split('"')[1] for line in lines} == LABELS[name]
    assert name not in NOTES or NOTES[name] in str(result["notes"])


@pytest.mark.parametrize("name", TOOLSET)
def test_the_state_space_is_the_toolsets(name, corpus, tmp_path):
    hive_json("explore", HERE / name, "-o", tmp_path / "out.aut")
    minimise = runpy.run_path(str(corpus.parent / "tools" / "minimise_aut.py"))["minimise"]
    assert list(map(str, minimise(tmp_path / "out.aut"))) == list(TOOLSET[name].values())


@pytest.mark.parametrize("name", CHECKS)
def test_check_gives_this_verdict(name):
    words, verdict, key, part = CHECKS[name]
    result = hive_json("check", HERE / name, *words.split())
    assert result["verdict"] == verdict
    assert part in str(result[key])


def check_formula(name, *words):
    (requirement,) = hive_json("check", HERE / FORMULAS[name], "--formula", HERE / name, *words)["requirements"]
    return requirement


def test_a_small_value_proves_a_quantifier():
    assert check_formula("exists_a_bound.mcf")["verdict"] == "holds"


@pytest.mark.slow
@pytest.mark.parametrize("limit", ["--memory=60M", "--memory=1G"])
def test_a_formula_that_grows_is_blamed_and_its_model_is_not(limit):
    reason = check_formula("formula_that_grows.mcf", limit)["reason"]
    assert "parameter 'c'" in reason
    assert "component" not in reason


def test_a_counter_with_a_high_bound_is_not_called_infinite():
    result = hive_json("check", HERE / "bounded_counter.mcrl2", "--memory=60M")
    assert result["verdict"] == "inconclusive"
    assert "raise --memory" in result["reason"]


@pytest.mark.parametrize("command", ["check", "explore"])
def test_a_violation_outlasts_a_time_limit_while_room_is_made(command, monkeypatch, capsys):
    clock, load_subject = Clock(monkeypatch, capsys), attempt.load_subject

    def loading(source, language, properties, *rest):
        if properties.room:
            clock.skip(1)
            time.sleep(600)
        return load_subject(source, language, properties, *rest)

    monkeypatch.setattr(attempt, "load_subject", loading)
    result = clock.hive_json(command, HERE / "violation_before_more_room.pml", "--ltl=bad", "--ltl=ok")
    assert [decision["verdict"] for decision in result["requirements"]] == ["violated", "inconclusive"]
    assert result["violation"]["trace"]


@pytest.mark.slow
def test_the_time_limit_covers_all_rooms():
    """The limit is longer than the search of any one room, so only a clock that runs on can meet it."""
    words = "-D K=300 -D DEPTH=200 --no-reduce --no-ltl --strategy handoff"
    words = ["check", HERE / "time_limit_across_rooms.pml", *words.split()]
    # The second run finds its compiles done.
    whole = [hive_json(*words) for _ in range(2)][-1]
    assert (whole["verdict"], whole["properties"]["room"] > 200) == ("holds", True)
    result = hive_json(*words, "--time-limit", whole["seconds"] * 0.7)
    assert (result["verdict"], "time limit" in result["reason"]) == ("inconclusive", True)


@pytest.mark.parametrize("name", REFUSALS)
def test_the_model_is_refused_with_its_place(name):
    done = hive("check", HERE / name)
    assert done.returncode == 2
    assert name + REFUSALS[name] in done.stderr
