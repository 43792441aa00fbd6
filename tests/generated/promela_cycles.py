"""Random Promela models whose verdicts turn on fairness and progress: small processes that mostly go on for ever.

`pan` cannot search an endless loop inside an atomic sequence. So with `SPELLED_OUT` defined, such a loop is an ordinary
one, which stays where the atomic sequence starts, and which stops all other processes through their `provided` clauses.
"""

import re
from dataclasses import dataclass, field
from itertools import count

from tests.generated import promela

SPELLED_OUT = "SPELLED_OUT"

_FORMULAS = (
    *("<> {p}", "<> {p}", "[] <> {p}", "[] <> {p}", "[] ({p} -> <> {q})", "<> [] {p}"),
    *("{p} U {q}", "[] <> {p} -> [] <> {q}", "[] ({p} -> {q})"),
)
_LOOPS = ("do :: spin = 1 - spin od", "do :: spin = 0 :: spin = 1 od")
_ATOMIC_LOOPS = f"""bit spin; byte hog
#ifdef {SPELLED_OUT}
#define MAY_RUN(clause) provided (hog == _pid + 1 || hog == 0 && (clause))
#define LOOP(test, loop) atomic {{ (hog || test) -> hog = _pid + 1 }}
#define LOOP_OR_NOT(test) LOOP(test, skip) :: (!hog && test)
#else
#define MAY_RUN(clause) provided (clause)
#define LOOP(test, loop) atomic {{ test -> loop }}
#define LOOP_OR_NOT(test) atomic {{ test -> do :: spin = 1 - spin :: break od; spin = 0 }}
#endif"""


@dataclass
class _Parts:
    """What one model's processes may use."""

    channels: list
    has_atomic_loops: bool
    has_timeouts: bool
    has_priorities: bool
    labels: count = field(default_factory=count)


def generate(random):
    """Each has one `ltl` block."""
    if random.random() < 0.2:
        text = re.sub(r"(?m)^ltl .*\n", "", promela.generate(random))
        return text + _ltl(random, [f"(x {sign} {value})" for sign in ("==", "!=") for value in range(3)])
    has_priorities = random.random() < 0.05
    capacities = {name: 1 if has_priorities else random.choice([0, 0, 0, 1]) for name in "cd"[: random.randint(1, 2)]}
    parts = _Parts(
        list(capacities), not has_priorities and random.random() < 0.25, random.random() < 0.2, has_priorities
    )
    lines = ["bit x, y, served[3]", *(f"chan {name} = [{size}] of {{ bit }}" for name, size in capacities.items())]
    lines += [_ATOMIC_LOOPS] * parts.has_atomic_loops
    processes = range(random.choice([2, 2, 3]))
    lines += random.sample([_process(random, parts, number) for number in processes], len(processes))
    atoms = [*(f"(served[{number}])" for number in processes[1:] for _ in range(8)), "(x)", "(!x)", "(y)"]
    if random.random() < 0.12:
        atoms += ["(timeout)", "(!timeout)", "(timeout)", "(!timeout)", "(np_)", "(!np_)"] * 2
    return "\n".join(lines) + "\n" + _ltl(random, atoms)


def _ltl(random, atoms):
    return f"ltl wanted {{ {random.choice(_FORMULAS).format(p=random.choice(atoms), q=random.choice(atoms))} }}\n"


def _process(random, parts, number):
    serve = f"{_label(random, parts, 0.7)}served[{number}] = 1"
    # Fairness decides most where one process is always busy, and offers what the others wait for.
    waits = random.choice(["c?_", "c!1", "own = 0", _sequence(random, parts, 0), _sequence(random, parts, 0)])
    if number and random.random() < 0.4:
        body = f"{waits}; {serve}"
    else:
        options = [f"{waits}; {serve}; served[{number}] = 0"] if number else random.sample(["c!1", "c?_", "c!x"], 2)
        options += [random.choice(["own = !own", "x = !x"])] * (random.random() < (0.15 if number else 0.7))
        options += [_sequence(random, parts, 1) for _ in range(random.choice([0, 0, 1, 1, 2]))]
        random.shuffle(options)
        options += random.choice([[], [], [], [], ["else -> own = !own"], [f"{_test(random, parts)} -> break"]])
        body = "do" + "".join(f"\n:: {option}" for option in options) + "\nod"
    if parts.has_atomic_loops and (number == 0 or random.random() < 0.3):
        body = random.choice([f"{_atomic_loop(random)}; {body}", f"do :: {_atomic_loop(random)}; x = !x od"])
    clause = random.choice(["x", "!y"]) if random.random() < 0.06 else None
    if parts.has_atomic_loops:
        heading = f"MAY_RUN({clause or 'true'})"
    else:
        heading = f"priority {random.randint(1, 2)} " * parts.has_priorities + f"provided ({clause})" * bool(clause)
    return f"active proctype P{number}() {heading} {{ bit own;\n{body}\n}}"


def _atomic_loop(random):
    test = random.choice(["x", "!x", "y", "x && y", "served[1]"])
    loop = random.choice([*(f"LOOP(({test}), {loop})" for loop in _LOOPS), f"LOOP_OR_NOT(({test}))"])
    return f"own = 0; do :: {loop} :: (!hog && {random.choice(['true', f'!({test})'])}) -> break od"


def _label(random, parts, chance):
    return f"progress{next(parts.labels)}: " if random.random() < chance else ""


def _sequence(random, parts, depth):
    first = _simple(random, parts) if random.random() < 0.8 else _atomic(random, parts)
    rest = [_statement(random, parts, depth) for _ in range(random.choice([0, 0, 1, 1, 2]))]
    return "; ".join([first, *rest])


def _statement(random, parts, depth):
    chance = random.random() if depth < 2 else 1
    if chance < 0.08:
        return f"{{ {_sequence(random, parts, 2)} }} unless {{ {_simple(random, parts)} }}"
    if chance < 0.16:
        return f"if :: {_sequence(random, parts, 2)} :: {random.choice(['else', _simple(random, parts)])} fi"
    if chance < 0.3:
        return _atomic(random, parts)
    return _label(random, parts, 0.1) + _simple(random, parts)


def _atomic(random, parts):
    rest = [_label(random, parts, 0.1) + _simple(random, parts) for _ in range(random.randint(1, 2))]
    return f"atomic {{ {'; '.join([_simple(random, parts), *rest])} }}"


def _simple(random, parts):
    channel = random.choice(parts.channels)
    messages = [f"{channel}!1", f"{channel}!x", f"{channel}?1", f"{channel}?_", f"{channel}?own"]
    return random.choice([*messages, _test(random, parts), _test(random, parts), "x = !x", "y = x", "own = !own"])


def _test(random, parts):
    return random.choice(["(x)", "(!x)", "(!y)", "(x == y)", "(!own)", *["(timeout)"] * 5 * parts.has_timeouts])
