"""A result as a JUnit report, which CI systems show as a list of tests."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from hive_service import traces, wording
from hive_service.wording import printable
from protocol.results import Decision, Result

# The name of the test case for what a run checks beside its requirements: deadlocks, assertions and the like.
_MODEL_CASE = "the model"
# An undecided requirement is an error and not a skipped test, which CI systems would let pass.
_ELEMENTS = {"violated": "failure", "inconclusive": "error"}


def render(result: Result, short: bool) -> str:
    cases = _cases(result)
    verdicts = [case.verdict for case in cases]
    model = printable(result.model or "hive")
    totals = {
        "tests": str(len(cases)),
        "failures": str(verdicts.count("violated")),
        "errors": str(verdicts.count("inconclusive")),
        "time": f"{result.seconds:.3f}",
    }
    root = Element("testsuites", totals)
    suite = SubElement(root, "testsuite", totals, name=model, skipped="0")
    for case in cases:
        _add_case(suite, model, case, short)
    _add_notes(suite, [*result.notes, *wording.unreached_lines(result)])
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="utf-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def _cases(result: Result) -> list[Decision]:
    """One for each requirement. The run has one of its own where those alone would hide its verdict, and one
    for each further violation.
    """
    violation = wording.own_violation(result)
    is_told_by_requirements = any(decision.verdict == result.verdict for decision in result.requirements)
    if violation is None and is_told_by_requirements:
        return result.requirements
    own = Decision(name=_MODEL_CASE, verdict=result.verdict, reason=result.reason, violation=violation)
    further = (
        Decision(name=f"{_MODEL_CASE}: {wording.ending(each)}", verdict="violated", violation=each)
        for each in result.further_violations
    )
    return [*result.requirements, own, *further]


def _add_case(suite: Element, model: str, case: Decision, short: bool) -> None:
    element = SubElement(suite, "testcase", name=printable(case.name), classname=model)
    if case.violation is not None:
        steps = [line.text for line in traces.lines_of(case.violation, short)]
        _add_problem(element, "failure", case.violation.kind, wording.ending(case.violation), steps)
    elif case.verdict != "holds":
        _add_problem(element, _ELEMENTS[case.verdict], case.verdict, printable(case.reason or case.verdict), [])
    _add_notes(element, case.notes)


def _add_problem(case: Element, tag: str, kind: str, reason: str, details: list[str]) -> None:
    """Some CI systems show only the message, and GitLab only the text."""
    SubElement(case, tag, type=kind, message=reason).text = "\n".join([reason, *details])


def _add_notes(parent: Element, notes: list[str]) -> None:
    if notes:
        SubElement(parent, "system-out").text = "\n".join(map(printable, notes))
