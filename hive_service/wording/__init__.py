"""Results in words, the same on a terminal, in a diagram, in a report and on the status page.

`text.py` spells numbers and makes foreign text safe, `steps.py` has counterexamples, and `verdicts.py` whole results.
"""

from hive_service.wording.steps import (
    Loop,
    action_of,
    changes_of,
    ending,
    loop_of,
    omission,
    output_of,
    shown_steps,
    source_of,
    transfers_of,
)
from hive_service.wording.text import aligned, counted, duration, printable, shortened, size
from hive_service.wording.verdicts import finding, own_violation, sentence, summary

__all__ = [
    "Loop",
    "action_of",
    "aligned",
    "changes_of",
    "counted",
    "duration",
    "ending",
    "finding",
    "loop_of",
    "omission",
    "output_of",
    "own_violation",
    "printable",
    "sentence",
    "shortened",
    "shown_steps",
    "size",
    "source_of",
    "summary",
    "transfers_of",
]
