"""`.aut` files are read and written."""

import pytest

from tests.commands import hive_json
from tests.models import aut, counters, explored
from worker_client.languages import load
from worker_client.text.source import ModelError, Source


def test_only_reachable_states_count_and_every_line_is_a_transition():
    result = explored(aut([(0, "a", 1), (0, "a", 1), (1, "b", 0), (2, "c", 0)]), "aut")
    assert (result.states, result.transitions, result.deadlocks) == (2, 3, 0)


def test_an_action_must_match_a_whole_label():
    text = aut([(0, "send(1)", 1), (1, "send", 2)])
    assert [step.action for step in explored(text, "aut", action="send").violation.trace] == ["send(1)", "send"]
    assert explored(text, "aut", action="end").verdict == "holds"


def test_a_deadlock_beats_an_action_that_is_one_step_further():
    text = aut([(0, "a", 1), (0, "b", 2), (1, "bad", 0)])
    violation = explored(text, "aut", action="bad", deadlock=True).violation
    assert (violation.kind, len(violation.trace)) == ("deadlock", 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(0,a,1)", "1:1: expected 'des"),
        ("des (0,2,2)\n(0,a,1)\n", "1:8: the header says 2 transitions; the file has 1"),
        ("des (0,1,2)\n(0,a,2)\n", "2:6: the header says that states end at 1"),
        ("des (2,0,2)\n", "1:6: the initial state"),
        ("des (0,1,2)\n(0,a\n", "2:1: expected a transition"),
    ],
)
def test_a_file_that_disagrees_with_itself_is_refused(text, message):
    with pytest.raises(ModelError) as error:
        load(Source("m.aut", text), "aut")
    assert message in str(error.value)


def test_the_whole_lts_is_written_even_after_a_violation(tmp_path):
    (tmp_path / "m.dve").write_text(counters(3, 40))
    first = hive_json("explore", tmp_path / "m.dve", "--invariant", "C0->n < 2", "-o", tmp_path / "m.aut")
    again = hive_json("explore", tmp_path / "m.aut")
    assert first["verdict"] == "violated"
    assert (again["states"], again["transitions"]) == (first["states"], first["transitions"]) == (64_000, 192_000)


def test_the_corpus_files_have_the_size_in_their_headers(corpus):
    paths = sorted((corpus / "aut").glob("*.aut"))
    assert paths
    for path in paths:
        _, transitions, states = map(int, path.read_text().partition(")")[0].partition("(")[2].split(","))
        result = hive_json("explore", path, "--no-deadlock")
        assert (result["states"], result["transitions"]) == (states, transitions)
