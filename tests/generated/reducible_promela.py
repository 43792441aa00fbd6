"""Random Promela models in which reductions have much to do, and many chances to do too much.

Processes are mostly local, and pass messages along a pipeline whose channels they are given when they are run. They
also look at channels through `else`, `unless`, `timeout` and atomic sequences, which may loop for ever.
"""

from tests.generated.reducible_dve import assignment, condition, small_value

_DECLARATIONS = """byte g0, g1, g2, scratch, row[3]
chan q[3] = [{capacity}] of {{ byte }}
chan c[2] = [0] of {{ byte }}
"""


def generate(random):
    text = _DECLARATIONS.format(capacity=random.choice([1, 1, 2]))
    count, is_run = random.choice([2, 2, 3]), random.random() < 0.6
    # Most models keep to a few of the kinds of statement that stand in the way of reductions.
    rare = random.sample(_RARE, random.choice([1, 2, 2, 4]))
    names = ["P0"] + [random.choice(["P0", f"P{number}", f"P{number}"]) for number in range(1, count)]
    for number in range(count) if not is_run else map(names.index, dict.fromkeys(names)):
        given = f"byte me = {number}; chan from = q[{(number - 1) % count}], to = q[{number}]; "
        head = (
            f"proctype P{number}(byte me; chan from, to) {{ " if is_run else f"active proctype P{number}() {{ {given}"
        )
        text += f"{head}byte x, y = 1\n{_body(random, rare)}\n}}\n"
    return text + (_init(random, names) if is_run else "")


def _init(random, names):
    count = len(names)
    runs = [f"run {name}({number}, q[{(number - 1) % count}], q[{number}])" for number, name in enumerate(names)]
    if len(set(names)) == 1:
        runs = [f"for (k : 0 .. {count - 1}) {{ run P0(k, q[(k + {count - 1}) % {count}], q[k]) }}"]
    if random.random() < 0.2:
        runs.insert(random.randint(0, len(runs)), random.choice(["g2 = 1", "_nr_pr == 1", "q[0]!1"]))
    text = "; ".join(runs)
    text = f"atomic {{ {text} }}" if random.random() < 0.7 else text
    return f"init {{ byte k; {text}{random.choice(['', '', '; _nr_pr == 1; g0 = 2'])} }}\n"


def _body(random, rare):
    parts = [_sequence(random, rare, 0)]
    if random.random() < 0.6:
        options = [_sequence(random, rare, 1) for _ in range(random.choice([1, 1, 2]))]
        options += [f"{condition(random, 'x y g2')} -> break"] * (random.random() < 0.4)
        parts.append(f"{random.choice(['', 'end: '])}do :: {' :: '.join(options)} od")
    return ";\n".join(parts)


def _sequence(random, rare, depth):
    return "; ".join(_statement(random, rare, depth) for _ in range(random.randint(1, 3 - min(depth, 1))))


def _statement(random, rare, depth):
    def inner():
        return _sequence(random, rare, depth + 1)

    if depth < 2 and random.random() < 0.3:
        compounds = [
            lambda: f"if :: {inner()} :: {inner()} fi",
            lambda: f"atomic {{ {inner()}; {inner()} }}",
            lambda: f"atomic {{ {inner()}; {inner()} }}",
            lambda: f"if :: {condition(random, 'x y')} -> {inner()} :: else fi",
            lambda: f"if :: {random.choice(['from?x', 'to!y', 'c[0]!x', 'g2 == 1'])} -> {inner()} :: else -> y = 0 fi",
            lambda: f"{{ skip; {{ {inner()} }} unless {{ {random.choice(['from?y', 'x == 2', 'c[0]?x'])} }} }}",
        ]
        return random.choice(compounds)()
    if random.random() < 0.25:
        return random.choice(rare)(random)
    return random.choice(
        [
            assignment(random, "x y", "x y"),
            assignment(random, "x y", "x y"),
            assignment(random, "g0 g1", "x y g0"),
            f"to!{small_value(random, 'x y')}",
            f"from?{random.choice('xy')}",
        ]
    )


_RARE = [
    lambda random: random.choice(["timeout", "if :: timeout -> g1 = 1 :: from?x fi", "_nr_pr < 3"]),
    lambda random: random.choice([f"c[{random.choice(['0', 'me % 2'])}]!x", "c[0]?y", "c[x % 2]?x", "c[0]?1"]),
    lambda random: random.choice(["atomic { c[0]?x; g1 = x; c[1]!x }", "atomic { x = 1; c[0]!x; g0 = 1 }", "c[1]?y"]),
    lambda random: random.choice(["nempty(from)", "empty(to)", "nfull(to)", "from?[1]", "x = len(to)", "from?<y>"]),
    lambda random: random.choice(["to!!x", "from??1", "from?1", "from?eval(y)", "q[x]!y", "q[y]?x", "to?x"]),
    lambda random: random.choice([assignment(random, "row[me] row[x] g2", "x row[me] row[y]"), "row[me] != 1"]),
    lambda random: random.choice(["to = q[x]", "from = q[y]", "me = (me + 1) % 3", "row[me] = 1", "x = row[0]"]),
    lambda random: random.choice([f"assert({condition(random, 'x y g2')})", "row[x + y] = 0", "y = 2 / x", "g2 = x"]),
    lambda random: random.choice([condition(random, "x y g0 g2"), assignment(random, "g2", "x"), "y = g2"]),
    lambda random: random.choice(["atomic { scratch = x; y = scratch }", "atomic { scratch = y; to!scratch }"]),
    lambda random: f"atomic {{ do :: x = (x + 1) % 3 :: {random.choice(['x == 2', 'y == 2', 'from?y'])} -> break od }}",
    lambda random: "d_step { skip; do :: x != y -> x = (x + 2) % 4 :: else -> break od; x = x % 3 }",
]
