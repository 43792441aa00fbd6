"""The order of releases."""

from protocol.release import is_older


def test_releases_are_ordered_by_number():
    assert is_older("0.9.0", "0.10.0")
    assert not is_older("0.10.0", "0.10.0")
