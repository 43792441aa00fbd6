"""Compares a model with its reduction: in what a search finds, in the verdicts of LTL, and in all that LTL could see.

The model must have the global variables that the comparison is told to watch.
"""

import random
from typing import NamedTuple

from protocol.requirements import Requirement
from protocol.results import LATEST_REDUCTION, Properties
from tests.generated.campaign import AGREED, Outcome
from worker_client.requirements.subject import load_subject
from worker_client.searches.counterexample import replay
from worker_client.searches.explore import explore
from worker_client.text.action_pattern import ActionPattern
from worker_client.text.source import ModelError, Source

_MOST_STATES = 4000
_FORMULAS = [
    "<> {p}",
    "[] <> {p}",
    "<> [] {p}",
    "[] ({p} -> <> {q})",
    "{p} U {q}",
    "[] ({p} -> ({p} W {q}))",
    "([] <> {p}) -> ([] <> {q})",
    "[] {p}",
]


class TooLarge(Exception):
    pass


class Graph(NamedTuple):
    """The states by number, from the initial one."""

    successors: list[set[int]]
    # The values of the watched variables.
    looks: list[tuple]
    # Each kind of violation, with the watched values of a deadlock.
    findings: set


def comparison(language, watched, actions=()):
    """A comparison for `campaign`. Each model is asked its own questions, about some of the `watched` variables."""

    def compare(text):
        chance = random.Random(text)
        names = chance.sample(watched, chance.choice([1, 1, 2][: 2 * len(watched) - 1]))
        properties = questions(chance, names, actions)
        try:
            full = _subject(text, language, properties, reduce=False)
            full_graph = graph_of(full.engine, names, properties.action)
        except (TooLarge, ModelError) as error:
            return Outcome("refused", type(error).__name__)
        reduced = _subject(text, language, properties, reduce=True)
        graph = graph_of(reduced.engine, names, properties.action, most=2 * _MOST_STATES)
        return (
            difference(full_graph, graph) or _difference_in_ltl(full, reduced) or _replayed(reduced, full_graph, graph)
        )

    return compare


def questions(chance, names, actions):
    def atom():
        return f"({chance.choice(names)} {chance.choice(['==', '!='])} {chance.randrange(2)})"

    formulas = [form.format(p=atom(), q=atom()) for form in chance.sample(_FORMULAS, 4)]
    formulas += [f"[] ({atom()} -> X {atom()})"] * (chance.random() < 0.05)
    return Properties(
        invariant=" || ".join(f"{name} != 2" for name in names),
        action=chance.choice([None, *actions]),
        requirements=[Requirement(name=text, logic="ltl", text=text) for text in formulas],
        fair=chance.random() < 0.25,
        reduction=LATEST_REDUCTION,
    )


def _subject(text, language, properties, reduce):
    return load_subject(Source(f"test.{language}", text), language, properties.model_copy(update={"reduce": reduce}))


def graph_of(engine, names, action, most=_MOST_STATES):
    pattern = ActionPattern(action or "")
    states, numbers, graph = [engine.initial], {engine.initial: 0}, Graph([], [], set())
    initial = engine.model.describe(engine.initial)
    for state in states:
        expansion, values = engine.expand(state), engine.model.describe(state)
        # A variable that is known never to change is not described.
        look = tuple(values.get(name) if values.get(name) != initial.get(name) else "initial" for name in names)
        for _, target in expansion.successors:
            if numbers.setdefault(target, len(states)) == len(states):
                states.append(target)
        if len(states) > most:
            raise TooLarge
        graph.successors.append({numbers[target] for _, target in expansion.successors})
        graph.looks.append(look)
        if expansion.check:
            graph.findings.add(expansion.check.kind)
        # A state reports only one of its steps' faults, so which kinds show is a matter of chance.
        if expansion.error:
            graph.findings.add("fault")
        elif not (expansion.successors or expansion.terminated):
            graph.findings.add(("deadlock", look))
        if any(pattern.matches(move.label) for move, _ in expansion.successors):
            graph.findings.add("action")
    return graph


def difference(full, reduced):
    """Both must have the same sequences of watched values, but for repeats, and be able to stay after the same ones."""
    if full.findings != reduced.findings:
        return Outcome("different", "findings", f"{full.findings} in full, but {reduced.findings} reduced")
    graphs = full, reduced
    pending = [(tuple(_without_change(graph, {0}) for graph in graphs), [full.looks[0]])]
    seen = {pending[0][0]}
    for sets, history in pending:
        if _can_stay(full, sets[0]) != _can_stay(reduced, sets[1]):
            return Outcome("different", "staying", f"after {history}")
        changes = [_changes(graph, states) for graph, states in zip(graphs, sets, strict=True)]
        if changes[0].keys() != changes[1].keys():
            return Outcome("different", "sequences", f"after {history}: {list(changes[0])}, but {list(changes[1])}")
        for look in changes[0]:
            after = tuple(_without_change(graph, own[look]) for graph, own in zip(graphs, changes, strict=True))
            if after not in seen and len(seen) < 300:
                seen.add(after)
                pending.append((after, [*history, look]))
    return None


def _without_change(graph, states):
    found, pending = set(states), list(states)
    for state in pending:
        more = {after for after in graph.successors[state] if graph.looks[after] == graph.looks[state]} - found
        found |= more
        pending += more
    return frozenset(found)


def _changes(graph, states):
    by_look = {}
    for after in set().union(*(graph.successors[state] for state in states)) - states:
        by_look.setdefault(graph.looks[after], set()).add(after)
    return by_look


def _can_stay(graph, states):
    """Whether there is a state with no successor among them, or a cycle."""
    entries = dict.fromkeys(states, 0)
    for state in states:
        for after in graph.successors[state] & states:
            entries[after] += 1
    peeled = [state for state, count in entries.items() if not count]
    for state in peeled:
        for after in graph.successors[state] & states:
            entries[after] -= 1
            peeled += [after] * (not entries[after])
    return len(peeled) < len(states) or not all(graph.successors[state] for state in states)


def _difference_in_ltl(full, reduced):
    for number, requirement in enumerate(full.properties.requirements):
        verdicts = [subject.decide(number).verdict for subject in (full, reduced)]
        if verdicts[0] != verdicts[1]:
            return Outcome("different", "LTL", f"{requirement.text}, fair={full.properties.fair}: {verdicts}")
    return None


def _replayed(reduced, full_graph, graph):
    """A reduced search's counterexample replays, and each of its steps shows a statement."""
    properties = reduced.properties
    violation = explore(reduced.engine, deadlocks=True, action=properties.action, keep_going=False).violation
    if violation is not None:
        replay(reduced.engine, properties, violation)
        if not all(step.source for step in violation.trace):
            return Outcome("different", "a step with no statement", str(violation.trace))
    return Outcome("agreed", "with fewer states") if len(graph.looks) < len(full_graph.looks) else AGREED
