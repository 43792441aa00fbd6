"""The preprocessor gives what `gcc -E` gives, names the original places, and keeps to its limits."""

import re
import subprocess

import pytest

from protocol.errors import InputError
from tests.generated.preprocessor_peer import GCC, needs_gcc
from worker_client.languages.promela.text import expansion
from worker_client.languages.promela.text.bundle import MAIN, Bundle
from worker_client.languages.promela.text.preprocessor import Preprocessor
from worker_client.text.source import ModelError


def expanded(text, *definitions):
    bundle = Bundle({MAIN: text}, definitions=list(definitions))
    return Preprocessor(bundle, "test.pml").expand_model()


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
        (
            "#define PLUS(a, ...) (a __VA_OPT__(+ 1))\n#define NONE\nPLUS(1, x) PLUS(2) PLUS(3, NONE)",
            "(1 + 1) (2 ) (3 )",
        ),
        ("#define LOG(f, rest...) p(f, ## rest)\nLOG(a) LOG(a,) LOG(a, b, c)", "p(a) p(a,) p(a, b, c)"),
        ("#define V(x, ...) a ## __VA_OPT__(x b)\nV(, 1) V(c, 1)", "a b ac b"),
        ("#define AB a ## b\n#define ab 1\nAB", "1"),
        ("#define f(a) a*g\n#define g(a) f(a)\nf(2)(9)", "2*9*g"),
        ("#define NOT !x\nc!NOT", "c!!x"),
        ("#define N 3\n1..N 1 .. N", "1..N 1 .. 3"),
        ("a\\\n-b \\\n-c", "a-b\n-c"),
        ("#define TWICE(x) x x\n__COUNTER__ TWICE(__COUNTER__) __COUNTER__", "0 1 1 2"),
        ('__LINE__ __FILE__\n#line 40 "other.pml"\n__LINE__ __FILE__', '1 "test.pml"\n40 "other.pml"'),
        ("#ifdef A\nno\n#elifndef B\nyes\n#endif", "yes"),
        ("#if 1\nyes\n#elif 1 +\n#endif", "yes"),
        ('#define A 1\n_Pragma("push_macro(\\"A\\")")\n#undef A\nA\n#pragma pop_macro("A")\nA', "A\n1"),
        ("#undef unix\nunix linux", "unix 1"),
    ],
)
def test_text_expands_as_under_gcc(text, wanted):
    assert expanded(text).text.strip() == wanted


@pytest.mark.parametrize(
    "condition",
    [
        "CHECKING && !UNCHECKED",
        "!(1 ? 0 : 1 ? 1 : 1)",
        "-7 % 2 == -1 && -7 / 2 == -3",
        "-1 > 0u && (1 ? -1 : 0u) > 0 && 0xffffffffffffffff > 0",
        "0x7fffffffffffffff + 1 < 0 && 1 << 64 == 0 && -1 >> 99 == -1 && 4 << -1 == 2",
        "0b11 == 3 && 010 == 8 && 0xfULL == 15",
        "'a' == 97 && '\\n' == 10 && '\\x41' == '\\101' && 'ab' == 24930",
        "(1 || 1 / 0) && !(0 && 1 % 0) && (0 ? 1 / 0 : 1)",
        "(0, 1) && !true && !undefined",
        "__STDC__ && __STDC_VERSION__ == 199901 && defined __GNUC__ && defined __has_include && !defined __cplusplus",
    ],
)
def test_a_condition_holds_as_under_gcc_and_needs_no_note(condition):
    macros = "#define CHECKS\n#define CHECKING defined(CHECKS)\n#define UNCHECKED defined OTHER\n"
    assert with_notes(f"{macros}#if {condition}\nyes\n#else\nno\n#endif") == ("yes", [])


def with_notes(text):
    preprocessor = Preprocessor(Bundle({MAIN: text}), "test.pml")
    return preprocessor.expand_model().text.strip(), preprocessor.notes


@pytest.mark.parametrize(
    ("directive", "fact"),
    [
        ("ifdef __linux__", "__linux__ is defined, as for gcc 12 on x86-64 Linux"),
        ("if __GNUC__ > 4", "__GNUC__ is 12"),
        ("ifndef __APPLE__", "__APPLE__ is not defined"),
        ("if !_WIN32", "_WIN32 is not defined"),
        ("if '\\377' < 0", "'\\377' is negative"),
        ("if !__has_include(<stdio.h>)", "there is no <stdio.h>"),
    ],
)
def test_a_branch_that_depends_on_the_machine_gets_one_note(directive, fact):
    text, (note,) = with_notes(f"#{directive}\nyes\n#endif\n" * 2)
    assert text == "yes\nyes" and note.startswith("test.pml:1:") and fact in note


@needs_gcc
def test_each_macro_that_gcc_predefines_has_its_value_or_is_refused():
    def gcc(text, *flags):
        return subprocess.run([*GCC, *flags, "-"], input=text, capture_output=True, text=True, check=True).stdout

    known = []
    for name in re.findall(r"#define (\w+)", gcc("", "-dM")):
        try:
            assert expanded(f"#ifdef {name}\nyes\n#endif").text.strip() == "yes", name
            known.append(name)
        except ModelError as error:
            assert f"{name} depends on the C compiler" in str(error)
    known = [name for name in known if name not in ("__VERSION__", "__GNUC_MINOR__", "__GNUC_PATCHLEVEL__")]
    assert len(known) > 50 and expanded(" ".join(known)).text.split() == gcc(" ".join(known), "-P").split()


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
        ("#if 1\nx", "1:2", "this #if has no #endif"),
        ("x\n#endif", "2:2", "this #endif has no #if"),
        ("#if 1 +\n#endif", "1:2", "cannot work out this condition: expected an integer, found the end of the line"),
        ("#if 1 2\n#endif", "1:2", "cannot work out this condition: expected an operator, found '2'"),
        ("#if 1.5\n#endif", "1:2", "cannot work out this condition: expected an integer, found '1.5'"),
        ("#if F(1)\n#endif", "1:2", "cannot work out this condition: expected an operator, found '('"),
        ("#if 1 / 0\n#endif", "1:2", "cannot work out this condition: it divides by zero"),
        ("#if " + "(" * 400, "1:2", "cannot work out this condition: it nests more than 300 deep"),
        ("#if defined(A\n#endif", "1:5", "expected NAME or (NAME) after defined"),
        ("#if __FLT_DIG__ > 5\n#endif", "1:2", "__FLT_DIG__ depends on the C compiler"),
        ("#if __has_builtin(x)\n#endif", "1:5", "__has_builtin asks about the C compiler"),
        ("#if 0\n#else\n#elif 1\n#endif", "3:2", "this #elif comes after the #else"),
        ("#define F(a) #b", "1:14", "expected a parameter of the macro after '#'"),
        ("#define A a ##", "1:13", "'##' needs a token on each side"),
        ("#define F(a) a ## .f\nF(x)", "2:1", "'##' cannot make one token of 'x' and '.'"),
        ("#define F(a, a) a", "1:9", "this macro has two parameters of one name"),
        ("#define F(...) __VA_OPT__(a", "1:16", "this __VA_OPT__ is never closed"),
        ("#define F(a) a\nF(1", "2:1", "the arguments of the macro F are never closed"),
        ("#line x", "1:2", "expected a line number"),
        ("#ifdef\n#endif", "1:2", "expected a name after #ifdef"),
        ("#pragma pack", "1:2", "#pragma is not a directive that SPIN knows"),
        ("#define F(a) a\n  F(1, 2)", "2:3", "the macro F takes 1 arguments, not 2"),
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
    monkeypatch.setattr(expansion, "MAX_EXPANSION", 20_000)
    line = macros.count("\n") + 1
    with pytest.raises(ModelError, match=rf"test.pml:{line}:7: macros .* more than (20,000 characters|200 deep)"):
        expanded(macros + "first GO")


def test_files_that_double_meet_a_limit():
    files = {str(n): f'#include "{n + 1}"\n' * 2 for n in range(40)} | {MAIN: '#include "0"', "40": ""}
    includes = {str(n): {f'"{n + 1}"': str(n + 1)} for n in range(40)} | {MAIN: {'"0"': "0"}}
    with pytest.raises(ModelError, match="macros and included files take more than 150,000 steps"):
        Preprocessor(Bundle(files, includes), "test.pml").expand_model()


def test_a_long_model_is_not_refused_for_the_steps_that_its_own_text_takes(monkeypatch):
    monkeypatch.setattr(expansion, "MAX_STEPS", 100)
    assert expanded("#define N 1\n#define F(a) a + N\n" + "F(N);" * 1000).text.count("1 + 1;") == 1000
