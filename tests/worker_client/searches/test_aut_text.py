"""A model and the `.aut` file that is written of it give the same verdicts."""

import gzip
import json

import pytest

from hive_service.cli.main import main
from tests.commands import hive_json
from tests.models import aut, counters, explored

MUCRL = "sort Bool\nfunc T, F: -> Bool\nact a b i Terminate\ninit "
MCRL2 = "act a, b, i, Terminate; c: Nat # Nat;\ninit "
DVE = "byte x; process P {{ state s, t, u; init s; {} }} system async;"
# The model, its violation with no options, and whether the format itself can say all of it.
MODELS = {
    "ends.mcrl2": (MCRL2 + "a . b + b;", None, True),
    "ends or sticks.mcrl2": (MCRL2 + "a + b . delta;", "deadlock", True),
    "own i.mcrl2": (MCRL2 + "i . a | c(1, 2) . tau;", None, True),
    "own Terminate.mcrl2": (MCRL2 + "a . Terminate . delta;", "deadlock", False),
    "both Terminates.mcrl2": (MCRL2 + "a + Terminate . delta;", "deadlock", False),
    "ends.mcrl": (MUCRL + "a . i", None, False),
    "ends or sticks.mcrl": (MUCRL + "a + b . a . delta", "deadlock", False),
    "own Terminate.mcrl": (MUCRL + "Terminate . delta", "deadlock", False),
    "sticks.dve": (DVE.format("trans s -> t {};"), "deadlock", True),
    "assertion.dve": (DVE.format("assert t: x == 1; trans s -> t {}, t -> s {};"), "assertion", False),
    "first assertion.dve": (DVE.format("assert s: x == 1; trans s -> s {};"), "assertion", False),
    "error.dve": (DVE.format("trans s -> t {}, t -> u { effect x = 1 / x; };"), "error", False),
    "error beside a step.dve": (DVE.format("trans s -> s {}, s -> u { effect x = 1 / x; };"), "error", False),
    "labels.aut": (aut([(0, 'say("a, b")', 1), (1, '"', 2), (2, " a|b\t", 3), (3, "", 4)]), "deadlock", True),
}
QUESTIONS = [[], ["--no-deadlock"], *(["--no-deadlock", f"--action={name}"] for name in ("i", "tau", "Terminate"))]


@pytest.fixture
def explore(capsys):
    def explore(*words):
        code = main(["explore", *map(str, words), "--keep-going", "--json"])
        printed = capsys.readouterr()
        assert code in (0, 1), printed.err
        return json.loads(printed.out)

    return explore


def answer(result):
    violation = result["violation"] or {"kind": None, "trace": []}
    counts = result["states"], result["transitions"], result["deadlocks"]
    return violation["kind"], [step["action"] for step in violation["trace"]], counts


@pytest.mark.parametrize("name", MODELS)
def test_a_model_and_its_lts_answer_alike(tmp_path, explore, name):
    text, kind, is_plain = MODELS[name]
    model, lts, trace = tmp_path / name, tmp_path / "lts.aut", tmp_path / "trace.aut"
    model.write_text(text)
    written = explore(model, "-o", lts, "--save-trace", trace)
    assert answer(written)[0] == kind
    assert lts.read_text().startswith(f"des (0,{written['transitions']},") == is_plain
    assert any("leading zeros" in note for note in written["notes"]) != is_plain
    for question in QUESTIONS:
        assert answer(explore(lts, *question)) == answer(explore(model, *question))
    if kind is not None:
        assert answer(explore(trace))[:2] == answer(written)[:2]

    explore(lts, "-o", tmp_path / "again.aut.GZ")
    assert gzip.decompress((tmp_path / "again.aut.GZ").read_bytes()) == lts.read_bytes()


def test_an_invariant_leaves_no_mark(tmp_path, explore):
    (tmp_path / "m.dve").write_text(counters(1, 3))
    assert explore(tmp_path / "m.dve", "--invariant", "C0->n < 1", "-o", tmp_path / "m.aut")["verdict"] == "violated"
    assert explore(tmp_path / "m.aut")["verdict"] == "holds"


@pytest.mark.parametrize(
    ("text", "deadlocks"),
    [
        ('des (0,2,3)\n(0,"a",1)\n(1,"Terminate",2)', 0),
        ('des (0,2,3)\n(1,"Terminate",2)\n(0,"a",1)', 0),
        ('des (0,3,3)\n(0,"a",1)\n(0,"b",2)\n(1,"Terminate",2)', 1),
        ('des (0,2,3)\n(0,"Terminate",1)\n(1,"a",2)', 1),
        ('des (0,1,2)\n(1,"Terminate",0)', 1),
        ('des (0,1,2)\n(0,"a",01)', 1),
        ('des (00,01,12)\n(00,"a",01)', 1),
        ('des (0,01,2)\n(0,"a",01)', 0),
    ],
)
def test_an_end_is_no_deadlock_only_after_terminate_or_where_it_is_marked(text, deadlocks):
    assert explored(text, "aut").deadlocks == deadlocks


def test_a_bare_i_is_the_hidden_step_and_a_quoted_one_is_an_action_with_a_note():
    assert explored("des (0,1,1)\n(0, i, 0)", "aut", action="tau").verdict == "violated"
    assert explored(aut([(0, "i", 0)]), "aut", action="i").verdict == "violated"
    assert any("use --action i" in note for note in explored(aut([(0, "i", 0)]), "aut", action="tau").notes)


def test_a_hidden_i_is_written_back_as_it_was_read(tmp_path):
    text = 'des (0,3,4)\n(0,i,1)\n(1,"i",2)\n(2,"tau",3)\n'
    (tmp_path / "in.aut").write_text(text)
    hive_json("explore", tmp_path / "in.aut", "-o", tmp_path / "out.aut", "--save-trace", tmp_path / "trace.aut")
    assert (tmp_path / "out.aut").read_text() == (tmp_path / "trace.aut").read_text() == text
