"""Random graphs and equations, and a naive evaluator of fixpoints to compare with."""

from tests.models import aut
from worker_client.engine.engine import Engine
from worker_client.equations import FALSE, TRUE, Equations, Node
from worker_client.languages import load
from worker_client.text.source import Source

LABELS = "abc"


class Table(Equations):
    """Nodes from 2 on. `afters` has, for each modality, what it asks after each label that it matches."""

    is_safety = is_alternation_free = False

    def __init__(self, nodes, afters):
        self.nodes = [Node(True, 0, (), True), Node(False, 0, (), True), *nodes]
        self.afters = afters

    def initial(self):
        return 2

    def node(self, number):
        return self.nodes[number]

    def after(self, number, move):
        return self.after_label(number, move.label)

    def after_label(self, number, label):
        return self.afters[number].get(label, TRUE if self.nodes[number].is_conjunctive else FALSE)

    def describe(self, number):
        return f"node {number}"

    def key(self, number):
        return str(number)

    def node_of(self, key):
        return int(key)

    def notes(self, moves):
        return []


def random_equations(chance, size, priorities):
    nodes, afters = [], {}

    def some_node():
        return chance.choice([TRUE, FALSE]) if chance.random() < 0.04 else chance.randrange(2, size + 2)

    for number in range(2, size + 2):
        is_conjunctive, priority, form = chance.random() < 0.5, chance.randrange(priorities), chance.random()
        if form < 0.4:
            nodes.append(Node(is_conjunctive, priority, tuple(some_node() for _ in range(chance.randint(1, 3)))))
        elif form < 0.47:
            nodes.append(Node(is_conjunctive, priority, None, is_local=True))
            afters[number] = {chance.choice(LABELS): FALSE if is_conjunctive else TRUE}
        else:
            nodes.append(Node(is_conjunctive, priority, None))
            afters[number] = {label: some_node() for label in LABELS if chance.random() < 0.9}
    return Table(nodes, afters)


def random_transitions(chance, states):
    """Most steps go forward a little, so that there are many components, and deadlocks are few."""
    transitions = []
    for source in range(states):
        for _ in range(chance.choice([1, 1, 2, 2, 2, 3]) if source == 0 or chance.random() < 0.97 else 0):
            near = min(states - 1, max(0, source + chance.randint(-1, 3)))
            transitions.append(
                (source, chance.choice(LABELS), near if chance.random() < 0.9 else chance.randrange(states))
            )
    return transitions


def engine_with_graph(text, language="aut"):
    return Engine(load(Source(f"test.{language}", text), language))


def engine_on(transitions):
    return engine_with_graph(aut(transitions))


def naive_verdict(transitions, equations):
    """Iterates one fixpoint for each priority, the highest outermost, on all pairs of a state and a node."""
    states = range(1 + max(max(source, target) for source, _, target in transitions))
    successors = {}
    for number, node in enumerate(equations.nodes):
        for state in states:
            successors[state, number] = [(state, child) for child in node.children or ()]
        if node.children is None:
            for source, label, target in transitions:
                successors[source, number].append((target, equations.after_label(number, label)))

    def solve(priority, values):
        if priority < 0:
            return values
        own = [pair for pair in successors if equations.nodes[pair[1]].priority == priority]
        guess = dict.fromkeys(own, priority % 2 == 0)
        while True:
            inner = solve(priority - 1, values | guess)
            better = {}
            for pair in own:
                combine = all if equations.nodes[pair[1]].is_conjunctive else any
                better[pair] = combine(inner[successor] for successor in successors[pair])
            if better == guess:
                return inner
            guess = better

    return solve(max(node.priority for node in equations.nodes), {})[0, equations.initial()]
