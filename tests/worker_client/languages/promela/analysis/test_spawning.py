"""A state has room for just the processes that a model can run."""

import pytest

from worker_client.languages import load
from worker_client.text.source import Source

PROCTYPES = "byte x; chan c = [0] of { bit }; proctype Ends() { x++ } proctype Stays() { do :: x++ od }\n"


def components(text, room=0):
    return [one.name for one in load(Source("test.pml", PROCTYPES + text), "promela", room=room).components]


@pytest.mark.parametrize(
    ("body", "started"),
    [
        ("run Stays(); run Ends()", ["Stays", "Ends"]),
        ("atomic { run Ends(); run Stays() }", ["Ends", "Stays"]),
        ("run Ends(); run Stays()", ["Ends", "Stays[1]", "Stays[2]"]),
        ("atomic { run Ends(); x == 1; run Stays() }", ["Ends", "Stays[1]", "Stays[2]"]),
        ("byte i; for (i : 1 .. 3) { run Stays() }", ["Stays[1]", "Stays[2]", "Stays[3]"]),
        ("do :: run Ends(); _nr_pr == 1 od", ["Ends"]),
        ("{ c?1 -> goto out } unless { true }; false; out: run Stays()", ["Stays"]),
        ("if :: 1 > 2 -> run Ends() :: else -> run Stays() fi", ["Stays"]),
    ],
)
def test_one_process_that_runs_others_is_followed_exactly(body, started):
    assert components(f"init {{ {body} }}") == ["init", *started]


def test_where_the_text_sets_no_bound_there_is_as_much_room_as_asked_for():
    text = "init { do :: x < 200 -> run Stays() od }"
    assert len(components(text)) == 6
    assert len(components(text, room=20)) == len(components("#define HIVE_PROCESSES 20\n" + text)) == 20
