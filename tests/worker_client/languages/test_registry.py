"""A language is one line, from which all else derives. One from outside the tree takes part once it is named."""

import json
import os
from pathlib import Path

import pytest

from protocol.errors import InputError
from tests.commands import ROOT, hive, hive_json
from worker_client.languages import language_of

# Five tokens go round three places, which makes 7 choose 2 markings.
RING = "a a a a a\nab: a -> b\nbc: b -> c\nca: c -> a\n"
CROSSED_LOCKS = """p q x y
p_x: p x -> px
p_y: px y -> p x y
q_y: q y -> qy
q_x: qy x -> q x y
"""


@pytest.mark.parametrize(
    ("path", "override", "name"),
    [("m.MCRL2", None, "mcrl2"), ("a.dve/m.aut.gz", None, "aut"), ("m.dve", "µCRL", "mcrl"), ("m", "mucrl", "mcrl")],
)
def test_the_option_or_else_the_extension_names_the_language(path, override, name):
    assert language_of(path, override) == name


@pytest.mark.parametrize(
    ("path", "override", "words"),
    [
        ("m.lps", None, "pass its source, the .mcrl2 file"),
        ("m.tbf", None, "pass its source, the .mcrl file"),
        ("a.dve/m", None, "cannot tell the language of a.dve/m from its name; pass --language with one of mcrl2, "),
        ("m.dve", "lotos", "unknown language 'lotos'"),
    ],
)
def test_what_names_no_language_gets_advice(path, override, words):
    with pytest.raises(InputError, match=words):
        language_of(path, override)


@pytest.fixture
def net(tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join([str(ROOT), str(Path(__file__).parent / "outside")]))
    monkeypatch.setenv("HIVE_LANGUAGES", "petri")

    def write(text, name="m.net"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.mark.parametrize("strategy", ["auto", "informed", "handoff"])
def test_a_language_from_outside_is_proved_by_every_exhaustive_strategy(net, strategy):
    result = hive_json("check", net(RING), "--strategy", strategy, "--workers", 2, "--audit")
    assert (result["verdict"], result["states"]) == ("holds", 21)


def test_its_counterexample_replays(net):
    model = net(CROSSED_LOCKS, "m.pn")
    result = hive_json("check", model)
    assert result["violation"]["kind"] == "deadlock"
    changes = {step["action"]: step["changes"] for step in result["violation"]["trace"]}
    assert changes == {"p_x": {"p": 0, "x": 0, "px": 1}, "q_y": {"q": 0, "y": 0, "qy": 1}}
    replayed = hive_json("replay", net(CROSSED_LOCKS, "m.txt"), net(json.dumps(result), "r.json"), "--language", "nets")
    assert replayed["violation"] == result["violation"]


def test_help_and_messages_name_it(net):
    assert " or .net file" in " ".join(hive("check", "--help").stdout.split())
    assert ", petri" in hive("check", net(RING, "m.txt")).stderr
    assert "m.net:2:1: expected 'name: places -> places'" in hive("check", net("a\nb\n")).stderr


def test_a_name_with_no_language_behind_it_is_an_error_that_says_so(net, monkeypatch):
    monkeypatch.setenv("HIVE_LANGUAGES", "petri,absent")
    done = hive("check", net(RING))
    assert done.returncode == 2
    assert "HIVE_LANGUAGES names absent" in done.stderr
