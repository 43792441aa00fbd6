"""A bad DVE model gets its place, its line and the cause."""

import pytest

from tests.commands import hive
from worker_client.languages import load
from worker_client.text.source import ModelError, Source

RECEIVER = "process R { byte x; state a; init a; trans a -> a { sync c?x; }; }"


def model(declarations="", transitions="a -> b {}", system="system async;"):
    return f"{declarations}\nprocess P {{\nstate a, b; init a;\ntrans {transitions};\n}}\n{system}\n"


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        (model("byte x"), "1:7", "expected ';'"),
        (model("byte count;", "a -> b { guard cuont; }"), "4:22", "'cuont' is not a declared variable; did you mean"),
        (model("", "a -> z {}"), "4:12", "'z' is not a state of process P"),
        (model("", "a -> b { sync c!; }"), "4:21", "'c' is not a declared channel"),
        (model("", "a -> b { guard Q.a; }"), "4:22", "'Q' is not a process"),
        (model("byte x, x;"), "1:9", "declared twice"),
        (model("byte v;", "a -> b { guard v[0]; }"), "4:22", "is not an array"),
        (model("const byte k = 1;", "a -> b { effect k = 2; }"), "4:23", "is a constant"),
        (model("byte x;", "a -> b { guard x = 1; }"), "4:24", "compare with '=='"),
        (model("channel c;", "a -> b { sync c!1; }, b -> a { sync c?; }"), "4:43", "carries 1 value(s), not 0"),
        (model("channel c[2];"), "1:9", "needs types"),
        (model("", "a -> b {} b -> a {}"), "4:17", "',' between transitions"),
        (model("byte v[100000];"), "1:8", "outside the limits of 1 to 4096"),
        (model("byte x = 1 / 0;"), "1:10", "has no value"),
        (model(f"byte x = {'(' * 500}1{')' * 500};"), "1:110", "nested deeper than the limit of 100"),
        (model(f"byte x = {'(' * 90}1{'*1+1<<1<1==1&1)' * 90};"), "1:10", "operators nested deeper than the limit"),
        (model(f"int x = {'9' * 5000};"), "1:9", "above the limit"),
        (model("byte x = P->y, y = x;"), "1:10", "has no value"),
        (model("byte v[P.a];"), "1:8", "has no value"),
        (model(f"channel {{byte}} c[0]; {RECEIVER}", "a -> b { sync c!; }"), "4:21", "sends no values"),
        (model("/* open"), "1:1", "never closed"),
        (model("byte é;"), "1:6", "unexpected character"),
        (model(system="system sync;"), "6:8", "'system sync' is not supported"),
        (model(system="system async property P;"), "6:23", "no process besides its property"),
        (model(system=""), "5:2", "'system async;'"),
        ("", "1:1", "expected a process"),
    ],
    ids=range(26),
)
def test_the_message_names_the_place_and_the_cause(text, place, cause):
    with pytest.raises(ModelError) as error:
        load(Source("m.dve", text), "dve")
    assert str(error.value).startswith(f"m.dve:{place}: ")
    assert cause in str(error.value)


def test_the_tallest_expression_that_is_read_can_be_translated():
    tallest = "v[" * 98 + "0" + "*x+1<1]" * 98
    assert load(Source("m.dve", model("byte x, v[2];", f"a -> b {{ effect v[0] = {tallest}; }}")), "dve").native_code()


def test_the_command_shows_the_line_and_exits_with_2(tmp_path):
    path = tmp_path / "bad.dve"
    path.write_text(model("", "a -> z {}"))
    done = hive("check", path)
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.splitlines() == [
        f"hive: {path}:4:12: 'z' is not a state of process P",
        "    trans a -> z {};",
        "               ^",
    ]
