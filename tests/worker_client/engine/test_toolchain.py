"""Hive works on a machine whose only compiler is the `ziglang` package."""

import importlib.util
import shutil

import pytest

from tests.commands import EXAMPLES, hive_json
from tests.models import aut, counters, engine_of
from tests.worker_client.engine.test_variants import counters_among_idlers
from worker_client.engine import compiler, variants
from worker_client.engine.states import StateSet
from worker_client.engine.toolchain import find_compiler
from worker_client.engine.variants import BEST, CHEAPEST, COMPLETE, TUNED

SIDE = 12
GRID = [
    (n, "step", n // step // SIDE * SIDE * step + (n + step) % (SIDE * step))
    for n in range(SIDE**3)
    for step in (1, 12, 144)
]
PROMELA = """
    byte n[3], padding[40];
    active [3] proctype Count() { do :: d_step { n[_pid] = (n[_pid] + 1) % 12; padding[n[_pid] * 3] = 0 } od }
"""
MUCRL = f"""
    sort Bool func T, F: -> Bool
    act step
    proc P = {"step . " * SIDE} P
    init P || P || P
"""
# Each has three counters modulo 12.
MODELS = {
    "mcrl2": counters_among_idlers(30),
    "mcrl": MUCRL,
    "aut": aut(GRID),
    "dve": counters(3, SIDE),
    "promela": PROMELA,
}


def with_zig(test):
    return pytest.mark.slow(pytest.mark.in_ci(pytest.mark.usefixtures("only_zig")(test)))


@pytest.fixture
def only_zig(tmp_path, tmp_path_factory, monkeypatch, worker_id):
    if importlib.util.find_spec("ziglang") is None:
        pytest.skip("needs ziglang")
    # zig's first compile takes seconds, so all processes of this run share a cache.
    base = tmp_path_factory.getbasetemp()
    monkeypatch.setenv("HIVE_CACHE", str((base if worker_id == "master" else base.parent) / "zig-cache"))
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "rm").symlink_to(shutil.which("rm"))
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    for name in ("CC", "HIVE_CFLAGS"):
        monkeypatch.delenv(name, raising=False)
    assert find_compiler().family == "zig"


@with_zig
@pytest.mark.parametrize("language", MODELS)
def test_zig_compiles_every_variant(monkeypatch, language):
    monkeypatch.setattr(variants, "_BEST_FIRST", ())
    # Unoptimised, clang may misalign the stack after a variable-length array.
    monkeypatch.setattr(compiler, "_FLAGS", [flag.replace("-w", "-Werror=vla") for flag in compiler._FLAGS])
    for variant in (CHEAPEST, COMPLETE, TUNED, BEST):
        engine = engine_of(MODELS[language], language, least=variant)
        alone, together = (StateSet(engine, engine.initial, keep_levels=True) for _ in range(2))
        alone.search()
        with engine.team.of(2, grain=1):
            together.search()
        assert (len(alone), len(together), engine.native.transitions) == (SIDE**3, SIDE**3, 2 * 3 * SIDE**3)
        if variant.is_complete:
            assert alone.fingerprint() == together.fingerprint()


@with_zig
@pytest.mark.parametrize("flags", ["", "-O0"])
def test_zig_s_draft_survives_the_growth_of_its_tables(monkeypatch, flags):
    monkeypatch.setattr(variants, "_BEST_FIRST", ())
    monkeypatch.setenv("HIVE_CFLAGS", flags)
    engine = engine_of((EXAMPLES / "bank-ring.dve").read_text(), least=CHEAPEST)
    engine.kernel.count_time = lambda _: None
    states = StateSet(engine, engine.initial)
    states.search(most=100_000)
    assert len(states) > 100_000


@with_zig
def test_zig_compiles_observers_and_games(tmp_path):
    formulas = {"safe": "[true*] <true> true", "never": "[true* . step(0, 11)] false", "ends": "mu X . [true] X"}
    for name, text in formulas.items():
        (tmp_path / f"{name}.mcf").write_text(text)
    (tmp_path / "model.mcrl2").write_text(MODELS["mcrl2"])
    result = hive_json("check", tmp_path / "model.mcrl2", "--formula", tmp_path)
    assert [decision["verdict"] for decision in result["requirements"]] == ["violated", "violated", "holds"]


@with_zig
def test_zig_compiles_the_search_for_cycles(tmp_path):
    (tmp_path / "model.pml").write_text(PROMELA)
    words = ("check", tmp_path / "model.pml", "--ltl", "[] <> (n[0] == 5)")
    assert (hive_json(*words)["verdict"], hive_json(*words, "--fair")["verdict"]) == ("violated", "holds")


@with_zig
def test_zig_compiles_what_workers_need(tmp_path):
    (tmp_path / "model.dve").write_text(counters(3, 40))
    result = hive_json("check", tmp_path / "model.dve", "--strategy", "handoff", "--state-dir", tmp_path / "state")
    assert (result["verdict"], result["states"]) == ("holds", 40**3)


@pytest.mark.parametrize(
    ("command", "family"),
    [("gcc-12", "gcc"), ("cc", "clang"), ("env clang-19", "clang"), ("zig cc", "zig"), ("gcc-12 -I/opt/zig", "gcc")],
)
def test_a_compiler_s_family_follows_from_its_names(tmp_path, monkeypatch, command, family):
    for name in ("gcc-12", "clang-19", "zig", "env"):
        (tmp_path / name).touch(0o755)
    (tmp_path / "cc").symlink_to("clang-19")
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("CC", command)
    assert find_compiler().family == family
