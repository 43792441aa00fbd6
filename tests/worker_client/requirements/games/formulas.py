"""Formulas from text, decided on small models."""

from tests.models import aut
from worker_client.engine.engine import Engine
from worker_client.languages import load
from worker_client.requirements.games.decision import decide
from worker_client.requirements.games.graph import Graph
from worker_client.text.source import Source


def graph_of(model):
    """`model` is a list of transitions, or a text in mCRL2."""
    text, language = (model, "mcrl2") if isinstance(model, str) else (aut(model), "aut")
    return Graph(Engine(load(Source(f"test.{language}", text), language)))


def equations_of(graph, formula):
    return graph.engine.model.formula(Source("test.mcf", formula))


def decision_on(graph, formula):
    return decide(graph, equations_of(graph, formula))
