import argparse
import pickle

import pytest

from hive_service.cli.parsing import add_options
from hive_service.settings import values
from hive_service.settings.models import CheckSettings, SubmitSettings
from hive_service.settings.option import BadOption, Number, Value
from protocol.errors import InputError


class Deeper(CheckSettings):
    max_depth: Number = Value("N", values.integer(1), "go no deeper", variable="HIVE_DEPTH", default="9")


def test_one_declaration_gives_a_flag_a_keyword_their_check_and_the_help():
    parser = argparse.ArgumentParser()
    add_options(parser, Deeper)
    assert Deeper(**vars(parser.parse_args(["m.dve", "--max-depth", "3"]))).max_depth == 3
    assert Deeper("m.dve", max_depth=3).max_depth == 3
    assert "--max-depth N go no deeper; by default $HIVE_DEPTH, or 9" in " ".join(parser.format_help().split())
    with pytest.raises(BadOption, match="argument --max-depth: '0' is not a whole number"):
        Deeper("m.dve", max_depth=0)


def test_a_given_value_comes_before_the_environment_and_that_before_the_default(monkeypatch):
    assert Deeper("m.dve").max_depth == 9
    monkeypatch.setenv("HIVE_DEPTH", "5")
    assert (Deeper("m.dve", max_depth=None).max_depth, Deeper("m.dve", max_depth=2).max_depth) == (5, 2)


def test_settings_are_frozen_and_travel_as_data(tmp_path):
    settings = CheckSettings(tmp_path, memory="1G", http="localhost:80", formula=[tmp_path, "b"])
    assert vars(pickle.loads(pickle.dumps(settings))) == vars(settings)
    with pytest.raises(AttributeError, match="frozen"):
        settings.memory = 1


@pytest.mark.parametrize("wrong", [{"workers": True}, {"formula": [None]}, {"ltl": b"p"}, {"subsystem": [["A"]]}])
def test_a_value_of_the_wrong_type_is_refused(wrong):
    with pytest.raises(TypeError, match=next(iter(wrong))):
        CheckSettings("m.dve", **wrong)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"ltl": " "}, "give a formula"),
        ({"memory": "9" * 400}, "is not a size"),
        ({"formula": "a\0"}, "NUL"),
        ({"formula": "a.mcf", "fair": True}, "--fair is for LTL"),
        ({"junit": "report.xml"}, "add --wait"),
        ({"junit": "absent/report.xml", "wait": True}, "no such directory"),
        ({"junit": __file__, "formula": __file__, "wait": True}, "it is a formula"),
    ],
)
def test_what_cannot_be_meant_is_refused_before_the_run(options, cause):
    with pytest.raises(InputError, match=cause):
        SubmitSettings("m.dve", **options)
