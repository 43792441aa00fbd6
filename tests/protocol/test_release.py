"""Which models an earlier release may have misread."""

import pytest

from protocol.release import FIRST_RELEASE, is_older, last_correction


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


def test_releases_are_ordered_by_number():
    assert is_older("0.9.0", "0.10.0")
    assert not is_older("0.10.0", "0.10.0")
