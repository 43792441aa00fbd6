"""Runs with requirements that nobody reads, and decisions for them, for tests that play the workers themselves."""

from protocol.requirements import Requirement
from protocol.results import Decision, Properties, Step, Violation
from protocol.runs import ModelText, RunSpec, Settings
from protocol.standing import Standing

HOLDS = Decision(verdict="holds")
NO_VERDICT = Decision(verdict="inconclusive", reason="too large")


def spec_for(*logics, **fields):
    requirements = [Requirement(name=f"r{number}", logic=logic, text="") for number, logic in enumerate(logics)]
    properties = Properties(deadlock=False, requirements=requirements)
    model = ModelText(name="model.dve", language="dve", text="never read")
    settings, standing = Settings(properties=properties), Standing.of(properties)
    return RunSpec(model=model, strategy="swarm", settings=settings, standing=standing, **fields)


def violated(steps):
    trace = [Step(action="a", components=["P"], changes={})] * steps
    return Decision(verdict="violated", violation=Violation(kind="formula", trace=trace, detail="it fails"))
