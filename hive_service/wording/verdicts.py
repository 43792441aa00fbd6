"""A result in words: its verdict, those of its requirements, and its figures."""

from __future__ import annotations

from itertools import groupby
from operator import attrgetter
from typing import TYPE_CHECKING

from hive_service.wording.places import abridger
from hive_service.wording.steps import VIOLATION_NAMES
from hive_service.wording.text import counted, duration, printable, size

if TYPE_CHECKING:
    from protocol.results import Decision, Properties, Result, Violation


def own_violation(result: Result) -> Violation | None:
    """The run's violation, unless it is that of a requirement."""
    is_shared = any(decision.violation == result.violation for decision in result.requirements)
    return None if is_shared else result.violation


def headline(violation: Violation) -> str:
    """For a violation of the model itself."""
    kind, detail = VIOLATION_NAMES[violation.kind], printable(violation.detail)
    cause = f" ({detail})" if detail not in ("", kind) and violation.kind != "deadlock" else ""
    return f"{kind} {_when(violation)}{cause}"


def unreached_lines(result: Result) -> list[str]:
    """A heading, and the statements of each component below its name. Empty unless the run was asked for them."""
    if result.unreached is None:
        return []
    if not result.unreached:
        return ["Unreached: nothing; every statement has run."]
    caveat = "" if result.exhaustive else " so far, by a search that was cut short"
    lines, abridge = [f"Unreached{caveat}:"], abridger(statement.source for statement in result.unreached)
    for component, statements in groupby(result.unreached, attrgetter("component")):
        lines += [f"  in {printable(component)}", *(f"      {printable(abridge(one.source))}" for one in statements)]
    return lines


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
    parts = [headline(violation)] if (violation := own_violation(result)) else []
    if result.further_violations:
        parts.append(counted(len(result.further_violations), "other violation"))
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
    if total == 1:
        return f"the requirement {printable(result.requirements[0].name)}"
    return f"{count:,} of {total:,} requirements"


def _when(violation: Violation) -> str:
    if not violation.rebuilt:
        return "on a path that was not rebuilt"
    steps = len(violation.trace) or violation.omitted_steps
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
        work += f" in {result.jobs:,} jobs"
        if result.max_job_states:
            work += f", the largest of which held {counted(result.max_job_states, 'state')}"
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
