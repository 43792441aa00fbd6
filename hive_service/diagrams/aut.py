"""A counterexample as an LTS in the Aldebaran format: one path from state 0, which may end in a loop."""

import re

from hive_service.wording import printable
from protocol import aldebaran
from protocol.aldebaran import Mark
from protocol.results import Violation

_FAULT_MARKS = {"assertion": Mark.ASSERTION, "error": Mark.ERROR}
# No model has these in a label, and no line of the file can.
_UNWRITABLE = re.compile("[\n\r\0]")


def render(violation: Violation, short: bool = False) -> str:
    """It has every step, `short` or not, since tools read it."""
    steps = len(violation.trace)
    loops = violation.loop_start is not None and violation.loop_start < steps
    last_mark = Mark.NONE if loops else _FAULT_MARKS.get(violation.kind, Mark.NONE)
    looks_terminated = steps > 0 and violation.trace[-1].action == aldebaran.TERMINATE
    marked = last_mark or (violation.kind == "deadlock" and looks_terminated)
    initial_mark = Mark.NONE if steps else last_mark
    lines = [aldebaran.header(steps, steps if loops else steps + 1, initial_mark if marked else None)]
    for source, step in enumerate(violation.trace):
        label = _UNWRITABLE.sub(lambda match: printable(match[0]), step.action)
        target = str(source + 1)
        if source + 1 == steps:
            target = str(violation.loop_start) if loops else aldebaran.state(steps, last_mark)
        lines.append(f"({source},{aldebaran.label(label, step.hidden, step.components)},{target})\n")
    return "".join(lines)
