"""Holds the machine to the evaluator in Python: a model must be the same with slots as with tables."""

from collections import Counter

from tests.generated.campaign import AGREED, Outcome
from tests.generated.state_spaces import Unfinished, forcing, processor_limit
from worker_client.abilities.parsed import Preserved
from worker_client.engine.engine import Engine
from worker_client.languages import parse
from worker_client.languages.algebra.kinds import EVERY_KIND
from worker_client.text.source import ModelError, Source

_MOST_STATES = 1_500


def engine_with(slots, text, language="mcrl2", coverage=False):
    with forcing("always" if slots else "never"):
        return Engine(
            parse(Source(f"test.{language}", text), language).build(Preserved(slots=slots, coverage=coverage))
        )


def described_graph(engine, most=_MOST_STATES):
    """Each state's transitions, as often as they come, in words. An error stands in for those of its state."""
    names = {}

    def name(state):
        if state not in names:
            names[state] = tuple(engine.model.describe(state).items())
        return names[state]

    found, queue = {name(engine.initial): None}, [engine.initial]
    for state in queue:
        if len(found) > most:
            break
        try:
            successors = sorted(engine.expand(state).successors, key=lambda step: name(step[1]))
        except ModelError as error:
            return found | {name(state): str(error).splitlines()[0]}
        found[name(state)] = Counter((move, name(target)) for move, target in successors)
        for _, target in successors:
            if name(target) not in found:
                found[name(target)] = None
                queue.append(target)
    assert len(names) == len(set(names.values())), "two states have the same values"
    return found


def difference(text, language="mcrl2", slots=EVERY_KIND, coverage=False):
    """In words, or `None`. The second result is the engine with slots."""
    tables, machine = (engine_with(each, text, language, coverage) for each in (0, slots))
    expected, found = described_graph(tables), described_graph(machine)
    for state, steps in expected.items():
        if found.get(state) != steps:
            return f"in {dict(state)}, Python has\n{steps}\nand the machine\n{found.get(state)}", machine
    if tables.model.ran() != machine.model.ran():
        return "other actions have run", machine
    # Python also rewrites the data of actions that are blocked, and may meet overlapping equations there.
    system = tables.model.system
    blocks_none = set(system.sequential.shapes.values()) <= {shape for rule in system.rules for _, shape in rule.parts}
    if blocks_none and len(tables.model.notes()) != len(machine.model.notes()):
        return f"the notes are {tables.model.notes()} against {machine.model.notes()}", machine
    return None, machine


def compare(text, language="mcrl2", slots=EVERY_KIND, coverage=False):
    try:
        with processor_limit(20):
            found, machine = difference(text, language, slots, coverage)
    except ModelError as error:
        return Outcome("refused", "it does not load", str(error))
    except Unfinished as error:
        return Outcome("refused", "it takes too long", str(error))
    if found:
        return Outcome("different", "the machine differs from Python", found)
    return Outcome("agreed", "with some local states left to Python") if machine.model.share_of_python[0] else AGREED
