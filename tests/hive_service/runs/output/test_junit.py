from xml.etree import ElementTree

from hive_service.runs.output import junit
from protocol.results import Decision
from tests.hive_service.samples import CONTROLS, DEADLOCK, DECISIONS, MARKUP, all_named, decided, holds


def outcomes(result):
    suite = ElementTree.fromstring(junit.render(result, short=False).encode()).find("testsuite")
    cases = [
        (case.get("name"), *(part.tag for part in case if part.tag != "system-out")) for case in suite.iter("testcase")
    ]
    counted = [len(cases), *(sum(tag in case for case in cases) for tag in ("failure", "error"))]
    assert [int(suite.get(total)) for total in ("tests", "failures", "errors")] == counted
    return cases


def test_each_requirement_is_a_case_and_an_undecided_one_does_not_pass():
    assert outcomes(decided()) == [("rules/safe.mcf",), ("rules/live.mcf", "failure"), ("rules/big.mcf", "error")]


def test_a_failure_has_its_counterexample():
    failure = ElementTree.fromstring(junit.render(decided(), short=False)).find(".//failure")
    assert failure.get("message") == "mu X. [!ack(1)]X fails"
    assert "steps 2 to 3 repeat forever" in failure.text


def test_every_error_and_failure_has_its_reason_as_its_message_and_in_its_text():
    root = ElementTree.fromstring(junit.render(decided(), short=False))
    for element in (root.find(".//failure"), root.find(".//error")):
        assert element.text.splitlines()[0] == element.get("message")
    assert root.find(".//error").text == DECISIONS[2].reason


def test_a_run_with_no_requirements_is_one_case():
    assert outcomes(holds()) == [("the model",)]


def test_requirements_that_hold_do_not_hide_the_verdict_of_the_run():
    assert outcomes(decided(DECISIONS[:1])) == [("rules/safe.mcf",)]
    assert outcomes(decided(DECISIONS[:1], DEADLOCK))[1:] == [("the model", "failure")]
    assert outcomes(holds(verdict="inconclusive", requirements=DECISIONS[:1]))[1:] == [("the model", "error")]


def test_any_text_from_a_model_gives_well_formed_xml():
    text = CONTROLS + MARKUP + "\0\ufffe"
    broken = Decision(name=text, verdict="violated", violation=all_named(text), notes=[text])
    assert len(outcomes(decided([broken, Decision(name="b", verdict="inconclusive", reason=text)]))) == 2
