"""The preprocessor gives what `gcc -E` gives, names the original places, and keeps to its limits."""

import re

import pytest

from protocol.errors import InputError
from worker_client.languages.promela.text import preprocessor
from worker_client.languages.promela.text.bundle import MAIN, Bundle
from worker_client.text.source import ModelError


def expanded(text, *definitions):
    bundle = Bundle({MAIN: text}, definitions=list(definitions))
    return preprocessor.Preprocessor(bundle, "test.pml").expand_model()


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("#define N 3\na[N]", "a[3]"),
        ("#define MAX(a, b) (a > b -> a : b)\nMAX(MAX(1, 2), 3)", "((1 > 2 -> 1 : 2) > 3 -> (1 > 2 -> 1 : 2) : 3)"),
        ("#define JOIN(a, b) a ## b\n#define TEXT(a) #a\nJOIN(x, 1) TEXT(y + 1)", 'x1 "y + 1"'),
        ('#define LOG(...) printf(__VA_ARGS__)\nLOG("%d", x)', 'printf("%d", x)'),
        ("#define M -1\na-M", "a- -1"),
        ("#define f(x) x\n#define a f(a)\n#define b b + 1\na b", "a b + 1"),
        ("#if defined(A) || 2 * 3 > 5\nyes\n#elif 1\nno\n#else\nno\n#endif", "yes"),
        ("#if 0\nit isn't Promela\n#error not read\n#endif\nx", "x"),
        ("c??<x>; c??(y); c??-1", "c??<x>; c??(y); c??-1"),
        ("#define TWO a; \\\n  b\nTWO\nc", "a; b\nc"),
        ("a /* over\ntwo lines */ b // on \\\nand on\nc", "a\nb\nc"),
        ("#define\xa0N\xa01 // one\nN", "1"),
    ],
)
def test_text_expands_as_under_gcc(text, wanted):
    assert expanded(text).text.strip() == wanted


def test_definitions_come_before_the_text():
    text = "#ifndef N\n#define N 2\n#endif\nN ON TWICE(4) EMPTY"
    assert expanded(text, "N=5", "ON", "TWICE(x)=2*x", "EMPTY=").text.strip() == "5 1 2*4"


@pytest.mark.parametrize("definition", ["", "1X", "A B", "A=1\n#include <x>"])
def test_a_bad_definition_is_refused(definition):
    with pytest.raises(InputError, match="expected NAME or NAME=VALUE"):
        expanded("x", definition)


def test_a_place_is_where_the_macro_was_used():
    source = expanded("#define A \\\n  one two\n/*\n*/ first \\\n   A last")
    assert [source.place(source.text.index(word)) for word in ("first", "two", "last")] == [
        "test.pml:4:4",
        "test.pml:5:4",
        "test.pml:5:6",
    ]


@pytest.mark.parametrize(
    ("text", "place", "cause"),
    [
        ("x\n#error too few threads", "2:2", "#error too few threads"),
        ("#if 1\nx", "1:1", "unterminated #if 1"),
        ("x\n#endif", "2:2", "misplaced #endif"),
        ("#if 1 +\n#endif", "1:5", "cannot work out this condition"),
        ("#ifdef\n#endif", "1:2", "expected a name after #ifdef"),
        ("#pragma pack", "1:2", "#pragma is not a directive that SPIN knows"),
        ("#define F(a) a\n  F(1, 2)", "2:3", "macro F requires 1 arguments"),
        ("#define F(a,) a", "1:9", "this macro's list of parameters is malformed"),
        ("#define F(a\n", "1:9", "this macro's list of parameters is malformed"),
        ("x /* never", "1:3", "this comment is never closed"),
        ("#include file", "1:2", 'expected "FILE" or <FILE>'),
    ],
)
def test_an_error_has_its_place_and_cause(text, place, cause):
    with pytest.raises(ModelError, match=re.escape(f"test.pml:{place}: {cause}")):
        expanded(text)


@pytest.mark.parametrize(
    "macros",
    [
        "#define A0 x\n" + "".join(f"#define A{n + 1} A{n} A{n}\n" for n in range(40)) + "#define GO A40\n",
        "#define D(x) x x x x\n#define GO " + "D(" * 30 + "y" + ")" * 30 + "\n",
        "#define P(x) x##x\n#define D(x) P(x)\n#define GO " + "D(" * 60 + "y" + ")" * 60 + "\n",
        "#define A0\n" + "".join(f"#define A{n + 1} A{n}\n" for n in range(999)) + "#define GO A999\n",
    ],
    ids=["by names", "by arguments", "by pasting", "in depth"],
)
def test_macros_that_grow_meet_a_limit_where_they_are_used(macros, monkeypatch):
    monkeypatch.setattr(preprocessor, "MAX_EXPANSION", 20_000)
    line = macros.count("\n") + 1
    with pytest.raises(ModelError, match=rf"test.pml:{line}:7: macros .* more than (20,000 characters|200 deep)"):
        expanded(macros + "first GO")
