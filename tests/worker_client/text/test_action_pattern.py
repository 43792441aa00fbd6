import pytest

from worker_client.text.action_pattern import ActionPattern


@pytest.mark.parametrize(
    ("pattern", "label"),
    [("err", "err|b"), ("err", "b | err"), (r"b\|err", "b|err"), (r"e\(.*\)", "a|e(1)|z"), ("err", 'say(":(")|err')],
)
def test_a_pattern_matches_a_label_or_one_of_its_actions(pattern, label):
    assert ActionPattern(pattern).matches(label)


@pytest.mark.parametrize("label", ["error|b", "a(x|err|y)", "a({ n: Nat | err })", "[x|err|y]", '"x|err|y"'])
def test_part_of_an_action_or_of_its_data_is_no_match(label):
    assert not ActionPattern("err").matches(label)


@pytest.mark.parametrize(
    ("pattern", "branches"),
    [
        ("(a|b)c|d", ["ac", "bc", "d"]),
        ("(?i)a|(?:b|c)", ["(?i)a", "(?i)b", "(?i)c"]),
        (r"a\|b[|(]", [r"a\|b[|(]"]),
        ("(a|b)+", ["(a|b)+"]),
        ("(?!a|b).*", ["(?!a|b).*"]),
        (r"(a|b)\1", [r"(a|b)\1"]),
    ],
)
def test_a_pattern_is_taken_apart_where_that_keeps_its_meaning(pattern, branches):
    assert [branch.text for branch in ActionPattern(pattern).branches()] == branches


@pytest.mark.parametrize("pattern", ["", " ", "^$", "()", "|", "(?!)", "a(?!)", "a$b", "a^b", r"a\nb", "a{0}"])
def test_some_patterns_can_match_no_label(pattern):
    assert ActionPattern(pattern).is_unmatchable()


@pytest.mark.parametrize("pattern", ["^a$", "a|", "a*", "x?^a", "(?!a).*", "a$b|c"])
def test_others_can(pattern):
    assert not ActionPattern(pattern).is_unmatchable()
