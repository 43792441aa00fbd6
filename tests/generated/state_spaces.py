"""Small state spaces, from Hive or from an `.aut` text, and their comparison modulo strong bisimulation."""

import os
import re
import signal
from collections import defaultdict
from contextlib import contextmanager
from dataclasses import dataclass
from unittest.mock import patch

from tests.generated.campaign import AGREED, Outcome
from tests.worker_client.languages.algebra.graphs import engine_of
from worker_client.languages.algebra.network.system import FIRST_DRAW
from worker_client.text.action_pattern import actions_of
from worker_client.text.source import ModelError

MOST_STATES = 2_000
_TRANSITION = re.compile(r'\((\d+),\s*"?(.*?)"?\s*,([\d /]+)\)')


class Refused(Exception):
    """A peer gives no state space. The arguments are the reason in a few words, and the peer's own message."""


class Unfinished(BaseException):
    """Hive needs more time or states than a small model should. No handler in Hive may take it for its own."""


@dataclass(frozen=True)
class StateSpace:
    # There are several initial states where a distribution chooses among them.
    initial: frozenset
    # For each state that has any, its pairs of a label and a target.
    steps: dict
    notes: tuple = ()

    @property
    def labels(self):
        return {label for steps in self.steps.values() for label, _ in steps}

    def relabelled(self, rename):
        steps = {state: {(rename(label), target) for label, target in steps} for state, steps in self.steps.items()}
        return StateSpace(self.initial, steps, self.notes)


def read_aut(text):
    """A distribution such as `0 1/2 1` is read as a choice among its states."""
    header, *lines = text.strip().splitlines()
    steps = defaultdict(set)
    for line in lines:
        source, label, targets = _TRANSITION.fullmatch(line.strip()).groups()
        steps[int(source)].update((label, int(target)) for target in targets.split()[::2])
    initial = header.partition("(")[2].partition(",")[0]
    return StateSpace(frozenset(map(int, initial.split()[::2])), dict(steps))


@contextmanager
def processor_limit(seconds):
    def expire(*_):
        raise Unfinished(f"no end within {seconds} processor seconds")

    before = signal.signal(signal.SIGVTALRM, expire)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def forcing(slots):
    """Within the block, models are built with slots `always`, or `never`."""
    return patch.dict(os.environ, HIVE_SLOTS=slots)


def hive_space(text, language="mcrl2", seconds=20):
    """Raises `ModelError` or `Unfinished`. A step that only draws the initial state is left out."""
    with processor_limit(seconds):
        engine = engine_of(text, language)
        steps, queue = {engine.initial: None}, [engine.initial]
        for state in queue:
            steps[state] = {(move.label, target) for move, target in engine.expand(state).successors}
            for _, target in steps[state]:
                if target not in steps:
                    steps[target] = None
                    queue.append(target)
            # Hive may tell apart states that a peer's linearisation merges.
            if len(steps) > 50 * MOST_STATES:
                raise Unfinished(f"over {50 * MOST_STATES:,} states")
    initial = {engine.initial}
    if any(move.hidden == FIRST_DRAW for move, _ in engine.expand(engine.initial).successors):
        initial = {target for _, target in steps.pop(engine.initial)}
    return StateSpace(frozenset(initial), steps, tuple(engine.model.notes()))


def difference(ours, theirs):
    """How Hive's state space differs from a peer's, in words, or `None` if they are strongly bisimilar."""
    ours, theirs = ours.relabelled(_with_sorted_actions), theirs.relabelled(_with_sorted_actions)
    if ours.labels != theirs.labels:
        only_ours, only_theirs = sorted(ours.labels - theirs.labels), sorted(theirs.labels - ours.labels)
        return f"only Hive has the labels {only_ours[:8]}, and only the peer {only_theirs[:8]}"
    steps = {
        (side, state): [(label, (side, target)) for label, target in moves]
        for side, space in enumerate((ours, theirs))
        for state, moves in space.steps.items()
    }
    classes = _bisimulation_classes(steps)
    if {classes[0, state] for state in ours.initial} != {classes[1, state] for state in theirs.initial}:
        return "the labels are the same, but the state spaces are not bisimilar"
    return None


def simulates(ours, theirs):
    """Whether Hive's state space can follow, step by step, whatever the peer's does."""
    ours, theirs = ours.relabelled(_with_sorted_actions), theirs.relabelled(_with_sorted_actions)
    followers = defaultdict(lambda: set(ours.steps))

    def can_follow(state, label, target):
        return any(own == label and after in followers[target] for own, after in ours.steps[state])

    changed = True
    while changed:
        changed = False
        for source, steps in theirs.steps.items():
            kept = {state for state in followers[source] if all(can_follow(state, *step) for step in steps)}
            changed |= kept != followers[source]
            followers[source] = kept
    return all(followers[state] & ours.initial for state in theirs.initial)


def compare_with(peer_space, text, language="mcrl2"):
    """The outcome for one model, given a function from a text to the peer's state space. Hive runs in both ways."""
    try:
        theirs = peer_space(text)
    except Refused as refusal:
        return Outcome("refused", *refusal.args)
    outcomes = []
    for slots in ("never", "always"):
        with forcing(slots):
            outcomes.append(_compared(theirs, text, language))
    if outcomes[0].name != outcomes[1].name:
        return Outcome("different", "tables and slots fare differently", repr(outcomes))
    return outcomes[0]


def _compared(theirs, text, language):
    try:
        ours = hive_space(text, language)
    except ModelError as error:
        return Outcome("different", "Hive refuses the model", str(error))
    except Unfinished as error:
        return Outcome("different", "Hive does not finish", str(error))
    except Exception as error:
        return Outcome("different", f"Hive raises {type(error).__name__}", str(error))
    found = difference(ours, theirs)
    return Outcome("different", "the state spaces differ", found) if found else AGREED


def _bisimulation_classes(steps):
    """A number for each state. States with no steps have 0, whether `steps` lists them or not."""
    classes, count = defaultdict(int), 1
    while True:
        numbers, refined = {frozenset(): 0}, defaultdict(int)
        for state, moves in steps.items():
            signature = frozenset((label, classes[target]) for label, target in moves)
            refined[state] = numbers.setdefault(signature, len(numbers))
        if len(numbers) == count:
            return refined
        classes, count = refined, len(numbers)


def _with_sorted_actions(label):
    """A multi-action is a bag, so the order in which a tool prints it means nothing."""
    return "|".join(sorted(actions_of(label)))
