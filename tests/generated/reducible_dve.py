"""Random DVE models in which reductions have much to do: many local steps and loops, and pipelines of buffers."""

from itertools import pairwise

_STATES = "abcde"


def generate(random):
    count = random.choice([2, 3, 3])
    lines = ["byte g0, g1, g2, row[3];", "channel c0, c1;", "channel {byte} q0[1], q1[2], q2[1];"]
    has_commits = random.random() < 0.15
    lines += [_process(random, number, count, has_commits) for number in range(count)]
    return "\n".join([*lines, "system async;\n"])


def _process(random, number, count, has_commits):
    states = _STATES[: random.randint(2, 5)]
    # A path through all the states, which often closes a cycle, and a few more transitions.
    pairs = list(pairwise(states))
    pairs += [(states[-1], random.choice(states))] * (random.random() < 0.7)
    pairs += [(random.choice(states), random.choice(states)) for _ in range(random.randint(0, 2))]
    transitions = ",\n  ".join(f"{source} -> {target} {{ {_body(random, number, count)} }}" for source, target in pairs)
    commit = f"commit {random.choice(states[1:])};" if has_commits and random.random() < 0.6 else ""
    assertion = f"assert {states[-1]}: {condition(random, 'x y g1')};" if random.random() < 0.1 else ""
    head = f"byte x, y = {random.randrange(3)}; state {', '.join(states)}; init a; {commit} {assertion}"
    return f"process P{number} {{ {head}\ntrans\n  {transitions};\n}}"


def _body(random, number, count):
    other = f"P{random.randrange(count)}"
    sends, receives = (number, (number - 1) % count) if random.random() < 0.85 else random.choices(range(3), k=2)
    kinds = [
        (6, lambda: f"effect {assignment(random, 'x y', 'x y')};"),
        (3, lambda: f"guard {condition(random, 'x y')}; effect {assignment(random, 'x y', 'x y')};"),
        (1, lambda: ""),
        (3, lambda: f"effect {assignment(random, 'g0 g1 g2', 'x y g0 g2')};"),
        (1, lambda: f"effect {assignment(random, 'x y', 'g0 g1 g2 row[y]')};"),
        (2, lambda: f"guard {condition(random, f'g0 g1 g2 row[{number}] row[y]')};"),
        (1, lambda: f"effect {assignment(random, f'row[{number}] row[y] row[x+y]', 'x')};"),
        (1, lambda: "effect g2 = x, y = g2;"),
        (0.7, lambda: f"guard {random.choice([f'{other}.b', f'not {other}.a', f'{other}->x == 1'])};"),
        (3, lambda: f"sync q{sends}!{small_value(random, 'x y')};"),
        (3, lambda: f"sync q{receives}?{random.choice('xy')};"),
        (1.2, lambda: f"sync c{random.randrange(2)}!{small_value(random, 'x y')};"),
        (1.2, lambda: f"sync c{random.randrange(2)}?{random.choice(['x', 'y', 'g1'])};"),
    ]
    [(_, body)] = random.choices(kinds, [weight for weight, _ in kinds])
    return body()


def small_value(random, names):
    name = random.choice(names.split())
    return random.choice([str(random.randrange(3)), name, f"({name} + 1) % 3"])


def assignment(random, targets, sources):
    return f"{random.choice(targets.split())} = {small_value(random, sources)}"


def condition(random, names):
    return f"{random.choice(names.split())} {random.choice(['==', '!=', '!=', '<'])} {random.randint(0, 2)}"
