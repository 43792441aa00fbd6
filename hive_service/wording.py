"""Results in words, the same on a terminal, in a diagram and on the status page."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from protocol.results import Result, Step, Violation

_VIOLATIONS = {
    "deadlock": "deadlock",
    "action": "forbidden action",
    "invariant": "broken invariant",
    "assertion": "failed assertion",
    "error": "error in the model",
}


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


def action_of(step: Step) -> str:
    return printable(step.action if step.hidden is None else f"{step.action} ({step.hidden})")


def changes_of(step: Step) -> list[str]:
    return [printable(f"{name} = {value}") for name, value in step.changes.items()]


def ending(violation: Violation) -> str:
    """What is wrong at the end of a counterexample."""
    kind, detail = _VIOLATIONS[violation.kind], printable(violation.detail)
    return f"{kind}: {detail}" if detail and detail != kind else kind


def sentence(result: Result) -> str:
    """The verdict. For `holds` it names what was checked, so that nobody reads more into it."""
    if (violation := result.violation) is not None:
        kind, _, detail = ending(violation).partition(": ")
        where = f"after {counted(len(violation.trace), 'step')}" if violation.trace else "in the initial state"
        cause = f" ({detail})" if detail and violation.kind != "deadlock" else ""
        return f"Violated: {kind} {where}{cause}."
    if result.verdict != "holds":
        reason = printable(result.reason or "the search stopped early").rstrip(".")
        return f"Inconclusive: no violation so far, but not every state was visited ({reason})."
    asked = result.properties
    absent = ["deadlock"] if asked.deadlock else []
    if asked.action is not None:
        absent.append(f"action that matches '{printable(asked.action)}'")
    if asked.invariant is not None:
        absent.append(f"violation of '{printable(asked.invariant)}'")
    found = " and no ".join(absent or ["failed assertion", "error"])
    return f"Holds: every reachable state was visited, and there is no {found}."


def summary(result: Result) -> list[tuple[str, str]]:
    """The figures of a result, as names and values."""
    rows = [("model", result.model)] if result.model else []
    if result.states is not None:
        rows.append(("states", f"{result.states:,}"))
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
        work += f" in {result.jobs:,} jobs, the largest with {result.max_job_states:,}"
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
