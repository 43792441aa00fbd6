"""Results in words, the same on a terminal, in a diagram and on the status page."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Container, Sequence
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from protocol.results import Decision, Properties, Result, Step, Violation

_VIOLATIONS = {
    "deadlock": "deadlock",
    "action": "forbidden action",
    "invariant": "broken invariant",
    "assertion": "failed assertion",
    "error": "error in the model",
    "formula": "failed formula",
    "ltl": "failed LTL property",
}
_HIDDEN = "tau"
# One very long cell must not push every other row's next column off the screen.
_WIDEST_COLUMN = 44


class Loop(NamedTuple):
    # How many of the shown steps come before it.
    place: int
    text: str


def printable(text: str) -> str:
    """`text` on one line, with control characters and invisible ones spelled out as `\\x1b` is."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def shortened(text: str, width: int) -> str:
    return text if len(text) <= width else text[: max(0, width - 3)] + "..."


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def size(number: float) -> str:
    for unit in ("B", "KiB", "MiB", "GiB"):
        if number < 1024:
            return f"{number:.1f} {unit}" if number < 10 and unit != "B" else f"{number:.0f} {unit}"
        number /= 1024
    return f"{number:.1f} TiB"


def duration(seconds: float) -> str:
    if seconds < 60:
        return f"{seconds:.{2 if seconds < 1 else 1}f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def aligned(rows: Sequence[Sequence[str]], numbers: Container[int] = (), widest: int = _WIDEST_COLUMN) -> list[str]:
    """The lines of an indented table. The columns in `numbers` are aligned to the right."""
    widths = [min(widest, max(map(len, column))) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        cells = (cell.rjust(widths[i]) if i in numbers else cell.ljust(widths[i]) for i, cell in enumerate(row))
        lines.append(("  " + "  ".join(cells)).rstrip())
    return lines


def action_of(step: Step) -> str:
    return printable(step.action if step.hidden is None else f"{step.action} ({step.hidden})")


def changes_of(step: Step) -> list[str]:
    return [printable(f"{name} = {value}") for name, value in step.changes.items()]


def source_of(step: Step | Violation) -> list[str]:
    return [printable(line) for line in step.source]


def transfers_of(step: Step) -> list[str]:
    return [printable(f"{each.component} {each.kind}s {each.message} on {each.channel}") for each in step.transfers]


def output_of(step: Step | Violation) -> list[str]:
    lines = step.output.removesuffix("\n").split("\n") if step.output else []
    return [printable(f"prints: {line.expandtabs()}") for line in lines]


def shown_steps(violation: Violation, short: bool) -> Sequence[int]:
    """Their numbers, from 1. The short form of a counterexample has only the visible actions."""
    if not short:
        return range(1, len(violation.trace) + 1)
    return [number for number, step in enumerate(violation.trace, 1) if step.action != _HIDDEN]


def loop_of(violation: Violation, shown: Sequence[int]) -> Loop | None:
    """Where the loop of an endless run starts among the steps with these numbers, and what it is."""
    start, end = violation.loop_start, len(violation.trace)
    if start is None:
        return None
    if start >= end:
        return Loop(len(shown), "the run stays in this state forever")
    place = bisect_right(shown, start)
    text = f"step {end} repeats forever" if start + 1 == end else f"steps {start + 1} to {end} repeat forever"
    return Loop(place, text if place < len(shown) else f"{text}, with no visible action")


def ending(violation: Violation) -> str:
    """What is wrong at the end of a counterexample."""
    kind, detail = _VIOLATIONS[violation.kind], printable(violation.detail)
    if violation.kind in ("formula", "ltl"):
        # Its detail is a sentence about the formula.
        return detail or kind
    return f"{kind}: {detail}" if detail and detail != kind else kind


def own_violation(result: Result) -> Violation | None:
    """The run's violation, unless it is that of a requirement."""
    is_shared = any(decision.violation == result.violation for decision in result.requirements)
    return None if is_shared else result.violation


def finding(decision: Decision) -> str:
    """What there is to say beside a requirement's verdict."""
    if decision.violation is not None:
        return _when(decision.violation)
    return printable(decision.reason or "")


def sentence(result: Result) -> str:
    """The verdict. For `holds` it names what was checked, so that nobody reads more into it."""
    if result.verdict == "holds":
        return f"Holds: {_what_holds(result)}."
    if result.verdict == "violated":
        return f"Violated: {_what_is_violated(result)}."
    if undecided := _requirements_that_are("inconclusive", result):
        return f"Inconclusive: no violation so far, but no verdict on {undecided}."
    reason = printable(result.reason or "the search stopped early").rstrip(".")
    return f"Inconclusive: no violation so far, but not every state was visited ({reason})."


def _what_holds(result: Result) -> str:
    absent = _absent(result.properties)
    if count := len(result.requirements):
        met = "the requirement is met" if count == 1 else f"all {count:,} requirements are met"
        return f"{met}, and there is no {' and no '.join(absent)}" if absent else met
    states = "every state that can change the verdict" if result.reduced else "every reachable state"
    return f"{states} was visited, and there is no {' and no '.join(absent or ['failed assertion', 'error'])}"


def _absent(asked: Properties) -> list[str]:
    absent = ["deadlock"] if asked.deadlock else []
    if asked.action is not None:
        absent.append(f"action that matches '{printable(asked.action)}'")
    if asked.invariant is not None:
        absent.append(f"violation of '{printable(asked.invariant)}'")
    return absent


def _what_is_violated(result: Result) -> str:
    parts = []
    if (violation := own_violation(result)) is not None:
        kind, detail = _VIOLATIONS[violation.kind], printable(violation.detail)
        cause = f" ({detail})" if detail not in ("", kind) and violation.kind != "deadlock" else ""
        parts.append(f"{kind} {_when(violation)}{cause}")
    if violated := _requirements_that_are("violated", result):
        parts.append(violated)
    text = ", and ".join(parts)
    undecided = sum(decision.verdict == "inconclusive" for decision in result.requirements)
    return f"{text}; no verdict on {counted(undecided, 'requirement')}" if undecided else text


def _requirements_that_are(verdict: str, result: Result) -> str:
    """Empty if there are none."""
    count, total = sum(decision.verdict == verdict for decision in result.requirements), len(result.requirements)
    if not count:
        return ""
    return (
        f"the requirement {printable(result.requirements[0].name)}"
        if total == 1
        else f"{count:,} of {total:,} requirements"
    )


def _when(violation: Violation) -> str:
    steps = len(violation.trace)
    start = steps if violation.loop_start is None else min(violation.loop_start, steps)
    if start < steps:
        entry = f"after {counted(start, 'step')}" if start else "from the initial state"
        return f"in a loop of {counted(steps - start, 'step')}, {entry}"
    where = f"after {counted(steps, 'step')}" if steps else "in the initial state"
    return where if violation.loop_start is None else f"by a run that stops {where}"


def summary(result: Result) -> list[tuple[str, str]]:
    """The figures of a result, as names and values."""
    rows = [("model", result.model)] if result.model else []
    if result.states is not None:
        rows.append(("states", f"{result.states:,}{' (reduced search)' if result.reduced else ''}"))
    elif result.states_estimate and result.jobs > 1:
        estimate = round(result.states_estimate, 3 - len(str(result.states_estimate)))
        rows.append(("states", f"about {estimate:,}{'' if result.exhaustive else ' visited'}"))
    if result.transitions is not None:
        rows.append(("transitions", f"{result.transitions:,}"))
    if result.deadlocks:
        rows.append(("deadlocks", f"{result.deadlocks:,}{'' if result.properties.deadlock else ' (allowed)'}"))
    subsystem = f", subsystem {', '.join(result.subsystem)}" if result.subsystem else ""
    rows.append(("strategy", result.strategy + subsystem))
    if result.swarm_traces is not None:
        rows.append(("swarm traces", _magnitude(result.swarm_traces)))
    work = f"{counted(result.explored_states, 'state')} explored"
    if result.jobs > 1:
        work += f" in {result.jobs:,} jobs, the largest of which held {counted(result.max_job_states, 'state')}"
    if result.states is not None and result.explored_states > result.states:
        work += " (some states more than once)"
    if result.jobs > 1 or result.explored_states != result.states:
        rows.append(("work", work))
    rows.append(("time", duration(result.seconds)))
    if result.peak_worker_bytes:
        rows.append(("memory", f"{size(result.peak_worker_bytes)} in the largest search process"))
    return [(name, printable(value)) for name, value in rows]


def _magnitude(digits: str) -> str:
    """Trace counts can have more digits than `int` will read."""
    if len(digits) > 15:
        return f"about {digits[0]}.{digits[1]}e{len(digits) - 1}"
    return f"{int(digits):,}" if digits.isdecimal() else digits
