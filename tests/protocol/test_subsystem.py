"""Trace counts, and the three files."""

import pytest

from protocol.errors import InputError
from protocol.subsystem import BUCKETS, HORIZON, Alphabet, Subsystem, Weights, decimal_text
from protocol.subsystem_files import read_alphabet, read_subsystem, write_subsystem


def subsystem(transitions, bound=None, split=()):
    alphabet = Alphabet(naming="labels", actions=["a", "b(1, 2)"], split=list(split))
    states = 1 + max((target for _, _, target in transitions), default=0)
    return Subsystem(alphabet=alphabet, states=states, transitions=transitions, bound=bound)


def diamonds(count):
    return [(state, action, state + 1) for state in range(count) for action in (0, 1)]


LOOPS = [(0, 0, 0), (0, 1, 0)]


@pytest.mark.parametrize(
    ("system", "traces"),
    [
        (subsystem([]), 1),
        (subsystem(diamonds(1)), 2),
        (subsystem(diamonds(5000)), 2**5000),
        (subsystem(diamonds(9), bound=4), 2**4),
        (subsystem(diamonds(3), bound=4), 2**3),
        (subsystem(diamonds(1), split=[1]), 1 + BUCKETS),
        (subsystem(LOOPS), 2**HORIZON),
        (subsystem(LOOPS, bound=100), 2**100),
        (subsystem(LOOPS, bound=0), 1),
    ],
    ids=range(9),
)
def test_traces_are_counted_over_transitions_up_to_the_horizon(system, traces):
    assert Weights(system).total == traces


def test_a_count_of_any_length_has_a_decimal_form():
    assert decimal_text(10**5000) == "1" + "0" * 5000


def test_the_files_round_trip_and_the_first_stands_alone(tmp_path):
    original = subsystem([*diamonds(70), (70, 0, 0)], bound=90)
    write_subsystem(tmp_path / "my.sub", original)
    assert read_subsystem(tmp_path / "my.sub") == original
    (tmp_path / "my.sub.swc").unlink()
    assert read_alphabet(tmp_path / "my.sub") == original.alphabet


def test_files_of_format_one_open(tmp_path):
    alphabet = '{"naming": "labels", "actions": ["a", "b(1, 2)"], "split": [], "components": [], "level": 0}'
    for kind, body in {"swh": alphabet, "swc": "2 -\n0 0 1\n0 1 1\n", "sww": "2\n1\n"}.items():
        (tmp_path / f"sub.{kind}").write_text(f"hive-{kind} 1 0c3d764183501907\n{body}")
    assert read_subsystem(tmp_path / "sub") == subsystem(diamonds(1))


@pytest.mark.parametrize(
    ("kind", "old", "new", "message"),
    [
        ("swc", "1 1 2\n", "", "it was changed"),
        ("swc", "1 1 2", "1 1 9", "out of range"),
        ("swc", "1 1 2", "1 x", "right numbers"),
        ("sww", "\n4\n", "\n3\n", "weights"),
        ("swh", '"a"', '"z"', "does not belong"),
        ("swh", "hive-swh 1", "hive-swh 2", "upgrade Hive"),
    ],
)
def test_damage_is_named(tmp_path, kind, old, new, message):
    write_subsystem(tmp_path / "sub", subsystem(diamonds(2)))
    path = tmp_path / f"sub.{kind}"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        read_subsystem(tmp_path / "sub")
