import pytest

from hive_service.server.options import options_of
from hive_service.store.records import RunRecord
from protocol.requirements import Requirement
from protocol.results import Properties
from protocol.runs import ModelText, RunSpec, Settings
from tests.hive_service.samples import holds

MODEL = ModelText(name="model.pml", language="promela", text="")


def options(result=None, **fields):
    spec = RunSpec(**{"model": MODEL, "strategy": "handoff", "automatic": True} | fields)
    return options_of(RunRecord(spec=spec, submitted=1, result=result))


def asking(*formulas, **fields):
    requirements = [Requirement(name=formula, logic="ltl", text=formula) for formula in formulas]
    return Settings(properties=Properties(requirements=requirements, **fields))


def test_what_the_probe_or_the_hive_chose_is_no_option():
    assert options(settings=Settings(components=["P"]), disk_limit=1 << 30) == []
    assert options(automatic=False, answer=holds(strategy="probe")) == []
    assert options(automatic=False, result=holds(strategy="probe")) == []


def test_options_are_spelled_as_on_the_command_line():
    settings = Settings(keep_going=True, components=["P", "Q"], named=True, memory=256 << 20)
    assert " ".join(options(settings=settings, definitions=["N=3"], automatic=False, seed=7, time_limit=60)) == (
        "-D N=3 --keep-going --strategy handoff --subsystem P,Q --seed 7 --memory 256M --time-limit 60"
    )


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        (asking(deadlock=False, invariant="x < 2"), ["--invariant 'x < 2'", "--no-deadlock"]),
        (asking("<> p", deadlock=False, fair=True), ["--ltl '<> p'", "--fair"]),
        (asking("<> p"), ["--ltl '<> p'", "--deadlock"]),
        (asking("<> p", "non-progress", deadlock=False), ["--ltl '<> p'", "--non-progress"]),
        (asking("live", own=True), ["--ltl live"]),
    ],
)
def test_deadlocks_are_named_only_where_the_default_does_not_hold(settings, expected):
    assert options(settings=settings) == expected


def test_a_thousand_long_formulas_take_little_room():
    shown = options(settings=asking(*["p" * 4000] * 1000, deadlock=False))
    assert shown[-1] == "and 992 more of --ltl"
    assert len("".join(shown)) < 1200
