"""Which release this is, and which earlier releases misread a language."""

import re

RELEASE = "0.3.0"
# The release that did not yet name itself, on the wire or in a state directory.
FIRST_RELEASE = "0.1.0"

_MISREAD_PROMELA = r"""(?mx)
    # The text is not at hand.
    \A\Z
    # The preprocessor has more to do than to put numbers for names. A bundle starts with such a line too.
  | ^(?![ \t]*\#define[ \t]+\w+[ \t]+\d+[ \t]*(//.*|/\*[^*\n]*\*/[ \t]*)?$)[^\#\n]*\# | %: | \\[^\S\n]*$
  | \b(__|_Pragma|_LP64|_STDC|linux\b|unix\b)
    # A reference to a label that occurs twice, and a process that asks where it is itself.
  | @ | \bpc_value\b
    # A `select` over several lines, `np_` in a run that ends, and fairness.
  | \bselect\b(?![^/\n]{0,80}\)) | \bnp_\b | \A--fair\Z"""

# The corrections that changed what some models mean, or how their states are encoded, latest first. Each has the
# release, the language, and a pattern that the text of every such model holds, or a part of the question about it.
# Work that an earlier release did on such a model is never built on.
_CORRECTIONS = (
    ("0.3.0", "promela", _MISREAD_PROMELA),
    ("0.2.0", "mcrl2", ""),
    ("0.2.0", "mcrl", ""),
    ("0.2.0", "aut", ""),
    # A line comment hides the end of a block comment.
    ("0.2.0", "dve", r"(?m)^(?>.*?//).*\*/"),
)
LAST_CORRECTION = _CORRECTIONS[0][0]

RELEASE_PATTERN = r"^[0-9]{1,9}\.[0-9]{1,9}\.[0-9]{1,9}$"


def is_older(release: str, other: str) -> bool:
    return _numbers(release) < _numbers(other)


def last_correction(language: str, text: str, *question: str) -> str:
    """The first release that reads this model as this one does. `question` has the formulas, and `--fair`."""
    for release, corrected, pattern in _CORRECTIONS:
        if corrected == language and any(re.search(pattern, part) for part in (text, *question)):
            return release
    return FIRST_RELEASE


def _numbers(release: str) -> list[int]:
    return [int(number) for number in release.split(".")]
