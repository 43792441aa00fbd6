"""A counterexample as an LTS in the Aldebaran format: one path from state 0."""

import re

from hive_service.wording import printable
from protocol import aldebaran
from protocol.aldebaran import Mark
from protocol.results import Violation

_FAULT_MARKS = {"assertion": Mark.ASSERTION, "error": Mark.ERROR}
# No model has these in a label, and no line of the file can.
_UNWRITABLE = re.compile("[\n\r\0]")


def render(violation: Violation) -> str:
    steps = len(violation.trace)
    last_mark = _FAULT_MARKS.get(violation.kind, Mark.NONE)
    looks_terminated = steps > 0 and violation.trace[-1].action == aldebaran.TERMINATE
    marked = last_mark or (violation.kind == "deadlock" and looks_terminated)
    initial_mark = Mark.NONE if steps else last_mark
    lines = [aldebaran.header(steps, steps + 1, initial_mark if marked else None)]
    for target, step in enumerate(violation.trace, 1):
        label = _UNWRITABLE.sub(lambda match: printable(match[0]), step.action)
        lines.append(f'({target - 1},"{label}",{aldebaran.state(target, last_mark if target == steps else 0)})\n')
    return "".join(lines)
