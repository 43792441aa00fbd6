import gzip

import pytest

from hive_service.runs.preparing.properties import properties_of
from hive_service.settings.models import CheckSettings, ExploreSettings, SubmitSettings
from protocol.errors import InputError


@pytest.fixture(autouse=True)
def rules(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rules" / "old").mkdir(parents=True)
    for name in ("b.mcf", "a.MCF", ".#a.mcf", "notes.txt", "old/c.mcf"):
        (tmp_path / "rules" / name).write_text("true")
    return tmp_path / "rules"


def checked(**options):
    return properties_of(CheckSettings("m.dve", **options))


def test_a_folder_gives_its_formulas_by_name_and_each_path_keeps_its_place():
    names = [each.name for each in checked(formula=["rules/old/c.mcf", "rules"], ltl="[]  p").requirements]
    assert names == ["rules/old/c.mcf", "rules/a.MCF", "rules/b.mcf", "[] p"]


def test_what_is_given_twice_is_named_apart():
    assert [each.name for each in checked(ltl=["p", "p", "p (2)"]).requirements] == ["p", "p (2)", "p (2) (2)"]


def test_a_formula_is_read_as_a_model_is(rules):
    (rules / "z.mcf.gz").write_bytes(gzip.compress("% µ\r\nfalse".encode("utf-16")))
    assert checked(formula="rules").requirements[-1].text.split("\n")[:2] == ["% µ", "false"]


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({}, "the folder new has no .mcf file"),
        ({"a.mcf": " "}, "a.mcf is empty"),
        ({"a.mcf": "x" * (1 << 20) + "x"}, "a.mcf has more than 1.0 MiB"),
        ({f"{n}.mcf": "x" * 1_000_000 for n in range(9)}, "8.0 MiB together"),
        ({f"{n}.mcf": "true" for n in range(1001)}, "at most 1,000 requirements"),
    ],
    ids=["no formula", "empty", "long", "long together", "many"],
)
def test_a_folder_that_cannot_be_checked_is_refused(tmp_path, files, cause):
    (tmp_path / "new").mkdir()
    for name, text in files.items():
        (tmp_path / "new" / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        checked(formula="new")


def test_a_formula_that_is_not_there_is_refused():
    with pytest.raises(InputError, match=r"cannot read absent\.mcf"):
        checked(formula="absent.mcf")


def test_named_requirements_allow_deadlocks_unless_those_are_asked_for():
    assert [checked().deadlock, checked(no_ltl=True).deadlock, checked(ltl="p", deadlock=True).deadlock] == [True] * 3
    assert [checked(ltl="p").deadlock, checked(formula="rules").deadlock, checked(deadlock=False).deadlock] == [
        False
    ] * 3


def test_only_a_run_takes_the_models_own_properties_and_leaves_reduction_to_the_language():
    runs = [checked(), properties_of(SubmitSettings("m.dve")), properties_of(ExploreSettings("m.dve"))]
    assert [(each.own, each.reduce) for each in runs] == [(True, None), (True, None), (False, False)]
    assert not checked(ltl="p").own
    assert not checked(no_ltl=True).own
    assert checked(ltl=False) == checked(no_ltl=True)
    assert checked(reduce=False).reduce is False
    assert properties_of(ExploreSettings("m.dve", reduce=True)).reduce is True
