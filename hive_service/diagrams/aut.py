"""A counterexample as an LTS in the Aldebaran format: one path from state 0."""

from hive_service.wording import printable
from protocol.results import Violation


def render(violation: Violation) -> str:
    lines = [f"des (0,{len(violation.trace)},{len(violation.trace) + 1})"]
    for source, step in enumerate(violation.trace):
        # The format has no escape for a quote inside a label.
        label = printable(step.action).replace('"', "'")
        lines.append(f'({source},"{label}",{source + 1})')
    return "\n".join(lines) + "\n"
