"""The interpreter gives what the generated code does: the same successors in the same order, faults and marks."""

import os
import random
from pathlib import Path

import pytest

from protocol.errors import Outgrown
from protocol.requirements import Requirement
from protocol.results import LATEST_REDUCTION, Properties
from tests.commands import hive_json
from tests.generated import dve, promela, reducible_dve, reducible_promela
from tests.generated.linked_kernel import link_the_kernel
from worker_client.abilities.built import Covering
from worker_client.engine import variants
from worker_client.engine.toolchain import Compiler
from worker_client.languages import open_source
from worker_client.languages.guarded import model
from worker_client.requirements.subject import load_subject
from worker_client.text.source import ModelError, Source

RULES = sorted((Path(__file__).parents[2] / "promela" / "rules").glob("*.pml"))
CORPUS = Path(os.environ.get("HIVE_CORPUS", "nowhere"))
GENERATORS = {
    "dve": (dve.for_interpreter, "dve"),
    "reducible dve": (reducible_dve.generate, "dve"),
    "promela": (promela.generate, "promela"),
    "reducible promela": (reducible_promela.generate, "promela"),
}


@pytest.fixture(autouse=True)
def always_interpreted(monkeypatch):
    monkeypatch.setattr(model, "_MOST_COMPILED_AT_ONCE", 0)
    monkeypatch.setattr(variants, "_BEST_FIRST", ())
    monkeypatch.setattr(variants.Kernel, "count_time", lambda *_: None)


def expansions(engine, most):
    """Of the states along some seeded walks, and of their neighbours."""
    chance, found, state = random.Random(0), {}, engine.initial
    for _ in range(most):
        if state not in found:
            try:
                expansion = engine.expand(state)
            except Outgrown:
                state = engine.initial
                continue
            found[state] = expansion.successors, set(expansion.faults), expansion.check, expansion.terminated
        targets = [target for _, target in found[state][0]]
        new = [target for target in targets if target not in found]
        state = chance.choice(new or targets) if targets and chance.random() < 0.995 else engine.initial
    return found, engine.model.find_ability(Covering).ran()


def compare(source, language, reduce, most=1500):
    properties = Properties(reduce=reduce, reduction=LATEST_REDUCTION, coverage=True)
    interpreted, compiled = (
        load_subject(source, language, properties, least).engine for least in (variants.CHEAPEST, variants.TUNED)
    )
    assert (interpreted.kernel.variant, compiled.kernel.variant) == (variants.CHEAPEST, variants.TUNED)
    assert expansions(interpreted, most) == expansions(compiled, most)


def compare_generated(kind, seeds):
    generate, language = GENERATORS[kind]
    for seed in seeds:
        try:
            compare(Source(f"seed{seed}", generate(random.Random(seed))), language, reduce=seed % 2 == 0)
        except ModelError:
            continue


@pytest.mark.parametrize("kind", GENERATORS)
def test_a_few_generated_models_run_alike(kind):
    compare_generated(kind, range(2))


@pytest.fixture
def linked(monkeypatch, tmp_path_factory):
    monkeypatch.setenv("HIVE_CACHE", str(tmp_path_factory.getbasetemp() / "linked"))
    link_the_kernel(monkeypatch, tmp_path_factory.mktemp("kernels"))


@pytest.mark.slow
@pytest.mark.parametrize("kind", GENERATORS)
def test_generated_models_run_alike(kind, linked):
    compare_generated(kind, range(2, 152))


@pytest.mark.slow
def test_the_rules_of_promela_run_alike(linked):
    for number, path in enumerate(RULES):
        compare(open_source(path, "promela"), "promela", reduce=number % 2 == 0)


@pytest.mark.parametrize("formula", ["[] <> (n == 3)", "[] (n == 2 -> X (n >= 2))", "<> timeout", "[] (n < 3)"])
def test_atoms_are_read_alike(formula):
    text = """byte n; chan c = [0] of { bit }
        active [2] proctype P() { do :: n < 3 -> n++ :: c!1 :: c?1 -> n = 0 :: timeout od }"""
    properties = Properties(requirements=[Requirement(name="f", logic="ltl", text=formula)])
    subjects = [
        load_subject(Source("m", text), "promela", properties, least) for least in (variants.CHEAPEST, variants.TUNED)
    ]
    interpreted, compiled = (subject.decide(0) for subject in subjects)
    assert interpreted == compiled
    assert interpreted.verdict == "violated"


def test_more_processes_and_more_room_need_no_new_compile(monkeypatch):
    def states(text, room=0):
        engine = load_subject(Source("m", text), "promela", Properties(room=room)).engine
        return len(expansions(engine, 50)[0])

    tree = "proctype T(byte n) { if :: n -> run T(n - 1); run T(n - 1) :: else fi } init { run T(3) }"
    assert states("active proctype P() { skip }") == 3
    monkeypatch.setattr(Compiler, "compile", lambda *_: pytest.fail("it has compiled again"))
    assert states("byte g; active [200] proctype P() { byte x; x = g; g = x + 1 }") > 40
    assert states(tree, room=8) > 10
    assert states(tree, room=16) > 10


def test_an_atomic_sequence_that_is_too_large_for_the_interpreter_waits_for_the_compiler(tmp_path):
    (tmp_path / "m.pml").write_text("""proctype Q() { run Q() }
        init { int i; atomic { do :: i < 150000 -> i++ :: i < 150000 -> i = i + 1 :: else -> break od };
               if :: i == 0 -> run Q() :: else fi }""")
    assert hive_json("explore", tmp_path / "m.pml")["verdict"] == "holds"
