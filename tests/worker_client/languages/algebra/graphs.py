"""Reads whole state spaces of small specifications."""

import pytest

from worker_client.engine.engine import Engine
from worker_client.languages import load
from worker_client.text.source import ModelError, Source

_MOST_STATES = 20_000


def engine_of(text, language="mcrl2"):
    return Engine(load(Source(f"test.{language}", text), language))


def graph(engine):
    """For each reachable state, in breadth-first order, its moves and their targets."""
    found, queue = {engine.initial: None}, [engine.initial]
    for state in queue:
        found[state] = engine.expand(state).successors
        for _, target in found[state]:
            if target not in found:
                found[target] = None
                queue.append(target)
        assert len(found) < _MOST_STATES
    return found


def labels(text, language="mcrl2"):
    """The labels of all transitions, apart from that for termination."""
    return {move.label for moves in graph(engine_of(text, language)).values() for move, _ in moves} - {"Terminate"}


def runs(text, language="mcrl2"):
    """The longest traces of a system without loops."""
    engine = engine_of(text, language)
    moves = graph(engine)

    def onwards(state):
        return {f"{move.label} {rest}".strip() for move, target in moves[state] for rest in onwards(target)} or {""}

    return onwards(engine.initial)


def error_of(text, language="mcrl2"):
    """The place and cause with which loading or exploring fails, as `line:column: cause`."""
    with pytest.raises(ModelError) as caught:
        graph(engine_of(text, language))
    return str(caught.value).splitlines()[0].removeprefix(f"test.{language}:")
