"""A `Model` that was written for release 0.2.0 may override any method of that release, and call the defaults."""

import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from protocol.errors import InputError
from protocol.requirements import NON_PROGRESS, Requirement
from protocol.results import Properties
from protocol.standing import Round
from worker_client import languages
from worker_client.abilities.built import Observing
from worker_client.model import Objection, Story
from worker_client.requirements.subject import load_subject
from worker_client.searches.counterexample import step_between, violation_at
from worker_client.searches.near_misses import NearMisses
from worker_client.subsystem.actions import abstraction_of
from worker_client.subsystem.extraction import whole
from worker_client.temporal import TRUE
from worker_client.text.source import Source

# All that the release had, apart from the abstract methods, by what it bears on.
BEFORE_STATES = {"require", "formula", "own_properties", "own_property", "ltl_formula", "variant_for"}
REDUCTIONS = {"preserve_runs", "reduce"}
TRACES = {"short_changes", "story", "story_of_fault", "fault", "watching", "objection"}
OTHERS = {"attach", "supply", "notes", "example_moves", "growth", "encode", "decode", "abstraction", "open_system"}
NET = "a\nmove: a -> b\nflood: b -> b " + "c " * 200


def ltl(text):
    return Requirement(name=text, logic="ltl", text=text)


@pytest.fixture
def net(monkeypatch):
    """Loads a subclass of the outside example with some methods of its own."""
    monkeypatch.syspath_prepend(Path(__file__).with_name("outside"))
    from petri import model as petri

    language = languages.Language("old", "Old", "old_language", (".old",), has_formulas=True)
    monkeypatch.setattr(languages, "languages", lambda: {"old": language})

    def load(base=petri.Net, properties=None, **methods):
        monkeypatch.setattr(petri, "Net", type("Old", (base,), methods))
        monkeypatch.setitem(sys.modules, "old_language", SimpleNamespace(load=petri.load))
        return load_subject(Source("net.old", NET), "old", properties or Properties())

    load.base = petri.Net
    return load


def recording(base, calls, answers):
    """A subclass that overrides every method. Where it has no answer, it asks `super()`."""

    def override(name):
        def method(self, *arguments, **keywords):
            calls.append((name, *arguments, *keywords.values()))
            return answers[name] if name in answers else getattr(super(kind, self), name)(*arguments, **keywords)

        return method

    names = BEFORE_STATES | REDUCTIONS | TRACES | OTHERS | {"native_code"}
    kind = type("Recording", (base,), {name: override(name) for name in names})
    return kind


def test_requirements_and_reductions_are_asked_for_in_the_promised_order(net):
    calls = []
    answers = {"require": None, "own_properties": ["own"], "own_property": TRUE, "ltl_formula": TRUE, "reduce": True}
    requirements = [ltl("own"), ltl("[] true"), Requirement(name="f", logic="modal", text="<move> true")]
    properties = Properties(invariant="safe", action="flood", requirements=requirements, fair=True, reduce=None)
    subject = net(recording(net.base, calls, answers), properties, reduces_by_default=True)
    names = [call[0] for call in calls]
    start = names.index("preserve_runs")
    assert set(names[:start]) == BEFORE_STATES
    assert calls[start : start + 3] == [("preserve_runs", False, True), ("reduce", "flood"), ("native_code",)]
    assert subject.properties.reduce


@pytest.mark.parametrize(("action", "verdict"), [("flood", "holds"), ("absent", "violated")])
def test_a_language_with_formulas_gets_their_reader(net, action, verdict):
    formula = Requirement(name="f", logic="modal", text=f"<true* . {action}> true")
    assert net(properties=Properties(requirements=[formula])).decide(0).verdict == verdict


def test_a_model_that_does_not_reduce_is_told_once_what_to_preserve(net):
    calls = []
    properties = Properties(requirements=[ltl("[] true")], reduce=True)
    subject = net(recording(net.base, calls, {"ltl_formula": TRUE}), properties)
    assert [call[0] for call in calls if call[0] in REDUCTIONS] == ["preserve_runs", "reduce"]
    assert not subject.properties.reduce


def test_two_properties_share_the_model_that_variant_for_gives(net):
    calls = []
    other = recording(net.base, calls, {"ltl_formula": TRUE})(["a"], [("stay", ["a"], ["a"])])
    properties = Properties(requirements=[ltl("p"), ltl("q")])
    net(properties=properties, ltl_formula=lambda self, text: TRUE, variant_for=lambda self, property: other)
    assert [call for call in calls if call[0] == "ltl_formula"] == [("ltl_formula", "p"), ("ltl_formula", "q")]
    assert calls.count(("native_code",)) == 1


def test_searches_reach_the_other_methods(net):
    calls = []
    answers = {"story": Story(["told"]), "story_of_fault": Story(["failed"]), "short_changes": {"a": "less"}}
    subject = net(recording(net.base, calls, answers | {"growth": "c grows"}))
    subject.begin(Round())
    engine = subject.engine
    path = [engine.initial]
    while successors := engine.expand(path[-1]).successors:
        path.append(successors[0][1])
    step = step_between(engine, path[0], engine.model.moves()[0], path[1])
    assert (step.source, step.changes) == (["told"], {"a": "less"})
    assert violation_at(engine, Properties(), "error", b"".join(path)).source == ["failed"]
    engine._expansions_at_supply = engine.expansions
    assert engine.growth() == "c grows"
    NearMisses("absent", engine.model)
    abstraction_of(engine.model, ["a"], 0)
    whole(engine)
    assert {call[0] for call in calls} >= TRACES - {"objection"} | {"example_moves", "abstraction", "open_system"}


def test_it_may_have_an_observer_of_its_own(net):
    objection = Objection("own", "ltl", "no", stays=False)
    model = net(objection=lambda self, number: objection).engine.model
    assert model.find_ability(Observing).objection(1) is objection


@pytest.mark.parametrize(
    ("properties", "message"),
    [
        (Properties(invariant="a"), "--invariant needs a DVE model"),
        (Properties(requirements=[ltl("[] a")]), "--ltl needs a DVE or Promela model"),
        (Properties(requirements=[ltl(NON_PROGRESS)]), "--non-progress needs a Promela model"),
    ],
)
def test_what_it_does_not_override_is_refused(net, properties, message):
    with pytest.raises(InputError, match=message):
        net(properties=properties)


def test_a_language_that_translates_to_another_keeps_the_properties_of_that_one(monkeypatch):
    def translate(source):
        text = f"byte x; active proctype p() {{ x = {source.text} }}\nltl small {{ [] (x < 2) }}"
        return languages.load(Source(source.name, text), "promela")

    known = languages.languages() | {"old": languages.Language("old", "Old", "old_language", (".old",))}
    monkeypatch.setattr(languages, "languages", lambda: known)
    monkeypatch.setitem(sys.modules, "old_language", SimpleNamespace(load=translate))
    subject = load_subject(Source("two.old", "2"), "old", Properties(own=True, invariant="x < 9"))
    assert [requirement.name for requirement in subject.properties.requirements] == ["small"]
    assert subject.decide(0).verdict == "violated"
