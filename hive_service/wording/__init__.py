"""Results in words, the same on a terminal, in a diagram, in a report and on the status page.

`text.py` spells numbers and makes foreign text safe, `steps.py` has counterexamples, `places.py` shortens the names of
their files, `passes.py` tells how far a proof has got, and `verdicts.py` has whole results.
"""

from hive_service.wording.passes import pass_line
from hive_service.wording.places import abridged, abridged_steps
from hive_service.wording.steps import (
    Loop,
    action_of,
    changes_of,
    ending,
    ending_lines,
    loop_of,
    omission,
    output_of,
    shown_steps,
    source_of,
    transfers_of,
    values_of,
)
from hive_service.wording.text import aligned, counted, duration, printable, shortened, size
from hive_service.wording.verdicts import finding, headline, own_violation, sentence, summary, unreached_lines

__all__ = [
    "Loop",
    "abridged",
    "abridged_steps",
    "action_of",
    "aligned",
    "changes_of",
    "counted",
    "duration",
    "ending",
    "ending_lines",
    "finding",
    "headline",
    "loop_of",
    "omission",
    "output_of",
    "own_violation",
    "pass_line",
    "printable",
    "sentence",
    "shortened",
    "shown_steps",
    "size",
    "source_of",
    "summary",
    "transfers_of",
    "unreached_lines",
    "values_of",
]
