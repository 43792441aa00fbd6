"""Random small networks of processes, as DVE text and with a plain-Python search that shares no code with Hive."""

from collections import deque
from dataclasses import dataclass
from functools import cache
from random import Random

VALUES = 3
CHANNELS = 2


@dataclass(frozen=True)
class Rule:
    source: int
    target: int
    # A guard compares "g" (the global) or "x" (the process's own variable) with a number.
    guard: tuple[str, str, int] | None
    sync: tuple[str, int] | None
    # An effect sets one of the two to one of the two plus a number.
    effect: tuple[str, str, int] | None


class Network:
    """A state is the global, and a (control state, variable) pair for each process."""

    def __init__(self, seed):
        random = Random(seed)
        self.looping = seed % 3 != 0
        self.sizes = [random.randint(2, 4) for _ in range(random.randint(2, 3))]
        self.names = [f"P{number}" for number in range(len(self.sizes))]
        self.rules = [self._rules(random, size) for size in self.sizes]
        self.initial = (0, tuple((0, 0) for _ in self.sizes))

    def _rules(self, random, size):
        def sometimes(share, make):
            return make if random.random() < share else None

        arcs = [(state, state + 1) for state in range(size - 1)]
        for _ in range(random.randint(1, 3)):
            pair = random.randrange(size), random.randrange(size)
            arcs.append(pair if self.looping else tuple(sorted(random.sample(range(size), 2))))
        return [
            Rule(
                source,
                target,
                sometimes(0.3, (random.choice("gx"), random.choice(["==", "!=", "!="]), random.randrange(VALUES))),
                sometimes(0.25, (random.choice("!?"), random.randrange(CHANNELS))),
                sometimes(0.6, (random.choice("gx"), random.choice("gx"), random.randrange(VALUES))),
            )
            for source, target in arcs + [(size - 1, 0)] * self.looping
        ]

    @property
    def text(self):
        lines = ["byte g;", f"channel {', '.join(f'c{number}' for number in range(CHANNELS))};"]
        for name, size, rules in zip(self.names, self.sizes, self.rules, strict=True):
            arcs = []
            for rule in rules:
                body = "guard {} {} {}; ".format(*rule.guard) if rule.guard else ""
                body += "sync c{1}{0}x; ".format(*rule.sync) if rule.sync else ""
                body += "effect {} = ({} + {}) % {}; ".format(*rule.effect, VALUES) if rule.effect else ""
                arcs.append(f"s{rule.source} -> s{rule.target} {{ {body}}}")
            states = ", ".join(f"s{state}" for state in range(size))
            lines.append(f"process {name} {{ byte x; state {states}; init s0; trans {', '.join(arcs)}; }}")
        return "\n".join([*lines, "system async;"])

    def successors(self, state):
        g, local = state

        def is_enabled(rule, control, x):
            name, relation, number = rule.guard or ("g", "!=", -1)
            return rule.source == control and ({"g": g, "x": x}[name] == number) == (relation == "==")

        def fire(state, process, rule, received=None):
            values = {"g": state[0], "x": state[1][process][1] if received is None else received}
            if rule.effect:
                values[rule.effect[0]] = (values[rule.effect[1]] + rule.effect[2]) % VALUES
            return values["g"], (*state[1][:process], (rule.target, values["x"]), *state[1][process + 1 :])

        ready = [(p, rule) for p, rules in enumerate(self.rules) for rule in rules if is_enabled(rule, *local[p])]
        for process, rule in ready:
            if rule.sync is None:
                yield fire(state, process, rule)
            elif rule.sync[0] == "!":
                for other, partner in ready:
                    if other != process and partner.sync == ("?", rule.sync[1]):
                        yield fire(fire(state, other, partner, received=local[process][1]), process, rule)

    def depths(self, subsystem=()):
        """Each reachable state, with the fewest changes of the subsystem's local state on a way to it."""
        members = [self.names.index(name) for name in subsystem]
        depths, queue = {self.initial: 0}, deque([self.initial])
        while queue:
            state = queue.popleft()
            for target in self.successors(state):
                depth = depths[state] + any(state[1][p] != target[1][p] for p in members)
                if depth < depths.get(target, depth + 1):
                    depths[target] = depth
                    queue.append(target)
        return depths

    def from_description(self, values):
        pairs = tuple((int(values[name][1:]), values.get(f"{name}->x", 0)) for name in self.names)
        return values.get("g", 0), pairs


@cache
def network(number):
    """The first network from a seed on that is neither trivial nor large."""
    seed = number * 3000 + number % 3
    while not 15 <= len(Network(seed).depths()) <= 400:
        seed += 3
    return Network(seed)
