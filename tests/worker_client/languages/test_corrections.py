"""Which models an earlier release may have misread."""

import pytest

from protocol.release import FIRST_RELEASE, is_older
from worker_client.languages import last_correction


@pytest.mark.parametrize(
    ("language", "text", "corrected"),
    [
        ("mcrl2", "init delta;", True),
        ("aut", "", True),
        ("dve", "/* a */ byte x; // b\n/* c\n*/", False),
        ("dve", "byte x;\n/* see a//b */ byte y;\n/* c */", True),
        ("dve", "/" * 100_000, False),
    ],
    ids=["mcrl2", "a stream", "plain comments", "a hidden end", "a long line"],
)
def test_only_models_that_a_correction_can_touch_count_as_misread(language, text, corrected):
    assert is_older(FIRST_RELEASE, last_correction(language, text)) == corrected


@pytest.mark.parametrize(
    ("text", "question", "corrected"),
    [
        ("#define N 3 /* users */\n#define M 2 // locks\nchan c = [0] of { bit }", ["[] <> (x < N)"], False),
        ('init { select (x : 1 .. 3); atomic { printf("a\\n") } }', [], False),
        ("select " * 100_000 + ")", [], True),
        ("", [], True),
        ("#if 1 ? 0 : 1 ? 1 : 1\n#endif", [], True),
        ("#define N 3 /* users */ ## 0", [], True),
        ("#define NOT !x\nc!NOT", [], True),
        ('#bundle\n{"files": {"": "init { skip }"}}', [], True),
        ("%:if 0", [], True),
        ("x = a \\\n-b", [], True),
        ("x = __LINE__", [], True),
        ("x = pc_value(_pid)", [], True),
        ("byte unix", [], True),
        ("select (x : 1 .. /* ) */\n3)", [], True),
        ("init { skip }", ["[] !P@inside"], True),
        ("init { skip }", ["[] <> !np_"], True),
        ("init { skip }", ["<> done", "--fair"], True),
    ],
    ids=lambda value: str(value)[:20],
)
def test_promela_counts_as_misread_by_0_2_0_unless_it_is_plain(text, question, corrected):
    assert is_older("0.2.0", last_correction("promela", text, *question)) == corrected
