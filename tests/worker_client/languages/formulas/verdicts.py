"""Decides formulas about small models, given as text."""

import pytest

from protocol.requirements import Requirement
from protocol.results import Properties
from protocol.standing import Round
from worker_client.engine.engine import Engine
from worker_client.languages import load
from worker_client.model import Unwatchable
from worker_client.requirements.games import graph
from worker_client.requirements.games.decision import decide
from worker_client.requirements.subject import load_subject
from worker_client.text.source import ModelError, Source

_MOST_STATES = 100_000


class Checker:
    """One model, for any number of formulas."""

    def __init__(self, text, language="mcrl2"):
        self.model = load(Source(f"test.{language}", text), language)
        self._graph = None

    def equations(self, formula):
        return self.model.formula(Source("test.mcf", formula))

    def whole_graph(self):
        if self._graph is None:
            self._graph = graph.Graph(Engine(self.model))
            assert self._graph.grow()
        return self._graph

    def decision(self, formula):
        return decide(self.whole_graph(), self.equations(formula))

    def holds(self, formula):
        decision = self.decision(formula)
        assert decision.verdict != "inconclusive", decision.reason
        return decision.verdict == "holds"

    def reason(self, formula):
        """Why it is inconclusive."""
        decision = self.decision(formula)
        assert decision.verdict == "inconclusive"
        return decision.reason.removeprefix("test.mcf:")

    def error(self, formula):
        """As `line:column: cause`."""
        with pytest.raises(ModelError) as caught:
            self.equations(formula)
        return str(caught.value).splitlines()[0].removeprefix("test.mcf:")


def observed_verdicts(text, formulas):
    """Whether each of some safety formulas holds, by the observer. It is split for every other one."""
    requirements = [Requirement(name=f"{at}.mcf", logic="modal", text=formula) for at, formula in enumerate(formulas)]
    subject = load_subject(Source("test.mcrl2", text), "mcrl2", Properties(deadlock=False, requirements=requirements))
    for number in range(len(formulas)):
        try:
            subject.begin(Round(observed=[number], is_split=number % 2 == 1))
            is_violated = _meets_an_objection(subject.engine)
        except Unwatchable:
            subject.begin(Round(observed=[number], is_split=True))
            is_violated = _meets_an_objection(subject.engine)
        yield not is_violated


def _meets_an_objection(engine):
    states, seen = [engine.initial], {engine.initial}
    for state in states:
        expansion = engine.expand(state)
        if expansion.objection is not None:
            return True
        new = {target for _, target in expansion.successors} - seen
        seen |= new
        states += new
        assert len(states) < _MOST_STATES
    return False
