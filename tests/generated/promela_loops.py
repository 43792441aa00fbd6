"""Random Promela models whose processes spend most of their time in loops, with a claim of some kind.

The loops count up and down, wrap, branch, never end, and use channels. A claim is one that `spin -f` makes of a
formula, or is written out so that it counts steps.
"""

import subprocess
from functools import cache

# A claim that follows this counts steps, so `pan` must check it with no reduction.
COUNTS_STEPS = "/* counts steps */"

_FORMULAS = [
    "<> p",
    "[] p",
    "[] <> p",
    "<> [] p",
    "[] (p -> <> q)",
    "p U q",
    "<> (p && <> q)",
    "([] <> p) -> ([] <> q)",
    "[] (p -> (p U q))",
    "<> (p || q)",
]
_COUNTING_CLAIMS = [
    "never { do :: true :: p -> break od; p; q }",
    "never { true; true; true; accept: do :: !p od }",
    "never { do :: true :: p -> break od; accept: do :: p; !q od }",
]
_ATOMS = ["g0 == 0", "g0 > 0", "g0 == 2", "g1 != 1", "g1 > g0", "ended", "ended == N", "ended < N"]


@cache
def claim_of(formula):
    return subprocess.run(["spin", "-f", f"!({formula})"], capture_output=True, text=True, check=True).stdout


def generate(random):
    return random.choice([_workers, _workers, _flows])(random) + _claim(random)


def _flows(random):
    """Pipelines and rings whose processes never end, and are declared in any order."""
    processes, links = [], 0
    for _ in range(random.choice([1, 2, 2, 3])):
        length, is_ring = random.choice([2, 2, 3, 4]), random.random() < 0.4
        for place in range(length):
            receives, sends = is_ring or place > 0, is_ring or place < length - 1
            ends = f"chan from = link[{links + (place - 1) % length}]; xr from; " * receives
            ends += f"chan to = link[{links + place}]; xs to; " * sends
            work = [f"x = (x + 1) % {random.randint(2, 4)}", "skip", "for (k : 1 .. 3) { x = (x + k) % 2 }"]
            work += ["if :: x = 0 :: x = 1 fi", "assert(x < 4)", random.choice(["g0 = x % 3", "skip", "skip"])]
            body = "; ".join([*["from?x"] * receives, random.choice(work), *["to!x"] * sends])
            if not receives and random.random() < 0.3:
                body = f"for (k : 1 .. {random.randint(2, 4)}) {{ to!k }}"
            token = "to!0; " * (is_ring and place == 0) * random.choice([1, 1, 2])
            processes.append(f"{{ {ends}byte k, x; {token}end: do :: {body} od }}")
        links += length
    if random.random() < 0.6:
        random.shuffle(processes)
    text = f"#define N 1\nbyte g0, g1, ended\nchan link[{links}] = [{random.choice([1, 2, 2, 3])}] of {{ byte }}\n"
    return text + "".join(f"active proctype P{number}() {body}\n" for number, body in enumerate(processes))


def _workers(random):
    count, has_channels = random.choice([2, 3, 3, 4, 4]), random.random() < 0.35
    text = f"#define N {count}\nbyte g0, g1, ended, row[N]\n"
    if has_channels:
        text += f"chan link[N + 1] = [{random.choice([1, 2, 3])}] of {{ byte }}\n"
    bodies = [_body(random, has_channels)] * count
    if random.random() < 0.5:
        bodies = [_body(random, has_channels) for _ in range(count)]
    for number, body in enumerate(bodies):
        ends = f"chan from = link[{number}], to = link[{number + 1}]; xr from; xs to; " * has_channels
        text += f"active proctype P{number}() {{ {ends}byte k, j, x, y = {random.randint(1, 9)};\n{body}\n}}\n"
    if has_channels:
        last = random.choice(["end: do :: link[N]?_ od", "end: do :: link[N]?k -> g1 = k % 3 od", "skip"])
        feeding = f"for (k : 1 .. {random.randint(1, 6)}) {{ skip; end0: link[0]!k }}"
        text += f"active proctype Ends() {{ byte k; {feeding}; {last} }}\n"
    return text


def _claim(random):
    if (kind := random.random()) < 0.35:
        return ""
    atoms = "".join(f"#define {name} ({random.choice(_ATOMS)})\n" for name in "pq")
    claim = f"{COUNTS_STEPS} {random.choice(_COUNTING_CLAIMS)}" if kind > 0.92 else claim_of(random.choice(_FORMULAS))
    return atoms + claim


def _body(random, has_channels):
    parts = [random.choice([_loop, _loop, _shared])(random, has_channels) for _ in range(random.randint(1, 3))]
    parts.insert(random.randint(0, len(parts)), _loop(random, has_channels))
    if random.random() < 0.2:
        return f"end: do :: {'; '.join(parts)}; x = x % 2; y = 1 od"
    parts.append(random.choice(["ended++", "ended = ended + (k + j + x + y < 999)"]))
    if has_channels:
        parts.append("end: do :: from?x -> to!x od")
    elif random.random() < 0.2:
        parts.append(random.choice(_ENDLESS).format(n=random.randint(2, 9)))
    return ";\n".join(parts)


def _shared(random, has_channels):
    return random.choice(
        [
            "g0 = (g0 + x) % 3",
            "g1 = x % 3",
            "atomic { g0 = (g0 + 1) % 3; x = g0 }",
            f"assert(g0 + g1 < {random.randint(3, 9)})",
            "x = g1",
            "if :: g0 == 1 -> y++ :: else fi",
            "row[_pid] = x % 2",
            f"assert(x != {random.randint(5, 90)})",
        ]
    )


_ENDLESS = [
    "do :: x = (x + 1) % {n} od",
    "do :: x < {n} -> x++ :: x > 0 -> x-- od",
    "do :: k = (k + 1) % {n} :: y = (y + 1) % 3 od",
    "do :: for (k : 1 .. {n}) {{ x = k }} od",
]
_LOOPS = [
    "for (k : 1 .. {n}) {{ {body} }}",
    "for (k : 0 .. y % 4) {{ {body} }}",
    "k = {n}; do :: k > 0 -> {body}; k-- :: else -> break od",
    "k = 0; do :: k < {n} -> k = k + 2; {body} :: k >= {n} -> break od",
    "k = 0; do :: k != {n} -> {body}; k++ :: else -> break od",
    "k = 250; do :: k != {n} -> k++ :: else -> break od",
    "for (k : 1 .. 3) {{ for (j : k .. 4) {{ {body} }} }}",
    "k = {n} * 9; do :: k > 1 -> k = k / 2; {body} :: else -> break od",
    "k = {n}; j = 6; do :: k > j -> k = k - j :: j > k -> j = j - k :: else -> break od; x = k",
    "k = {n}; do :: k != 1 -> k = (k % 2 -> 3 * k + 1 : k / 2) :: else -> break od",
    "k = 1; do :: k != {n} -> k = (5 * k + 3) % 16 :: else -> break od",
    "k = 0; do :: k < {n} -> k++ :: break od; x = k % 3",
    "k = 0; do :: k < {n} -> k++ :: k > 0 -> k-- :: k == 2 -> break od",
    "select(k : 1 .. 40); x = k % 2",
    "row[_pid] = 0; do :: row[_pid] < {n} -> row[_pid]++ :: else -> break od",
    "k = 0; do :: atomic {{ k < {n} -> k++; x = x ^ 1 }} :: else -> break od",
]


def _loop(random, has_channels):
    bodies = ["x = (x + k) % 7", "x = x + 1; x = x % 5", "y = (y * 3 + 1) % 5", "skip", "if :: x = 0 :: x = 1 fi"]
    bodies += ["if :: k % 2 -> x = k :: else fi", _shared(random, has_channels)]
    if has_channels:
        bodies += ["to!k", "to!x", "from?x; to!x"]
    return random.choice(_LOOPS).format(n=random.randint(2, 12), body=random.choice(bodies))
