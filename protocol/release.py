"""Which release this is, and which earlier releases misread a language."""

RELEASE = "0.2.0"
# The release that did not yet name itself, on the wire or in a state directory.
FIRST_RELEASE = "0.1.0"

# For each language, the last release that changed what some of its models mean, or how their states are encoded.
# Work that an earlier release did on such a model is never built on.
_CORRECTED_IN = {"mcrl2": "0.2.0", "mcrl": "0.2.0", "aut": "0.2.0"}

RELEASE_PATTERN = r"^[0-9]{1,9}\.[0-9]{1,9}\.[0-9]{1,9}$"


def is_older(release: str, other: str) -> bool:
    return _numbers(release) < _numbers(other)


def may_misread(release: str, language: str | None) -> bool:
    """Whether a model may mean something else now than it did in that release. `None` stands for any language."""
    corrections = _CORRECTED_IN.values() if language is None else [_CORRECTED_IN.get(language, FIRST_RELEASE)]
    return any(is_older(release, correction) for correction in corrections)


def _numbers(release: str) -> list[int]:
    return [int(number) for number in release.split(".")]
