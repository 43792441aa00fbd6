"""A user hears of text that DiVinE's two back ends read differently, or that both read in a surprising way."""

import pytest

from worker_client.languages import load
from worker_client.languages.dve import notes
from worker_client.text.source import Source


def notes_on(body, declarations="", invariant=None):
    text = f"byte x, y, v[2]; channel {{byte}} q[1]; {declarations}\n"
    text += f"process P {{ state a, b; init a; trans\na -> b {{ {body} }}; }} system async;"
    return list(load(Source("m.dve", text), "dve", invariant).notes())


@pytest.mark.parametrize(
    ("body", "column", "note"),
    [
        ("guard v; effect v = 1;", 16, notes.BARE_ARRAY),
        ("guard x or y and x;", 23, notes.MIXED_OPERATORS),
        ("guard x & y | x ^ y;", 26, notes.MIXED_OPERATORS),
        ("sync q?x; effect y = x;", 15, notes.MESSAGE_BEFORE_EFFECTS),
        ("sync q!x; effect x = 0;", 15, notes.MESSAGE_BEFORE_EFFECTS),
        ("sync q!P.a;", 15, notes.MESSAGE_BEFORE_EFFECTS),
    ],
)
def test_a_note_comes_once_with_its_first_place(body, column, note):
    assert notes_on(body) == [f"m.dve:3:{column}: {note}"]


@pytest.mark.parametrize(
    "body", ["guard x and y or v[0];", "guard x or (y and x);", "guard x & y ^ x | y;", "sync q!x; effect y = x;"]
)
def test_text_with_one_reading_gets_no_note(body):
    assert notes_on(body, "/* a // b\n*/") == []


def test_declarations_and_invariants_get_notes_too():
    assert notes_on("sync q!1;", "channel q;") == [f"m.dve:1:47: {notes.DECLARED_AGAIN}"]
    assert notes_on("", "/* // */\n*/") == [f"m.dve:1:45: {notes.HIDDEN_COMMENT_END}"]
    assert notes_on("", invariant="x or y and x") == [f"--invariant:1:8: {notes.MIXED_OPERATORS}"]
