"""Which release this is, and the order of releases."""

RELEASE = "0.3.0"
# The release that did not yet name itself, on the wire or in a state directory.
FIRST_RELEASE = "0.1.0"

RELEASE_PATTERN = r"^[0-9]{1,9}\.[0-9]{1,9}\.[0-9]{1,9}$"


def is_older(release: str, other: str) -> bool:
    return _numbers(release) < _numbers(other)


def _numbers(release: str) -> list[int]:
    return [int(number) for number in release.split(".")]
